"""The piecewise linear distributions: Linear, Zigzag and Empirical."""

from collections.abc import Iterable
from itertools import pairwise
from math import inf, isfinite
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.theory.distribution import SAME_BELIEF, ClosedForm, shaped_like


class _Piecewise(ClosedForm):
    __slots__ = ()
    _is_straight = _has_tails = True

    def _knots(self) -> tuple[Floats, Floats]:
        """The breakpoints of Φ as (values, beliefs). Both ascend, the beliefs from 0 to 1."""
        count = len(self._parameters)  # Linear and Zigzag have values at evenly spaced beliefs.
        return np.array(self._parameters), np.arange(count) / (count - 1)

    def cdf(self, x: ArrayLike) -> Any:
        """Φ(x), the belief that the quantity is at most x, for a number or an array."""
        return shaped_like(x, np.interp(np.asarray(x, dtype=float), *self._knots(), left=0.0))

    def var(self) -> float:
        """The variance."""
        return self._central_moment(2)

    def _support(self) -> tuple[float, float]:
        values = self._knots()[0]
        return float(values[0]), float(values[-1])

    def _corners(self) -> tuple[float, ...]:
        return tuple(self._knots()[1][1:-1].tolist())

    def _entropy(self) -> float:
        """By parts, it is the integral over x of S(Φ(x)), with S(t) = -t·ln t - (1-t)·ln(1-t)."""
        values, t = self._knots()
        logs = np.log(np.maximum([t, 1 - t], 1e-300))  # So that 0·ln 0 is 0.
        heights = -t * logs[0] - (1 - t) * logs[1]
        areas = (t - t**2 * logs[0] + (1 - t) ** 2 * logs[1]) / 2
        is_flat = np.diff(t) < 1e-8  # Below √epsilon, the difference quotient loses its digits.
        means = np.where(is_flat, heights[1:], np.diff(areas) / np.where(is_flat, 1, np.diff(t)))
        return float(np.diff(values) @ means)

    def _central_moment(self, order: int) -> float:
        values, beliefs = self._knots()
        left, right = values[:-1] - self.mean(), values[1:] - self.mean()
        powers = sum(left**k * right ** (order - k) for k in range(order + 1))
        return float(np.diff(beliefs) @ powers / (order + 1))

    def _integral(self, start: float, stop: float) -> float:
        edges = np.clip(self._knots()[1], start, stop)
        middles = (edges[:-1] + edges[1:]) / 2
        return float(np.diff(edges) @ self._inverse(middles, 1 - middles, False))


class Linear(_Piecewise):
    """L(a, b): belief rises evenly from 0 at a to 1 at b. `Linear(2, 2)` is the number 2."""

    __slots__ = ()

    def __init__(self, a: float, b: float) -> None:
        try:
            self._parameters = low, high = float(a), float(b)
        except (TypeError, ValueError, OverflowError):
            raise not_numbers("Linear", a, b) from None
        if not -inf < low <= high < inf:
            raise ArgumentError(f"{self!r} is no distribution. Give finite numbers with a <= b.")

    a = property(lambda self: self._parameters[0], doc="The least possible value.")
    b = property(lambda self: self._parameters[1], doc="The greatest possible value.")

    def mean(self) -> float:
        """The expected value, (a + b) / 2."""
        return float(self.a + self.b) / 2

    @staticmethod
    def _formula(t: Floats, rest: Floats, a: Any, b: Any) -> Floats:
        return np.asarray(np.where(t <= 0.5, a + t * (b - a), b - rest * (b - a)))


