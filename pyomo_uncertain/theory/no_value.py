"""The refusal of a measure that is infinite or undefined."""

import math
from collections.abc import Sequence

from pyomo_uncertain.theory.formula_text import text_of
from pyomo_uncertain.theory.formulas import TAIL, Formulas


class NoValueError(Exception):
    """A formula is infinite or undefined where a measure needs it.

    That is at the belief `level`, or in an integral if that is None. `node` is the measure, if
    known.
    """

    def __init__(
        self, formula: int, value: float, level: float | None = None, node: int | None = None
    ) -> None:
        super().__init__()
        self.formula, self.value, self.level, self.node = formula, value, level, node

    def explained(self, formulas: Formulas, names: Sequence[str]) -> str:
        """The cause and the remedy, as the rest of a sentence that starts with the row's name."""
        leaves = formulas.leaves([self.formula])
        unbounded = [k for k in leaves if math.isinf(sum(map(abs, formulas.supports[k] or ())))]
        if formulas.supports[self.formula] is None:  # Blame one that can leave a function's domain.
            unbounded.sort(key=lambda k: formulas.distribution_of(k)._support()[0])
        leaf = (unbounded or leaves)[0]
        text, name = text_of(formulas, self.formula, names), text_of(formulas, leaf, names)
        subject = f"{name} = {formulas.distribution_of(leaf)!r}"
        subject = f"uses {subject}" if text == name else f"uses {text}, with {subject}"
        if self.level is not None and not math.isnan(self.value):
            return (
                f"{subject}, which is unbounded, so there is no worst case at alpha = 1. "
                "Lower alpha, or use a bounded distribution."
            )
        if formulas.supports[self.formula] is None:
            return (
                f"{subject}. That is undefined in a far tail of the distribution, so it has no "
                "value here. Use a distribution whose whole range suits it, such as Lognormal, "
                "Linear or Zigzag for a positive quantity."
            )
        return (
            f"{subject}, whose tail is so heavy that its own mean, or variance, is "
            "infinite or out of reach. Use a quantile, or a distribution with a lighter tail."
        )


def is_in_far_tail(level: float) -> bool:
    """Whether a belief lies in the far tails, which proofs of monotonicity leave out."""
    return min(level, 1 - level) < 0.999 * TAIL  # The margin is for rounding in 1 - level.


def far_level_message(name: str, level: float) -> str:
    """The refusal of a level in a far tail, as a sentence that lacks the row's name in front."""
    return (
        f"is asked for at the belief {level:.12g}, but its direction in the unbounded {name} is "
        f"proved only between {TAIL:g} and {1 - TAIL:g}. Stay between those, or use a bounded "
        "distribution."
    )
