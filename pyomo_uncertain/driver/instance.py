"""Read a program from a Pyomo model or a file model, and load its solution back.

Pyomo is imported only for a Pyomo model, so that a file model starts at once.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain._errors import ModelError, NeedsSolverError
from pyomo_uncertain._labelled import is_indexed, listed
from pyomo_uncertain.driver.array_model import ArrayModel
from pyomo_uncertain.engine.search.mip_start import usable_start
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.program.dual_values import DualValues
from pyomo_uncertain.program.metadata import Metadata
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.results.result import Result
from pyomo_uncertain.results.values import Values, numbers_of

if TYPE_CHECKING:
    from pyomo_uncertain.reading.cache import ReadingCache
    from pyomo_uncertain.reading.model import ModelMap
    from pyomo_uncertain.reading.nonlinear_model import NonlinearModel
    from pyomo_uncertain.results.completion import Completion

Kind = TypeVar("Kind", bound=Metadata, covariant=True)
BRANCH_DUALS = "The model is concave, so its duals are those of the winning branch alone."


@dataclass(frozen=True)
class Instance(Generic[Kind]):
    """A program, with the map to the Pyomo model that it was read from, if any."""

    program: Kind
    model_map: ModelMap | None = None

    @property
    def rows(self) -> list[Any]:
        """The user's own rows: components, or a file's names."""
        if self.model_map is not None:
            return self.model_map.rows
        return list(self.program.names.rows)[self.program.layout.constraints]

    @property
    def wants_duals(self) -> bool:
        """Whether the model has a suffix that asks for duals or reduced costs."""
        if self.model_map is None:
            return False
        from pyomo_uncertain.results.loading import import_suffixes

        return bool(import_suffixes(self.model_map.model, "dual", "rc"))

    def start(self) -> Floats | None:
        """The values that the variables have now, as a MIP start."""
        if self.model_map is None:
            return None
        given = [x.value for x in self.model_map.variables] + [None] * len(self.auxiliary_owners)
        values = np.array(given, dtype=float)
        return usable_start(self.program, values)

    @property
    def auxiliary_owners(self) -> Sequence[int]:
        """For each auxiliary row after the user's, the row whose level it has."""
        auxiliaries = getattr(self.model_map, "auxiliaries", None)
        return () if auxiliaries is None else auxiliaries.owners

    def chosen_rows(self, constraints: Any) -> Bools:
        """The uncertain rows that a `constraints=` argument means. None means all."""
        uncertain = self.program.uncertain
        if constraints is None:
            return uncertain
        key = str if self.model_map is None else id
        indices = {key(row): index for index, row in enumerate(self.rows) if uncertain[index]}
        chosen, sides = np.zeros_like(uncertain), {id(row): own for row, *own in self._split_rows}
        for given in listed(constraints):
            found = given
            if self.model_map is not None and isinstance(given, str):
                found = self.model_map.model.find_component(given)
            members = found.values() if is_indexed(found) else [found]
            members = [own for row in members for own in sides.get(id(row), [row])]
            rows = [indices[key(row)] for row in members if key(row) in indices]
            if not rows:
                raise ModelError(
                    f"constraints= holds {given}, which is no active uncertain row of this model. "
                    "Give the model's own UncertainConstraints."
                )
            chosen[rows] = True
        chosen[len(self.rows) :] = chosen[list(self.auxiliary_owners)]
        return chosen

    def with_own_level(self, constraints: Any) -> tuple[Instance[Any], Bools]:
        """An instance in which the level of some rows can be changed alone, and those rows."""
        chosen = self.chosen_rows(constraints)
        if not self.auxiliary_owners or self.model_map is None or constraints is None:
            return self, chosen
        rows = list(compress(self.rows, chosen))
        again = read_instance(self.model_map.model, needs_objective=False, apart=set(map(id, rows)))
        return again, again.chosen_rows(rows)

    @property
    def completed_map(self) -> ModelMap | None:
        """The component behind each value and dual of a `completed` result."""
        return self.model_map if self._completion is None else self._completion.model_map

    def completed(self, result: Result) -> Result:
        """The result with the values of the model's dependent variables, and of its fixed ones."""
        result = result if self._completion is None else self._completion.of(result)
        return replace(result, _fixed=self._fixed) if self._fixed else result

    def dual_values_of(self, solution: Solution) -> DualValues | None:
        """The dual values that go with a `completed` result."""
        found, completion = solution.dual_values, self._completion
        return found if found is None or completion is None else completion.of_dual_values(found)

    @property
    def _split_rows(self) -> list[tuple[Any, Any, Any]]:
        """Each ranged row that `make_uncertain` has split, with its two sides."""
        if self.model_map is None:
            return []
        from pyomo_uncertain.modeling.premises import premises_of

        return premises_of(self.model_map.outermost).split

    @cached_property
    def _completion(self) -> Completion | None:
        if self.model_map is None:
            return None
        from pyomo_uncertain.modeling.dependent import definitions_in

        if not (definitions_in(self.model_map.outermost) or self._split_rows):
            return None
        from pyomo_uncertain.results.completion import Completion

        return Completion(self.model_map)

    @cached_property
    def _fixed(self) -> Values | None:
        if self.model_map is None:
            return None
        from pyomo_uncertain.reading.names import ComponentNames
        from pyomo_uncertain.reading.variables import fixed_variables

        model = self.model_map.outermost
        fixed = fixed_variables(model)
        numbers = np.array([x.value for x in fixed], dtype=float)
        return Values(ComponentNames(fixed, model), numbers) if fixed else None

    def load(self, result: Result, solution: Solution) -> Result:
        """Put a completed result's plan, if any, into the model. Return it, with any caution."""
        if self.completed_map is None or solution.plan is None:
            return result
        from pyomo_uncertain.results.loading import load

        load(self.completed_map, np.array(numbers_of(result.values)), self.dual_values_of(solution))
        if solution.dual_values is not None and solution.dual_values.of_one_branch:
            return replace(result, message=result.message or BRANCH_DUALS)
        return result


