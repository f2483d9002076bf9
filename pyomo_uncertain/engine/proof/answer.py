"""What has been proved of one LP or MILP."""

import math
from dataclasses import dataclass
from typing import Literal

from pyomo_uncertain._arrays import Floats


@dataclass(frozen=True, slots=True)
class Answer:
    """The result of one solve. "pruned" means that the bound has reached the given cutoff."""

    status: Literal["optimal", "infeasible", "unbounded", "pruned", "unsettled"]
    bound: float  # A lower bound that is valid under any status.
    x: Floats | None = None  # A feasible point.
    cost: float = math.inf  # The cost of `x`.
    duals: Floats | None = None  # They prove an LP's bound, up to `rounding`, or its infeasibility.
    rounding: float = 0.0
    base_point: Floats | None = None  # A feasible point from which `ray` leads to any cost.
    ray: Floats | None = None


INFEASIBLE = Answer("infeasible", math.inf)
UNSETTLED = Answer("unsettled", -math.inf)
