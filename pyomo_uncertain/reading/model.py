"""Read a Pyomo model into a program, in one pass over its expressions."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from itertools import chain
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from pyomo_uncertain._gc_pause import collector_paused
from pyomo_uncertain.modeling.assigning import pass_on_in
from pyomo_uncertain.modeling.dependent import SolvedExpressionData, require_no_dependent
from pyomo_uncertain.modeling.ownership import model_of
from pyomo_uncertain.modeling.parsing.expansion import NOT_AFFINE
from pyomo_uncertain.program.names import Names
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.program.scaling import ScaleChoice, find_scales
from pyomo_uncertain.reading.cache import ReadingCache
from pyomo_uncertain.reading.chain_columns import NO_AUXILIARIES, Auxiliaries, with_auxiliaries
from pyomo_uncertain.reading.chains_at_point import at_point
from pyomo_uncertain.reading.contents import active_parts
from pyomo_uncertain.reading.model_data import ModelData
from pyomo_uncertain.reading.names import ComponentNames
from pyomo_uncertain.reading.rows import RowReader

if TYPE_CHECKING:
    from pyomo_uncertain.modeling.parsing.translation import Translation


@dataclass(frozen=True)
class ModelMap:
    """The user's component behind each column and row of a program, and behind its objective.

    `model` is None where only some of a model's rows were read.
    """

    variables: list[Any]
    rows: list[Any]
    objective: Any
    model: Any = None
    outermost: Any = field(init=False)

    def __post_init__(self) -> None:
        # Where `model` is a Block, this keeps the model around it from being collected.
        object.__setattr__(self, "outermost", None if self.model is None else model_of(self.model))

    @property
    def objectives(self) -> list[Any]:
        """The model's own objective, if it has one. Otherwise `objective` is a 0 of ours."""
        return [] if self.objective.parent_block() is None else [self.objective]


@dataclass(frozen=True, kw_only=True)
class Reading(ModelMap):
    """A program, with the user's components behind it.

    If any of its functions are `not_affine`, it also has the component behind each of the terms'
    `parameters`, and the `xi` behind each parameter of the graph's formulas. The program's last
    columns and rows may be `auxiliaries`, which are not among the `variables` and `rows`.
    """

    program: Program
    not_affine: Sequence[int] = ()
    parameters: Sequence[Any] = ()
    xi: Sequence[Any] = ()
    auxiliaries: Auxiliaries = NO_AUXILIARIES


class Chains(Enum):
    """How to read long chains of dependent variables. Multiplied out, they have O(n²) entries."""

    MULTIPLIED_OUT = auto()
    WITH_AUXILIARIES = auto()
    AT_POINT = auto()  # The program then holds only at the variables' current values.


@collector_paused()
def read_model(
    model: Any,
    check: Callable[[], None] = lambda: None,
    cache: ReadingCache | None = None,
    *,
    needs_objective: bool = True,
    chains: Chains = Chains.WITH_AUXILIARIES,
    apart: Collection[int] = (),
) -> Reading:
    """Read all that is active in a model. `check` is called often, and may raise to stop."""
    parts = active_parts(model, needs_objective=needs_objective)
    pass_on_in(model)
    found = read_rows(
        parts.rows,
        parts.objective,
        check=check,
        conditions=parts.conditions,
        cache=cache,
        chains=chains,
        apart=apart,
    )
    return replace(found, rows=parts.user_rows, model=model)


def read_rows(
    rows: list[Any],
    objective: Any = None,
    columns: Sequence[Any] = (),
    check: Callable[[], None] = lambda: None,
    choose_scales: ScaleChoice = find_scales,
    *,
    translation: "Callable[[], Translation] | None" = None,
    conditions: Mapping[int, Any] = MappingProxyType({}),
    cache: ReadingCache | None = None,
    chains: Chains = Chains.MULTIPLIED_OUT,
    apart: Collection[int] = (),
) -> Reading:
    """Read these rows and this objective. The variables in `columns` come first, in their order.

    What is not affine is read by a `translation`. A row in `conditions` holds only if all its
    binaries are 1, and each must stand in some row. With a `cache`, only what has changed is read,
    and `columns` and `choose_scales` do not apply. The rows whose ids are `apart` share no
    auxiliary row with the others.
    """
    reader, sources = (
        RowReader(translation, chains is not Chains.MULTIPLIED_OUT),
        [*rows, objective],
    )
    if cache is None:
        entries = reader.read(sources, range(len(sources)), columns, check)
    else:
        entries = cache.read(reader, sources, check)
    check()
    auxiliaries = NO_AUXILIARIES
    if SolvedExpressionData in set(map(type, entries.variables)):
        try:
            if chains is Chains.AT_POINT:
                entries = at_point(entries, check)
            else:
                entries, auxiliaries = with_auxiliaries(entries, rows, check, apart)
        except NOT_AFFINE:
            return read_rows(
                rows, objective, check=check, translation=translation, conditions=conditions
            )
        sources = [*rows, *(rows[owner] for owner in auxiliaries.owners), objective]
        if reader.nested is not None:
            reader.nested.move_objective(len(rows), len(sources) - 1)
    data, parameters = ModelData(entries, sources), entries.parameters
    variables = data.variables
    check()
    homes = (model_of(part) for part in chain(sources, variables, parameters) if part is not None)
    home = next((model for model in homes if model is not None), None)
    require_no_dependent(variables)
    own = variables[: len(variables) - len(auxiliaries.owners)]
    names = Names(*(ComponentNames(each, home) for each in (variables, sources, parameters)))
    nested = reader.translator() if conditions else reader.nested
    if nested is None:
        program = cache.program(data, names) if cache else data.program(names, choose_scales)
        return Reading(own, rows, objective, program=program, auxiliaries=auxiliaries)
    program = data.program(names, choose_scales, nested.at_own_level, nested.nonlinear)
    program, xi = nested.attach(program, variables, home, conditions), nested.translation.parameters
    found = Reading(own, rows, objective, program=program, auxiliaries=auxiliaries)
    return replace(found, not_affine=nested.rows, parameters=parameters, xi=xi)
