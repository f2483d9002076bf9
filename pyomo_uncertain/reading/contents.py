"""Find what is active in a model, and refuse what would otherwise be ignored."""

import warnings
from dataclasses import dataclass, field
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import Block, Constraint, Expression, Objective, Suffix, Var
from pyomo.core.base.block import BlockData
from pyomo.core.expr.numvalue import NumericConstant
from pyomo.gdp import Disjunct, Disjunction
from pyomo.repn.util import categorize_valid_components

from pyomo_uncertain._errors import ModelError, NeedsSolverError
from pyomo_uncertain._extras import with_scip

_KNOWN = {Block, Constraint, Objective, Suffix, Disjunct, Disjunction}
_REMEDIES = {
    "LogicalConstraint": "Apply the transformation 'core.logical_to_linear' first",
    "PiecewiseLinearFunction": (
        "Apply the transformation 'contrib.piecewise.inner_repn_gdp' first, with the function as "
        "its targets=, and then 'gdp.bigm'"
    ),
    "DerivativeVar": "Discretize the model first",
    "Integral": "Discretize the model first",
}


@dataclass
class Parts:
    """The active rows, and the one active objective.

    A row in a Disjunct holds only if its variable in `conditions`, by the row's place, is 1. A
    Disjunction becomes rows that belong to no model, with itself in `stands_for`.
    """

    rows: list[Any]
    objective: Any
    conditions: dict[int, Any] = field(default_factory=dict)
    stands_for: dict[int, Any] = field(default_factory=dict)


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
) -> Parts:
    """All that is active. Components of the kinds `passed_on` are left to another solver."""
    require_instance(model)
    _refuse_unknown(model, passed_on)
    parts = Parts(real_rows(model), only_objective(model, needs_objective))
    _warn_of_a_belief(parts.objective)
    if model.collect_ctypes(active=True) & {Disjunct, Disjunction}:
        _add_disjunctions(parts, model, passed_on)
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
    if len(objectives) > 1:
        raise ModelError(
            f"The model has several active objectives: {objectives[0].name} and "
            f"{objectives[1].name}. Deactivate all but one."
        )
    return objectives[0]


def _warn_of_a_belief(objective: Any) -> None:
    """Of `Objective(expr=belief(...))`, Pyomo keeps only the number."""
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


def _refuse_unknown(block: Any, passed_on: frozenset[type]) -> None:
    unknown = categorize_valid_components(block, active=True, valid=_KNOWN | passed_on)[1]
    for kind in block.collect_ctypes(active=True) - {Var, Expression}:
        if issubclass(kind, Var | Expression):  # Such as a derivative, which would count as free.
            unknown[kind] = list(block.component_objects(kind, active=True))
    for kind, (component, *_) in unknown.items():
        subject = f"{component.name} is an active {kind.__name__}"
        if kind.__name__ == "SOSConstraint":
            raise NeedsSolverError(f"{subject}, which HiGHS does not handle. {with_scip()}")
        remedy = _REMEDIES.get(kind.__name__, "Reformulate it as linear constraints")
        raise ModelError(
            f"{subject}, which pyomo-uncertain does not handle. {remedy}, or deactivate it."
        )


def _add_disjunctions(parts: Parts, model: Any, passed_on: frozenset[type]) -> None:
    """Add the rows of each Disjunction, and of each Disjunct that can be chosen."""
    inside = (Block, Disjunct)
    disjunctions = list(model.component_data_objects(Disjunction, active=True, descend_into=inside))
    listed = {id(disjunct) for disjunction in disjunctions for disjunct in disjunction.disjuncts}
    for disjunction in disjunctions:
        around = disjunct_around(disjunction, model)
        is_on = 1 if around is None else around.binary_indicator_var
        chosen = [disjunct.binary_indicator_var for disjunct in disjunction.disjuncts]
        relations = [sum(chosen) == is_on] if disjunction.xor else [sum(chosen) >= is_on]
        if around is not None and not disjunction.xor:
            relations.append(sum(chosen) <= len(chosen) * is_on)
        for relation in relations:
            parts.stands_for[len(parts.rows)] = disjunction
            parts.rows.append(Constraint(expr=relation, name=disjunction.name))
            parts.rows[-1].construct()
    disjuncts = list(model.component_data_objects(Disjunct, active=True, descend_into=inside))
    found = set(map(id, disjuncts))
    for disjunct in (each for disjunction in disjunctions for each in disjunction.disjuncts):
        switch = disjunct.binary_indicator_var
        if id(disjunct) not in found and not (switch.fixed and switch.value == 0):
            raise ModelError(
                f"{disjunct.name} can be chosen, but is deactivated or outside the model. Fix its "
                "indicator_var at False, or activate it."
            )
    for disjunct in disjuncts:
        switch = disjunct.binary_indicator_var
        if switch.fixed and switch.value == 0:
            continue
        if not switch.fixed and id(disjunct) not in listed:
            raise ModelError(
                f"{disjunct.name} is an active Disjunct in no active Disjunction. Put it into one, "
                "fix its indicator_var, or deactivate it."
            )
        _refuse_unknown(disjunct, passed_on)
        for goal in disjunct.component_data_objects(Objective, active=True):
            raise ModelError(f"{goal.name} is an objective in a Disjunct. Move it out.")
        for row in real_rows(disjunct):
            if not switch.fixed:
                parts.conditions[len(parts.rows)] = switch
            parts.rows.append(row)


def disjunct_around(component: Any, model: Any = None) -> Any:
    """The innermost Disjunct that a component stands in, below the model. It may be None."""
    block = component.parent_block()
    while block is not None and block is not model:
        if block.ctype is Disjunct:
            return block
        block = block.parent_block()
    return None
