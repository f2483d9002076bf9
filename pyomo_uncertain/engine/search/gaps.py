"""The gap between a cost and its bound: how large it may be, and how large it is."""

import math

import numpy as np

from pyomo_uncertain._arrays import Floats

# A smaller gap, relative or in scaled costs, is below what HiGHS's tolerances can tell from zero.
LEAST_GAP = 1e-9
_NEARLY_TOO_STEEP = 2.0**40  # Scaling keeps costs below about 2^46.


def allowance(gap: float, cost: float, least_cost: float, resolution: float = LEAST_GAP) -> float:
    """How far a bound may stay below a cost that counts as optimal.

    That is gap·max(|cost|, least_cost), and at least the `resolution` of the solver's costs. It is
    finite for any gap, so that no cost is optimal without a bound.
    """
    if not math.isfinite(cost):
        return 0.0
    gap = min(max(gap, LEAST_GAP), 1 / LEAST_GAP)
    return max(gap * max(abs(cost), least_cost), resolution)


def resolution_of(costs: Floats) -> float:
    """The gap that counts as 0 for an LP with these scaled costs.

    Scaling brings the least cost near 1, unless the steepest would then be too large for HiGHS. If
    it has not, a gap of `LEAST_GAP` could hide all of the small costs.
    """
    sizes = np.abs(costs[costs != 0])
    is_squeezed = sizes.max(initial=0.0) >= _NEARLY_TOO_STEEP
    return LEAST_GAP * min(float(sizes.min()), 1.0) if is_squeezed else LEAST_GAP


def relative_gap(objective: float, bound: float) -> float:
    """|objective - bound| / max(|objective|, 1)."""
    if not math.isfinite(objective):
        return math.inf
    return abs(objective - bound) / max(abs(objective), 1.0)
