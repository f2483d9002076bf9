"""The base of all uncertainty distributions: everything follows from the inverse, `ppf`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain._digits import short
from pyomo_uncertain._errors import ArgumentError

# Beliefs this close (45 machine epsilons) are equal: 1 - 0.9 is not 0.1 in floating point.
SAME_BELIEF = 1e-14
_FOLLOW_FROM_PPF = (
    *("cdf", "mean", "var", "_quantile", "_integral", "_cdf_each"),
    *("_entropy", "_support", "_corners", "_is_straight", "_has_tails"),
)


class Distribution(ABC):
    """An expert's belief about a quantity: Φ(x) is the belief that it is at most x.

    A subclass needs only `ppf`, and that only for one number at a time.
    """

    __slots__ = ()
    # Whether the inverse is linear between its breakpoints.
    _is_straight = False
    # Whether `_quantile` stays accurate where t rounds to 1, by using 1 - t.
    _has_tails = False

    @abstractmethod
    def ppf(self, t: Any) -> Any:
        """The inverse distribution: the least x with Φ(x) >= t, for t in [0, 1]."""

    def cdf(self, x: ArrayLike) -> Any:
        """Φ(x), the belief that the quantity is at most x, for a number or an array."""
        points = np.asarray(x, dtype=float)
        low, high = np.zeros(points.shape), np.ones(points.shape)
        for _ in range(52):  # Bisection, with one step for each bit of a float's fraction.
            middle = (low + high) / 2
            below = self._ppf_each(middle) <= points
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return shaped_like(x, np.where(np.isnan(points), np.nan, np.where(high == 1, 1.0, low)))

    def mean(self) -> float:
        """The expected value, which is the integral of `ppf`. It may be infinite."""
        return self._integral(0.0, 1.0)

    def var(self) -> float:
        """The variance, which is the integral of (`ppf` - mean)². It may be infinite."""
        mean = self.mean()
        if not math.isfinite(mean):
            return math.inf
        return _quadrature(lambda t: (self._ppf_one(t) - mean) ** 2, 0.0, 1.0)

    def _quantile(self, t: Floats, rest: Floats, greatest: bool) -> Floats:
        """Φ⁻¹(t), given rest = 1 - t separately so that neither tail is lost to rounding.

        Where Φ is flat, Φ⁻¹ jumps, and this is the lower value, or the upper one if `greatest`.
        """
        # A change by over 1e-7 within 1e-12 of belief is a jump. A tail is that steep without one.
        here = self._ppf_each(t)
        inner = np.minimum(t, rest) > 1e-6
        beside = self._ppf_each(t + inner * (100 if greatest else -100) * SAME_BELIEF)
        return np.where(np.isclose(here, beside, rtol=1e-7, atol=1e-7), here, beside)

    def _integral(self, start: float, stop: float) -> float:
        """The integral of Φ⁻¹ from one belief to another."""
        return _quadrature(self._ppf_one, start, stop)

    def _entropy(self) -> float:
        """The integral of Φ⁻¹(t)·ln(t / (1 - t)). It may be infinite."""
        mean = self.mean()
        if not math.isfinite(mean):
            return math.inf
        return _quadrature(lambda t: (self._ppf_one(t) - mean) * math.log(t / (1 - t)), 0.0, 1.0)

    def _support(self) -> tuple[float, float]:
        """The least and the greatest possible value. They may be infinite."""
        return self._ppf_one(0.0), self._ppf_one(1.0)

    def _corners(self) -> tuple[float, ...]:
        """The breakpoints: the beliefs at which Φ⁻¹ or its slope is known to jump."""
        return ()

    def _cdf_each(self, x: Floats) -> Floats:
        """`cdf` over an array, even where a subclass's own takes only numbers."""
        return np.array([self.cdf(point) for point in x.ravel().tolist()]).reshape(x.shape)

    def _ppf_each(self, t: Floats) -> Floats:
        return np.array([self._ppf_one(level) for level in t.ravel().tolist()]).reshape(t.shape)

    def _ppf_one(self, t: float) -> float:
        if 0 < t < 1:
            return float(self.ppf(t))
        try:
            with np.errstate(divide="ignore"):
                return float(self.ppf(t))
        except (ValueError, ArithmeticError):  # As math.log(0) does, at an unbounded end.
            return math.copysign(math.inf, t - 0.5)


