"""Find what is active in a model, and refuse what would otherwise be ignored."""

import warnings
from dataclasses import dataclass, field
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import Block, Constraint, Expression, Objective, SOSConstraint, Suffix, Var
from pyomo.core.base.block import BlockData
from pyomo.core.expr.numvalue import NumericConstant
from pyomo.gdp import Disjunct, Disjunction
from pyomo.repn.util import categorize_valid_components

from pyomo_uncertain._errors import ModelError, NeedsSolverError
from pyomo_uncertain._extras import with_scip
from pyomo_uncertain.modeling.ownership import model_of
from pyomo_uncertain.modeling.premises import require_premises

_KNOWN = {Block, Constraint, Objective, Suffix, Disjunct, Disjunction}
_DISCRETIZE = "Discretize the model first, as the transformation 'dae.finite_difference' does"
_REMEDIES = {
    "LogicalConstraint": "Apply the transformation 'contrib.logical_to_disjunctive' first",
    "PiecewiseLinearFunction": (
        "Apply the transformation 'contrib.piecewise.inner_repn_gdp' first, with the function as "
        "its targets="
    ),
    "Complementarity": "Apply the transformation 'mpec.simple_disjunction' first",
    "Arc": "Apply the transformation 'network.expand_arcs' first",
    "DerivativeVar": _DISCRETIZE,
    "Integral": _DISCRETIZE,
}


@dataclass
class ActiveComponents:
    """The active rows, and the one active objective.

    A Disjunction becomes a row that belongs to no model. `user_rows` is `rows` with the Disjunction
    itself instead. A row in a Disjunct holds only if the binaries `conditions[its index]` are 1.
    """

    rows: list[Any]
    user_rows: list[Any]
    objective: Any
    conditions: dict[int, tuple[Any, ...]] = field(default_factory=dict)


def require_instance(model: Any) -> None:
    """Refuse anything but a constructed model or block."""
    if not isinstance(model, BlockData):
        raise ModelError(f"A {type(model).__name__} is not a Pyomo model. Pass a ConcreteModel.")
    container = model.parent_component()  # The clone of an indexed Block's member has none.
    if container is None and model._component is not None:
        raise ModelError(
            "This Block's model no longer exists, since a Block does not keep its model alive. "
            "Hold the model in a variable for as long as you use the Block."
        )
    if container is not None and not container.is_constructed():
        raise ModelError(
            f"The model {model.name} is abstract. Pass what its create_instance(data) returns."
        )


def active_parts(
    model: Any, passed_on: frozenset[type] = frozenset(), *, needs_objective: bool = True
) -> ActiveComponents:
    """The active rows and objective. The component types `passed_on` are left to another solver."""
    require_instance(model)
    refuse_unknown(model, passed_on)
    require_premises(model_of(model))
    rows = real_rows(model)
    parts = ActiveComponents(rows, rows.copy(), only_objective(model, needs_objective))
    _warn_of_a_belief(parts.objective)
    if model.collect_ctypes(active=True) & {Disjunct, Disjunction}:
        _add_disjunctions(parts, model)
    return parts


def real_rows(block: Any) -> list[Any]:
    """The active rows, less those that only keep other solvers from misreading the model."""
    rows = block.component_data_objects(Constraint, active=True)
    return [row for row in rows if not hasattr(row, "is_only_a_guard")]


def only_objective(model: Any, is_needed: bool = True) -> Any:
    """The one active objective. If none is needed, a missing one is a 0 that has no name."""
    objectives = list(model.component_data_objects(Objective, active=True))
    if not objectives and not is_needed:
        objectives = [Objective(expr=0, name="")]
        objectives[0].construct()
    if not objectives:
        raise ModelError(
            f"The model {model.name} has no active objective. Add one; Objective(expr=0) asks for "
            "any feasible plan."
        )
    require_at_most_one(objectives)
    return objectives[0]


def require_at_most_one(objectives: list[Any]) -> None:
    """Refuse a model that has more than one active objective."""
    if len(objectives) > 1:
        raise ModelError(
            f"The model has several active objectives: {objectives[0].name} and "
            f"{objectives[1].name}. Deactivate all but one."
        )


def _warn_of_a_belief(objective: Any) -> None:
    """Warn of a constant objective that looks like `belief(...)`, which is only a number."""
    number = objective.expr.value if isinstance(objective.expr, NumericConstant) else objective.expr
    if number.__class__ not in native_numeric_types or not abs(number) <= 1:
        return
    if number % 1 or not objective.is_minimizing():
        warnings.warn(
            f"{objective.name} is the constant {number:g}, so every feasible plan counts as "
            "optimal. If that came from belief(...), it is only the belief at the values that the "
            "variables had then. To maximise a belief, write an UncertainConstraint and call "
            "max_belief.",
            stacklevel=2,
        )


