"""Make each assignment of a setting take effect or raise, also if misspelt or to a Reference."""

from difflib import get_close_matches
from typing import Any

from pyomo.core import Block, Constraint, Objective
from pyomo.core.base.constraint import IndexedConstraint
from pyomo.core.base.objective import IndexedObjective
from pyomo.gdp import Disjunct

from pyomo_uncertain._errors import ModelError, SettingError
from pyomo_uncertain.modeling.construction import Mixin
from pyomo_uncertain.modeling.ownership import blocks_around
from pyomo_uncertain.theory.criteria import Criterion
from pyomo_uncertain.theory.distribution import Distribution

# An attribute that is named like one of these is meant to change the model.
_WORDS_FOR_ALPHA = ("alpha", "level", "belief", "confidence", "probability")
_WORDS_FOR_DATA = ("distribution", "dist", "value")
_OTHER_SETTINGS = ("criterion", "optimism", "expr", "expression", "sense", "active")
_SIMILAR = 0.75  # difflib's ratio for one wrong letter in four. Less would refuse unrelated names.
# The classes that Pyomo gives a Reference to our rows or objectives, and the setting each lacks.
_REFERENCES = {IndexedConstraint: "alpha", IndexedObjective: "criterion"}


class Guarded(Mixin):
    """A mixin that refuses a new attribute which looks like a setting. Any other is allowed."""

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
    """Forward the settings that were assigned to any Reference in a model to its members."""
    kinds = Constraint, Objective
    components = list(model.component_objects(kinds, descend_into=(Block, Disjunct)))
    _pass_on(components)
    for component in components:
        vars(component).pop("_is_newly_assigned", None)


def pass_on_around(component: Any) -> None:
    """Forward the settings of References in the blocks around a component. A full scan is slow."""
    _pass_on([each for block in blocks_around(component) for each in vars(block).values()])


def before_assigning(component: Any) -> None:
    """Forward earlier assignments to References, and flag the component in case one is missed."""
    pass_on_around(component)
    component.parent_component()._is_newly_assigned = True


def _pass_on(candidates: list[Any]) -> None:
    """Forward each setting that a Reference, a plain Pyomo container, has only stored.

    If all its members are uncertain, it then takes our class, so later assignments act at once.
    """
    pending = []
    for reference in [each for each in candidates if type(each) in _REFERENCES]:
        name = _REFERENCES[type(reference)]
        if name in vars(reference) and reference.is_reference():
            members = [member for member in reference.values() if hasattr(type(member), name)]
            pending.append((reference, name, members))
    _require_known_order(pending)
    for reference, name, members in pending:
        if members:
            given = vars(reference).pop(name)
            container = members[0].parent_component()._indexed_class()
            if len(members) == len(reference):
                reference.__class__ = container
            container._assign_to_members(reference, given)


def _require_known_order(pending: list[tuple[Any, str, list[Any]]]) -> None:
    """Refuse two assignments to one member, if it cannot be told which of them came last."""
    first: dict[int, Any] = {}
    for reference, name, members in pending:
        for member in members:
            other = first.setdefault(id(member), reference)
            if other is reference and hasattr(member.parent_component(), "_is_newly_assigned"):
                is_seen = any(block is reference.parent_block() for block in blocks_around(member))
                other = reference if is_seen else member
            if other is not reference:
                raise ModelError(
                    f"The {name} of {member.name} was assigned both to {other.name} and to the "
                    f"Reference {reference.name}, and Pyomo does not record which came last. Run "
                    f"`del {reference.name}.{name}`, and assign to {member.name}.{name} alone."
                )


def _looks_meant(name: str, given: Any) -> bool:
    if isinstance(given, Distribution | Criterion):
        return True
    words = _WORDS_FOR_ALPHA + _WORDS_FOR_DATA + _OTHER_SETTINGS
    of_like_length = [word for word in words if abs(len(word) - len(name)) <= 1]
    return bool(get_close_matches(name.lower(), of_like_length, cutoff=_SIMILAR))
