"""What is assigned to a component takes effect or raises, even by a slip or through a Reference."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

from pyomo.core import Constraint, Objective
from pyomo.core.base.constraint import IndexedConstraint
from pyomo.core.base.objective import IndexedObjective

from pyomo_uncertain._errors import SettingError
from pyomo_uncertain.modeling.construction import Mixin
from pyomo_uncertain.theory.criteria import Criterion
from pyomo_uncertain.theory.distribution import Distribution

# An attribute that is named like one of these is meant to change the model.
_MEANINGFUL = (
    *("alpha", "level", "belief", "confidence", "probability"),
    *("distribution", "value", "criterion", "optimism", "expr", "expression", "sense", "active"),
)
# What Pyomo makes of a Reference to our rows or objectives, and the setting that it does not know.
_REFERENCES = {IndexedConstraint: "alpha", IndexedObjective: "criterion"}


class Guarded(Mixin):
    """Refuses an attribute that looks like a setting but is none. A user's own notes are let be."""

    __slots__ = ()
    _setting: str

    def __setattr__(self, name: str, given: Any) -> None:
        if name[:1] != "_" and not hasattr(type(self), name) and _looks_meant(name, given):
            raise SettingError(
                f"{self.name} has no setting '{name}', so assigning to it would change nothing. "
                f"Assign to {self.name}.{self._setting} instead."
            )
        super().__setattr__(name, given)


def pass_on_in(model: Any) -> None:
    """Pass on what has been assigned to any Reference in a model."""
    _pass_on(model.component_objects((Constraint, Objective)))


def pass_on_around(component: Any) -> None:
    """The same for the blocks that hold a component, before its setting is read or changed."""
    block = component.parent_block()
    while block is not None:
        _pass_on(vars(block).values())
        block = block.parent_block()


def _pass_on(candidates: Iterable[Any]) -> None:
    """A Reference is Pyomo's plain container, which just stores the setting, and tells nobody.

    Once that is found, it goes to the members. The Reference then takes their own container's
    class, so that the next assignment goes straight to them.
    """
    for reference in [each for each in candidates if type(each) in _REFERENCES]:
        name = _REFERENCES.get(type(reference), "")
        if name not in vars(reference) or not reference.is_reference():
            continue
        members = [member for member in reference.values() if hasattr(type(member), name)]
        if members:
            given = vars(reference).pop(name)
            container = members[0].parent_component()._indexed_class()
            if len(members) == len(reference):
                reference.__class__ = container
            container._assign_to_members(reference, given)


def _looks_meant(name: str, given: Any) -> bool:
    if isinstance(given, Distribution | Criterion):
        return True
    return bool(get_close_matches(name.lower(), _MEANINGFUL, cutoff=0.75))
