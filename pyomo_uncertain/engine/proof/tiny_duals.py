"""Restore the tiny duals that HiGHS has rounded to 0.

Along a chain of rows with losses, the duals fall geometrically. HiGHS drops them below 1e-14, which
leaves a reduced cost on the column there. If that column is unbounded, the duals prove nothing.
"""

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.highs.model import HighsModel
from pyomo_uncertain.engine.proof.certificates import Checker

# Each step of refinement gains about 14 digits, and numbers underflow at 1e-324.
_MOST_STEPS = 30
# A residual above this share of the largest dual has another cause than dropped duals.
_TINY = 1e-9


def with_tiny_duals(
    checker: Checker, highs: HighsModel, duals: Floats, cost: Floats | float
) -> Floats:
    """The duals, refined for as long as that shrinks the reduced costs of unbounded columns."""
    limit = _TINY * np.abs(duals).max(initial=0.0)
    for _ in range(_MOST_STEPS):
        residuals = checker.unabsorbed(duals, cost)
        largest = np.abs(residuals).max(initial=0.0)
        change = highs.dual_correction(residuals) if 0 < largest < limit else None
        if change is None:
            break
        duals, limit = duals + change, largest
    return duals
