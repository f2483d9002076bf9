"""What has been proved of one LP or MILP."""

import math
from dataclasses import dataclass
from typing import Literal

from pyomo_uncertain._arrays import Floats


@dataclass(frozen=True, slots=True)
class Answer:
    """`bound` holds under any `status`. A pruned one has reached the cutoff that was given.

    `x` is a feasible point of that `cost`. `duals` prove an LP's bound, but for `rounding`, and
    `ray` leads from the feasible `base_point` to any cost.
    """

    status: Literal["optimal", "infeasible", "unbounded", "pruned", "unsettled"]
    bound: float
    x: Floats | None = None
    cost: float = math.inf
    duals: Floats | None = None
    rounding: float = 0.0
    base_point: Floats | None = None
    ray: Floats | None = None


INFEASIBLE = Answer("infeasible", math.inf)
UNSETTLED = Answer("unsettled", -math.inf)
