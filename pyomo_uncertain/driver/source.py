"""Where a program comes from, and where its answer goes: a Pyomo model, or a file's arrays.

Pyomo is imported only for a Pyomo model, so that a file model starts at once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_uncertain._arrays import Bools
from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.driver.result import Result
from pyomo_uncertain.engine.progress import Progress
from pyomo_uncertain.program.program import Program

if TYPE_CHECKING:
    from pyomo_uncertain.reading.model import Reading

BRANCH_DUALS = "The model is concave, so its duals are those of the winning branch alone."


class ArrayModel:
    """A model that is held as arrays. `solve` and the analysis functions take it as it is."""

    def __init__(self, program: Program) -> None:
        self._program = program

    def to_pyomo(self) -> Any:
        """A new Pyomo model with `x`, `xi`, `crisp` and `uncertain`, by name, and `objective`."""
        from pyomo_uncertain.transformations.whole_model import build_model

        return build_model(self._program)[0]

    def __repr__(self) -> str:
        program, layout = self._program, self._program.layout
        return (
            f"<model of {layout.variable_count} variables, {layout.constraint_count} rows and "
            f"{len(program.terms.row)} uncertain terms>"
        )


@dataclass(frozen=True)
class Source:
    """A program, with the Pyomo model that it was read from and that model's reading, if any."""

    program: Program
    pyomo: tuple[Any, Reading] | None = None

    @property
    def rows(self) -> list[Any]:
        """The user's own rows: components, or a file's names."""
        return (
            self.pyomo[1].rows
            if self.pyomo
            else list(self.program.names.rows)[self.program.layout.constraints]
        )

    @property
    def wants_duals(self) -> bool:
        """Whether the model has a suffix that asks for duals or reduced costs."""
        if self.pyomo is None:
            return False
        from pyomo_uncertain.driver.loading import import_suffix

        return any(import_suffix(self.pyomo[0], name) is not None for name in ("dual", "rc"))

    def chosen_rows(self, constraints: Any) -> Bools:
        """The uncertain rows that a `constraints=` argument means. None means all."""
        uncertain = self.program.uncertain
        if constraints is None:
            return uncertain
        key = id if self.pyomo else str
        places = {key(row): place for place, row in enumerate(self.rows) if uncertain[place]}
        is_one = isinstance(constraints, str) or hasattr(constraints, "ctype")
        chosen = np.zeros_like(uncertain)
        for given in (
            [constraints] if is_one or not isinstance(constraints, Iterable) else constraints
        ):
            found = (
                self.pyomo[0].find_component(given)
                if self.pyomo and isinstance(given, str)
                else given
            )
            members = found.values() if hasattr(found, "ctype") and found.is_indexed() else [found]
            rows = [places[key(member)] for member in members if key(member) in places]
            if not rows:
                raise ModelError(
                    f"constraints= holds {given}, which is no active uncertain row of this model. "
                    "Give the model's own UncertainConstraints."
                )
            chosen[rows] = True
        return chosen

    def load(self, result: Result, progress: Progress) -> Result:
        """Put the solution, if any, into the Pyomo model. Return the result, with any caution."""
        if self.pyomo is None or progress.plan is None:
            return result
        from pyomo_uncertain.driver.loading import load

        has_duals = load(*self.pyomo, progress.plan, progress.prices())
        if has_duals and len(progress.form.concave):
            return replace(result, message=result.message or BRANCH_DUALS)
        return result


def read_source(model: Any, check: Callable[[], None] = lambda: None) -> Source:
    """Read a model. `check` is called often, and may raise to stop."""
    if isinstance(model, ArrayModel):
        return Source(model._program)
    from pyomo_uncertain.reading.model import read_model

    reading = read_model(model, check)
    return Source(reading.program, (model, reading))


def sense_of(model: Any) -> int:
    """1 if a Pyomo model minimises, and -1 if it maximises."""
    from pyomo.core import Objective

    return int(next(model.component_data_objects(Objective, active=True)).sense)