class ClosedForm(Distribution):
    """One of the package's own distributions: a value that compares, hashes and prints."""

    __slots__ = ("_parameters",)
    _parameters: tuple[Any, ...]
    _formula: Callable[..., Floats]  # Φ⁻¹ from (t, 1 - t, *parameters), which may all be arrays.

    def __init_subclass__(cls) -> None:
        """A user's subclass with a `ppf` of its own no longer has its family's formulas."""
        if "ppf" in vars(cls):
            for name in _FOLLOW_FROM_PPF:
                if name not in vars(cls):
                    setattr(cls, name, vars(Distribution)[name])

    def ppf(self, t: ArrayLike) -> Any:
        """The least x with Φ(x) >= t, for a number or an array in [0, 1]."""
        levels = beliefs_in(self, t)
        return shaped_like(t, self._inverse(levels, 1 - levels, False))

    def _inverse(self, t: Floats, rest: Floats, greatest: bool) -> Floats:
        """Φ⁻¹, for `ppf` and `_quantile`. A family without a `_formula` overrides this."""
        return self._formula(t, rest, *self._parameters)

    def _quantile(self, t: Floats, rest: Floats, greatest: bool) -> Floats:
        return self._inverse(t, rest, greatest)

    def _cdf_each(self, x: Floats) -> Floats:
        return np.asarray(self.cdf(x))

    def __eq__(self, other: Any) -> bool:
        return type(other) is type(self) and other._parameters == self._parameters

    def _refuse_arithmetic(self, other: Any) -> Any:
        raise TypeError(
            f"{self} is a distribution, and cannot stand in an expression. Declare a quantity that "
            f"has it, as in m.xi = UncertainParam(distribution={self}), and write m.xi."
        )

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _refuse_arithmetic
    __truediv__ = __rtruediv__ = __le__ = __ge__ = _refuse_arithmetic

    def __hash__(self) -> int:
        return hash((type(self), self._parameters))

    def __repr__(self) -> str:
        return self._text(lambda number: repr(number).removesuffix(".0"))

    def __str__(self) -> str:
        """With few digits. `repr` has them all. A user's subclass may have a `repr` of its own."""
        return self._text(short) if type(self).__repr__ is ClosedForm.__repr__ else repr(self)

    def _repr_pretty_(self, printer: Any, is_cycle: bool) -> None:
        printer.text(str(self))

    def _text(self, digits: Callable[[Any], str]) -> str:
        listed = (_shown(parameter, digits) for parameter in self._parameters)
        return f"{type(self).__name__}({', '.join(listed)})"


def beliefs_in(distribution: Distribution, t: ArrayLike) -> Floats:
    """The argument t of `ppf` as an array. It is refused unless it lies in [0, 1]."""
    levels = np.asarray(t, dtype=float)
    if not np.all((levels >= 0) & (levels <= 1)):
        raise ArgumentError(f"{distribution!r}.ppf got {t!r}. Give beliefs between 0 and 1.")
    return levels


def shaped_like(given: ArrayLike, values: Floats) -> Any:
    """A float where a number was given, and an array where an array was."""
    return float(values) if np.ndim(given) == 0 else values


def _shown(parameter: Any, digits: Callable[[Any], str]) -> str:
    if isinstance(parameter, tuple):
        return f"[{', '.join(map(digits, parameter))}]"
    return digits(parameter)


def _quadrature(function: Callable[[float], float], start: float, stop: float) -> float:
    """Integrate over beliefs. An end that grows like 1/t or faster makes the integral infinite."""
    from scipy.integrate import quad

    if start == stop:
        return 0.0
    # Divergence shows as d·|f| failing to fall by a tenth between these distances d from an end.
    near, nearer = 2.0**-30, 2.0**-45
    divergence = 0.0
    for end, inward in ((0, 1), (1, -1)):
        if end in (start, stop):
            weight = function(end + inward * nearer) * nearer
            if abs(weight) > 0.9 * abs(function(end + inward * near) * near) > 0:
                divergence += math.copysign(math.inf, weight)
    if divergence:
        return divergence

    def inside(t: float) -> float:
        return function(min(t, 1 - 2.0**-53))  # Next to 1, a node may round to it.

    # Short panels near the ends find a thin tail that one rule over the whole would step past.
    tails = 10.0 ** -np.arange(2, 10)
    grid = [start, stop, *tails, *(1 - tails), *np.linspace(0, 1, 9)]
    return sum(
        float(quad(inside, low, high, epsabs=1e-12, epsrel=1e-9, limit=100, full_output=1)[0])
        for low, high in pairwise(np.unique(np.clip(grid, start, stop)))
    )
