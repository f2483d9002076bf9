"""What every kind of program has: its variables, its names, its levels and its sense."""

from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain.program.layout import Layout
from pyomo_uncertain.program.names import Names
from pyomo_uncertain.program.scaling import ScaleFactors


@dataclass(frozen=True, eq=False, kw_only=True)
class Metadata:
    """A program without its functions. Programs are immutable.

    The *functions* are the constraints' left sides, followed by the objective as a cost.

    Attributes:
        lower, upper, integer: The variables' bounds and integrality.
        alpha: Each constraint's level of belief, or NaN for a certain one.
        row_sign: -1 for each function that is minus what the user wrote, and otherwise 1.
        scales: What this program's numbers are multiplied by to give the user's.
    """

    layout: Layout
    lower: Floats
    upper: Floats
    integer: Bools
    alpha: Floats
    row_sign: Floats
    names: Names
    scales: ScaleFactors

    @property
    def sense(self) -> float:
        """1 if the user minimises, and -1 for a profit."""
        return float(self.row_sign[self.layout.objective])

    @property
    def uncertain(self) -> Bools:
        """Which constraints have a level of belief."""
        return ~np.isnan(self.alpha)

    def as_objective(self, cost: float) -> float:
        """A cost of this program as a value of the user's objective."""
        return self.sense * self.scales.cost * cost + 0.0