class Zigzag(_Piecewise):
    """Z(a, b, c): belief rises in straight lines from 0 at a, through ½ at b, to 1 at c."""

    __slots__ = ()

    def __init__(self, a: float, b: float, c: float) -> None:
        try:
            self._parameters = low, median, high = float(a), float(b), float(c)
        except (TypeError, ValueError, OverflowError):
            raise not_numbers("Zigzag", a, b, c) from None
        if not -inf < low <= median <= high < inf:
            raise ArgumentError(
                f"{self!r} is no distribution. Give finite numbers with a <= b <= c."
            )

    a = property(lambda self: self._parameters[0], doc="The least possible value.")
    b = property(lambda self: self._parameters[1], doc="The value with belief ½.")
    c = property(lambda self: self._parameters[2], doc="The greatest possible value.")

    def mean(self) -> float:
        """The expected value, (a + 2b + c) / 4."""
        return float(self.a + 2 * self.b + self.c) / 4

    @staticmethod
    def _formula(t: Floats, rest: Floats, a: Any, b: Any, c: Any) -> Floats:
        below = Linear._formula(2 * t, 1 - 2 * t, a, b)
        above = Linear._formula(1 - 2 * rest, 2 * rest, b, c)
        return np.where(t <= 0.5, below, above)


class Empirical(_Piecewise):
    """Straight lines through an expert's points, with jumps to 0 and 1 at the two ends.

    `beliefs[i]` is the belief that the quantity is at most `values[i]`.
    """

    __slots__ = ()

    def __init__(self, values: Iterable[float], beliefs: Iterable[float]) -> None:
        self._parameters = _expert_points(values, beliefs)

    values = property(lambda self: self._parameters[0], doc="The expert's values, ascending.")
    beliefs = property(lambda self: self._parameters[1], doc="The belief at each value.")

    def cdf(self, x: ArrayLike) -> Any:
        """Φ(x), the belief that the quantity is at most x, for a number or an array."""
        if self.values[0] == self.values[-1]:
            return super().cdf(x)
        points = np.asarray(x, dtype=float)
        return shaped_like(x, np.interp(points, self.values, self.beliefs, left=0.0, right=1.0))

    def _inverse(self, t: Floats, rest: Floats, greatest: bool) -> Floats:
        values, beliefs = self._knots()
        nudged = t + (SAME_BELIEF if greatest else -SAME_BELIEF)
        right = np.clip(np.searchsorted(beliefs, nudged), 1, len(beliefs) - 1)
        left = right - 1
        share = np.clip((t - beliefs[left]) / (beliefs[right] - beliefs[left]), 0, 1)
        return Linear._formula(share, 1 - share, values[left], values[right])

    def _knots(self) -> tuple[Floats, Floats]:
        values = np.array([self.values[0], *self.values, self.values[-1]])
        beliefs = np.array([0.0, *self.beliefs, 1.0])
        support = slice(np.count_nonzero(beliefs == 0) - 1, np.count_nonzero(beliefs < 1) + 1)
        return values[support], beliefs[support]


def _expert_points(
    values: Iterable[float], beliefs: Iterable[float]
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Check an expert's points and return them as (values, beliefs), in ascending order."""
    try:
        xs, levels = [float(x) for x in values], [float(belief) for belief in beliefs]
    except (TypeError, ValueError, OverflowError):
        raise ArgumentError(
            "An expert's values and beliefs are not all numbers. Give two lists of numbers."
        ) from None
    if len(xs) != len(levels) or not xs:
        raise ArgumentError(
            f"There are {len(xs)} values and {len(levels)} beliefs. "
            "Give at least one value, and one belief for each."
        )
    points = sorted(zip(xs, levels, strict=True))
    for x, belief in points:
        if not (isfinite(x) and 0 <= belief <= 1):
            hint = f": did you mean {belief / 100:g}?" if 1 < belief <= 100 else "."
            raise ArgumentError(
                f"The point ({x:g}, {belief:g}) needs a finite value and a belief in [0, 1]{hint}"
            )
    for (before, higher), (x, belief) in pairwise(points):
        if belief < higher:
            raise ArgumentError(
                f"Belief falls at the point ({x:g}, {belief:g}), after ({before:g}, {higher:g}). "
                "The belief in 'at most this value' cannot fall as the value rises. "
                "Correct one of the two points."
            )
    return tuple(x for x, _ in points), tuple(belief for _, belief in points)


def not_numbers(family: str, *given: object) -> ArgumentError:
    """The error for parameters that are not plain numbers."""
    return ArgumentError(
        f"{family}({', '.join(map(str, given))}) has a parameter that is not a number. "
        "Give plain numbers; for a mutable Param, give its value()."
    )
