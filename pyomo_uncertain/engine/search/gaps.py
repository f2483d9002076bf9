"""The gap between a cost and its bound: how large it may be, and how large it is."""

import math

# A smaller gap, relative or in scaled costs, is below what HiGHS's tolerances can tell from zero.
LEAST_GAP = 1e-9


def allowance(gap: float, cost: float, least_cost: float, resolution: float = LEAST_GAP) -> float:
    """How far a bound may stay below a cost that counts as optimal.

    That is gap·max(|cost|, least_cost), and at least the `resolution` of the solver's costs. It is
    finite for any gap, so that no cost is optimal without a bound.
    """
    if not math.isfinite(cost):
        return 0.0
    gap = min(max(gap, LEAST_GAP), 1 / LEAST_GAP)
    return max(gap * max(abs(cost), least_cost), resolution)


def relative_gap(objective: float, bound: float) -> float:
    """|objective - bound| / max(|objective|, 1)."""
    if not math.isfinite(objective):
        return math.inf
    return abs(objective - bound) / max(abs(objective), 1.0)
