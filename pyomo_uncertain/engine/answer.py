"""What is known of one subproblem, and how close a bound has to come to a cost."""

import math
from dataclasses import dataclass

from pyomo_uncertain._arrays import Floats

# No gap is asked for that is smaller than this, relative or in scaled units.
_LEAST_GAP = 1e-9


@dataclass(frozen=True, slots=True)
class Answer:
    """`status` is optimal, infeasible, unbounded, pruned or unsettled, and `bound` holds in each.

    `x` is a feasible point of that `cost`. `duals` prove an LP's bound, but for `rounding`, and
    `ray` leads from the feasible `foot` to any cost.
    """

    status: str
    bound: float
    x: Floats | None = None
    cost: float = math.inf
    duals: Floats | None = None
    rounding: float = 0.0
    foot: Floats | None = None
    ray: Floats | None = None


INFEASIBLE = Answer("infeasible", math.inf)
UNSETTLED = Answer("unsettled", -math.inf)


def allowance(gap: float, cost: float, least_cost: float) -> float:
    """How far a bound may stay below a cost that counts as optimal.

    The gap is relative to the cost, or to `least_cost` for a cost that is smaller than that.
    """
    if not math.isfinite(cost):
        return 0.0
    return max(max(gap, _LEAST_GAP) * max(abs(cost), least_cost), _LEAST_GAP)