def read_instance(
    model: Any,
    check: Callable[[], None] = lambda: None,
    *,
    needs_objective: bool = True,
    cache: ReadingCache | None = None,
    has_auxiliaries: bool = True,
    apart: Collection[int] = (),
) -> Instance[Program]:
    """Read a model that HiGHS can solve. `check` is called often, and may raise to stop.

    The rows whose ids are `apart` share no auxiliary row with the others.
    """
    if isinstance(model, ArrayModel):
        return Instance(model._program)
    from pyomo_uncertain.reading.model import Chains, read_model

    chains = Chains.WITH_AUXILIARIES if has_auxiliaries else Chains.MULTIPLIED_OUT
    reading = read_model(
        model, check, cache, needs_objective=needs_objective, chains=chains, apart=apart
    )
    return Instance(reading.program, reading)


def read_to_solve(
    model: Any,
    settings: Settings,
    check: Callable[[], None] = lambda: None,
    *,
    needs_objective: bool = True,
    cache: ReadingCache | None = None,
) -> Instance[Program | NonlinearModel]:
    """Read a model, which may be nonlinear if the settings name another solver."""
    if settings.solver is None and settings.method == "enumerate":
        # It branches on the model's own rows.
        return read_instance(model, check, needs_objective=needs_objective, has_auxiliaries=False)
    if settings.solver is None:
        return read_instance(model, check, needs_objective=needs_objective, cache=cache)
    try:
        return read_instance(model, check, needs_objective=needs_objective)
    except NeedsSolverError:
        from pyomo_uncertain.reading.nonlinear_model import read_nonlinear_model

        nonlinear = read_nonlinear_model(model, needs_objective=needs_objective)
        return Instance(nonlinear, nonlinear.model_map)


def sense_of(model: Any) -> int:
    """1 if a Pyomo model minimises, and -1 if it maximises."""
    from pyomo_uncertain.reading.contents import only_objective

    return int(only_objective(model, is_needed=False).sense)