def refuse_unknown(block: Any, passed_on: frozenset[type]) -> None:
    """Refuse an active component of a type that is neither known nor `passed_on`."""
    unknown = categorize_valid_components(block, active=True, valid=_KNOWN | passed_on)[1]
    for kind in block.collect_ctypes(active=True) - {Var, Expression}:
        if issubclass(kind, Var | Expression):  # Such as a derivative, which would count as free.
            unknown[kind] = list(block.component_objects(kind, active=True))
    if unknown:
        kind, (component, *_) = next(iter(unknown.items()))
        subject = f"{component.name} is an active {kind.__name__}"
        if kind is SOSConstraint:
            raise NeedsSolverError(f"{subject}, which HiGHS does not handle. {with_scip()}")
        remedy = _REMEDIES.get(kind.__name__, "Write it as linear constraints, or deactivate it")
        raise ModelError(f"{subject}, which pyomo-uncertain does not handle. {remedy}.")


def _add_disjunctions(parts: ActiveComponents, model: Any) -> None:
    """Add the row of each Disjunction, and the rows of each Disjunct that can be chosen.

    As in gdp.bigm and gdp.hull, a nested Disjunction is a row of the Disjunct that it stands in.
    While that one is not chosen, the inner indicators are free, and their rows need not hold.
    """
    inside = (Block, Disjunct)
    disjunctions = list(model.component_data_objects(Disjunction, active=True, descend_into=inside))
    disjuncts = list(model.component_data_objects(Disjunct, active=True, descend_into=inside))
    parents = _parent_disjuncts(disjunctions, disjuncts, model)

    def add(row: Any, user_row: Any, indicators: list[Any]) -> None:
        if free := tuple(indicator for indicator in indicators if not indicator.fixed):
            parts.conditions[len(parts.rows)] = free
        parts.rows.append(row)
        parts.user_rows.append(user_row)

    for disjunction in disjunctions:
        indicators = _indicators_from(disjunct_around(disjunction, model), parents)
        if any(map(_is_off, indicators)):
            continue
        count = sum(disjunct.binary_indicator_var for disjunct in disjunction.disjuncts)
        row = Constraint(expr=count == 1 if disjunction.xor else count >= 1, name=disjunction.name)
        row.construct()
        add(row, disjunction, indicators)
    for disjunct in disjuncts:
        indicators = _indicators_from(disjunct, parents)
        if any(map(_is_off, indicators)):
            continue
        sos = next(disjunct.component_data_objects(SOSConstraint, active=True), None)
        if sos is not None:
            raise ModelError(
                f"{sos.name} is an SOSConstraint in a Disjunct, which no big-M can switch off. "
                "Write it as an inner Disjunction, whose Disjuncts hold the other members at 0."
            )
        refuse_unknown(disjunct, frozenset())
        if goals := list(disjunct.component_data_objects(Objective, active=True)):
            raise ModelError(f"{goals[0].name} is an objective in a Disjunct. Move it out.")
        for row in real_rows(disjunct):
            add(row, row, indicators)


def _parent_disjuncts(disjunctions: list[Any], disjuncts: list[Any], model: Any) -> dict[int, Any]:
    """For each active Disjunct, by id, the Disjunct that its Disjunction stands in, or None.

    Where the Disjunct itself is declared counts only if it is in no Disjunction.
    """
    active, parents = set(map(id, disjuncts)), dict[int, Any]()
    for disjunction in disjunctions:
        around = disjunct_around(disjunction, model)
        for disjunct in disjunction.disjuncts:
            if _is_off(disjunct.binary_indicator_var):
                continue
            if id(disjunct) not in active:
                raise ModelError(
                    f"{disjunct.name} can be chosen, but is deactivated or outside the model. Fix "
                    "its indicator_var at False, or activate it."
                )
            if parents.setdefault(id(disjunct), around) is not around:
                raise ModelError(
                    f"{disjunct.name} is in {disjunction.name} and in another Disjunction, which "
                    "are not nested in the same Disjunct. Give each of them Disjuncts of its own."
                )
    for disjunct in (each for each in disjuncts if id(each) not in parents):
        around = parents[id(disjunct)] = disjunct_around(disjunct, model)
        is_ruled_out = any(map(_is_off, _indicators_from(around, parents)))
        if not disjunct.binary_indicator_var.fixed and not is_ruled_out:
            raise ModelError(
                f"{disjunct.name} is an active Disjunct in no active Disjunction. Put it into one, "
                "fix its indicator_var, or deactivate it."
            )
    return parents


def _indicators_from(disjunct: Any, parents: dict[int, Any]) -> list[Any]:
    """The binaries of a Disjunct and of all that it is nested in. None stands for the model."""
    indicators: dict[int, Any] = {}
    while disjunct is not None:
        if id(disjunct) in indicators:
            raise ModelError(
                f"{disjunct.name} is nested in itself. Move its Disjunction out of the Disjunct."
            )
        indicators[id(disjunct)] = disjunct.binary_indicator_var
        disjunct = parents.get(id(disjunct))
    return list(indicators.values())


def _is_off(indicator: Any) -> bool:
    return bool(indicator.fixed and indicator.value == 0)


def disjunct_around(component: Any, model: Any = None) -> Any:
    """The innermost Disjunct that a component stands in, below the model. It may be None."""
    block = component.parent_block()
    while block is not None and block is not model:
        if block.ctype is Disjunct:
            return block
        block = block.parent_block()
    return None
