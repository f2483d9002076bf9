"""The two classes with which a user describes beliefs to `make_uncertain`."""

from dataclasses import dataclass
from typing import Any

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain._labelled import by_label
from pyomo_uncertain.theory.text import as_distribution


@dataclass(frozen=True, eq=False)
class Relative:
    """A belief about a factor, by which a number's present value is multiplied.

    Each number gets a factor of its own, independent of the others. With `shared`, they all get
    the same one. A number that is infinite, or a plain 0, stays certain. `distribution` is whatever
    `UncertainParam` takes.
    """

    distribution: Any
    shared: bool = False

    def __post_init__(self) -> None:
        if by_label(self.distribution) is None and not callable(self.distribution):
            object.__setattr__(self, "distribution", as_distribution(self.distribution))
        elif self.shared:
            raise ArgumentError(
                "Relative got shared=True with several distributions, but there is only one "
                "factor. Give one distribution, or leave shared out."
            )


@dataclass(frozen=True, eq=False)
class Coefficient:
    """Numbers that stand in rows or in an objective, as the target of a belief.

    They are the coefficients of `variables` in `rows`, once those are multiplied out. With
    `variables="rhs"`, they are the rows' constant sides, of which fixed variables are no part. Each
    argument is a component, a member, a slice, a name, or a list of those. A Block or a Disjunct
    among the rows means its active Constraints.
    """

    rows: Any
    variables: Any
