"""How near a bound has to come to a cost, and how near it has come."""

import math

# No gap is asked for that is smaller than this, relative or in scaled units.
_LEAST_GAP = 1e-9


def allowance(gap: float, cost: float, least_cost: float) -> float:
    """How far a bound may stay below a cost that counts as optimal.

    The gap is relative to the cost, or to `least_cost` for a cost that is smaller than that.
    """
    if not math.isfinite(cost):
        return 0.0
    return max(max(gap, _LEAST_GAP) * max(abs(cost), least_cost), _LEAST_GAP)


def relative_gap(objective: float, bound: float) -> float:
    """The distance from an objective to its bound, over its size, or over 1 if that is less."""
    if not math.isfinite(objective):
        return math.inf
    return abs(objective - bound) / max(abs(objective), 1.0)
