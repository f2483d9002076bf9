"""A row's level of belief, where a rule or a dict gives it.

Such a source is asked at each solve, and two things can go wrong with that. A rule or a dict that
is made in a loop gives the last level for every component. And a rule that reaches a Param through
a closure still reaches the original's in a clone. So the answer at the declaration is remembered.
"""

import warnings
from dataclasses import dataclass
from typing import Any

from pyomo.core.expr.numvalue import NumericValue

from pyomo_uncertain._errors import ArgumentError, ModelError
from pyomo_uncertain.modeling.construction import named
from pyomo_uncertain.theory.levels import checked_alpha


@dataclass(frozen=True)
class Declared:
    """A source's first answer, and its text. A clone of the model has its own Params in `given`."""

    given: Any
    text: str

    def is_same(self, given: Any) -> bool:
        """Whether a later answer is this one, in this model or in the one it was cloned from."""
        if given is self.given:
            return True
        is_param, was_param = (isinstance(each, NumericValue) for each in (given, self.given))
        if is_param and was_param:
            return str(given) in (self.text, str(self.given))
        return not is_param and not was_param and bool(given == self.given)

    def in_place_of(self, given: Any) -> Any:
        """A later answer, or this model's own version of it."""
        is_deleted = hasattr(self.given, "model") and self.given.model() is None
        return self.given if not is_deleted and self.is_same(given) else given


def warn_of_change(row: Any, declared: Declared, given: Any) -> None:
    """Say that a row's level is no longer the declared one."""
    warnings.warn(
        f"{row.name} was declared with alpha = {declared.text}, but its rule or dict now gives "
        f"{given}, which is used. If it was made in a loop, give each component its own number or "
        "dict. To change a level on purpose, assign to the row's alpha or use a mutable Param.",
        stacklevel=2,
    )


def level_of(component: Any, given: Any) -> float:
    """What was given for a component's alpha, as a checked number."""
    if isinstance(given, NumericValue):
        given = given(exception=False)
    if given is None:
        raise ModelError(
            f"{component.name} has no alpha. Give the belief with which it must hold, "
            "such as alpha=0.9."
        )
    try:
        return checked_alpha(given)
    except ArgumentError as error:
        raise named(component, error) from None
