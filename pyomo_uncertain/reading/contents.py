"""Find what is active in a model, and refuse what would otherwise be ignored."""

from typing import Any

from pyomo.core import Block, Constraint, Expression, Objective, Suffix, Var
from pyomo.core.base.block import BlockData
from pyomo.repn.util import categorize_valid_components

from pyomo_uncertain._errors import ModelError

_GDP = "Apply the transformation 'gdp.bigm' or 'gdp.hull' first"
_REMEDIES = {
    "Disjunct": _GDP,
    "Disjunction": _GDP,
    "LogicalConstraint": "Apply the transformation 'core.logical_to_linear' first",
    "DerivativeVar": "Discretize the model first",
    "Integral": "Discretize the model first",
}


def require_instance(model: Any) -> None:
    """Refuse anything but a constructed model or block."""
    if not isinstance(model, BlockData):
        raise ModelError(f"A {type(model).__name__} is not a Pyomo model. Pass a ConcreteModel.")
    if not model.parent_component().is_constructed():
        raise ModelError(
            f"The model {model.name} is abstract. Pass what its create_instance(data) returns."
        )


def active_parts(model: Any) -> tuple[list[Any], Any]:
    """The active rows and the one active objective."""
    require_instance(model)
    known = {Block, Constraint, Objective, Suffix}
    unknown = categorize_valid_components(model, active=True, valid=known)[1]
    for kind in model.collect_ctypes(active=True) - {Var, Expression}:
        if issubclass(kind, Var | Expression):  # Such as a derivative, which would count as free.
            unknown[kind] = list(model.component_objects(kind, active=True))
    for kind, (component, *_) in unknown.items():
        remedy = _REMEDIES.get(kind.__name__, "Reformulate it as linear constraints")
        raise ModelError(
            f"{component.name} is an active {kind.__name__}, which pyomo-uncertain does not "
            f"handle. {remedy}, or deactivate it."
        )
    objectives = list(model.component_data_objects(Objective, active=True))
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
    return list(model.component_data_objects(Constraint, active=True)), objectives[0]
