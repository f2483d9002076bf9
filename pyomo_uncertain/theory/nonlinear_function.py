"""A nonlinear function of the variables, with interval bounds on its value and derivatives."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_uncertain.theory import elementary, intervals
from pyomo_uncertain.theory.elementary import FUNCTIONS
from pyomo_uncertain.theory.intervals import ANY, Interval

# The functions that jump. Their argument must not be uncertain.
STEPS = {"ceil": np.ceil, "floor": np.floor}


class NonlinearFunction(NamedTuple):
    """A "product" of two operands, a "power" with its exponent, or a function by Pyomo's name."""

    name: str
    exponent: float = 1.0

    def value_at(self, operands: Sequence[float]) -> float:
        """The function's value, or NaN where it has none."""
        if self.name == "product":
            return operands[0] * operands[1]
        u = np.array(operands[0])
        if self.name == "power":
            with np.errstate(all="ignore"):
                return float(u**self.exponent)
        if self.name in STEPS:
            return float(STEPS[self.name](u))
        return float(elementary.values_of(self.name, u)) if self.name in FUNCTIONS else np.nan

    def range_on(self, spans: Sequence[Interval]) -> Interval:
        """The function's range where it is defined, given the range of each operand."""
        if self.name == "product":
            return intervals.times(*spans)
        if self.name == "power":
            return intervals.power(self._base(spans[0]), self.exponent) or ANY
        if self.name in STEPS:
            low, high = STEPS[self.name](spans[0]).tolist()
            return low, high
        return elementary.range_of(self.name, spans[0]) if self.name in FUNCTIONS else ANY

    def slopes_on(self, spans: Sequence[Interval]) -> list[Interval]:
        """The range of each partial derivative, given the range of each operand."""
        if self.name == "product":
            return [spans[1], spans[0]]
        if self.name == "power":
            lowered = intervals.power(self._base(spans[0]), self.exponent - 1) or ANY
            return [intervals.scaled(lowered, self.exponent)]
        return [elementary.slope_of(self.name, spans[0]) if self.name in FUNCTIONS else ANY]

    def is_finite_on(self, span: Interval) -> bool:
        """Whether the function is finite on the whole range of its first operand."""
        if self.name == "power":
            has_no_pole = self.exponent > 0 or span[0] > 0 or span[1] < 0
            return has_no_pole and intervals.power(span, self.exponent) is not None
        return self.name not in FUNCTIONS or elementary.is_finite(self.name, span)

    def _base(self, span: Interval) -> Interval:
        """The range of a power's base. Solvers keep it non-negative for a fractional exponent."""
        is_root = self.exponent != round(self.exponent)
        return (max(span[0], 0.0), max(span[1], 0.0)) if is_root else span
