"""Turn a plain Constraint or Objective into an uncertain one, in place.

Only its class changes. So it keeps its name, and Suffixes, References and frameworks that hold it
still have the row that is solved. Python allows that only between classes with the same slots, so
a member of an indexed component keeps its own setting in a dict of that component.
"""

from collections.abc import Iterator
from typing import Any

from pyomo.core.base.constraint import (
    ConstraintData,
    ConstraintList,
    IndexedConstraint,
    ScalarConstraint,
)
from pyomo.core.base.initializer import Initializer
from pyomo.core.base.objective import (
    IndexedObjective,
    ObjectiveData,
    ObjectiveList,
    ScalarObjective,
)

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.constraint import (
    IndexedUncertainConstraint,
    ScalarUncertainConstraint,
    UncertainConstraintList,
    UncertainRow,
)
from pyomo_uncertain.modeling.objective import (
    IndexedUncertainObjective,
    ScalarUncertainObjective,
    UncertainGoal,
)

# An object, the name of an attribute, and the value to give it.
Assignment = tuple[Any, str, Any]


def _own_setting(member: Any) -> Any:
    return vars(member.parent_component()).get("_own_settings", {}).get(member._index)


def _set_own_setting(member: Any, given: Any) -> None:
    vars(member.parent_component()).setdefault("_own_settings", {})[member._index] = given


class ConvertedConstraintData(UncertainRow, ConstraintData):
    """A row of an indexed Constraint that has become uncertain."""

    __slots__ = ()
    _own_alpha = property(_own_setting, _set_own_setting)


class ConvertedObjectiveData(UncertainGoal, ObjectiveData):
    """An entry of an indexed Objective that has become uncertain."""

    __slots__ = ()
    _own_criterion: Any = property(_own_setting, _set_own_setting)


class ConvertedObjectiveList(IndexedUncertainObjective, ObjectiveList):
    """An ObjectiveList that has become uncertain."""


_CLASSES = {
    ScalarConstraint: ScalarUncertainConstraint,
    IndexedConstraint: IndexedUncertainConstraint,
    ConstraintList: UncertainConstraintList,
    ConstraintData: ConvertedConstraintData,
    ScalarObjective: ScalarUncertainObjective,
    IndexedObjective: IndexedUncertainObjective,
    ObjectiveList: ConvertedObjectiveList,
    ObjectiveData: ConvertedObjectiveData,
}


def as_uncertain_row(row: Any, alpha: Any) -> Iterator[Assignment]:
    """The assignments that make a plain row hold at `alpha`. Apply each before taking the next."""
    component = row.parent_component()
    if not hasattr(component, "_alpha_rule"):
        yield component, "__class__", _uncertain_class(component)
        yield component, "_alpha_rule", Initializer(alpha)
    if row is not component:
        yield row, "__class__", _uncertain_class(row)
    is_default = getattr(component._alpha_rule, "val", None) is alpha
    if row is component or not is_default:
        yield row, "_own_alpha", None if is_default else alpha


def as_uncertain_objective(objective: Any, criterion: Any) -> Iterator[Assignment]:
    """The assignments that give a plain objective, and the rest of its component, a criterion."""
    component = objective.parent_component()
    for part in [component, *component.values()] if component.is_indexed() else [component]:
        yield part, "__class__", _uncertain_class(part)
    yield component, "_criterion", criterion


def _uncertain_class(part: Any) -> type:
    if type(part) not in _CLASSES:
        kind = part.ctype.__name__
        raise ModelError(
            f"{part.name} gets uncertain data, but its class {type(part).__name__} has no "
            f"uncertain counterpart. Deactivate it, and add a plain {kind} with its expression."
        )
    return _CLASSES[type(part)]
