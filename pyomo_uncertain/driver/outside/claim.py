"""What another solver says of a model, before any of it is checked."""

import math
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Claim:
    """What a run has come to. `bound` is on the cost, which is minus a profit.

    `status` is one of a Result's. "unbounded" may also mean infeasible, and "feasible" only that
    the solver has ended in another way. With `has_point`, the model holds its point.
    `remedy` is for the user, should there be no plan.
    """

    status: str
    bound: float = -math.inf
    has_point: bool = False
    words: str = ""
    remedy: str = ""

    def doubted(self, reason: str) -> "Claim":
        """The claim without its bound, or any verdict that rests on one."""
        if self.status in ("optimal", "infeasible", "unbounded"):
            words = f"{self.words}, but {reason}"
            return replace(self, status="feasible", bound=-math.inf, words=words)
        return replace(self, bound=-math.inf)
