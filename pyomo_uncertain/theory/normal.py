"""Liu's normal and lognormal distributions. Their curve is logistic, not Gaussian."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.theory.distribution import ClosedForm, shaped_like
from pyomo_uncertain.theory.piecewise import not_numbers

# The logistic curve's scale, per unit of sigma.
SCALE = math.sqrt(3) / math.pi


class _Logistic(ClosedForm):
    __slots__ = ()
    _has_tails = True

    def __init__(self, e: float, sigma: float) -> None:
        try:
            self._parameters = centre, spread = float(e), float(sigma)
        except (TypeError, ValueError, OverflowError):
            raise not_numbers(type(self).__name__, e, sigma) from None
        if not (math.isfinite(centre) and 0 < spread < math.inf):
            raise ArgumentError(f"{self!r} is no distribution. Give finite numbers with sigma > 0.")

    e = property(lambda self: self._parameters[0], doc="The centre of the logistic curve.")
    sigma = property(lambda self: self._parameters[1], doc="The curve's standard deviation.")

    @staticmethod
    def _formula(t: Floats, rest: Floats, e: Any, sigma: Any) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(e + SCALE * sigma * (np.log(t) - np.log(rest)))

    def _logistic(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(1 / (1 + np.exp((self.e - x) / (SCALE * self.sigma))))


class Normal(_Logistic):
    """N(e, sigma), with Φ⁻¹(t) = e + (√3·sigma/π)·ln(t / (1 - t)). It is not the Gaussian."""

    __slots__ = ()

    def cdf(self, x: ArrayLike) -> Any:
        """Φ(x), the belief that the quantity is at most x, for a number or an array."""
        return shaped_like(x, self._logistic(np.asarray(x, dtype=float)))

    def mean(self) -> float:
        """The expected value, e."""
        return float(self.e)

    def var(self) -> float:
        """The variance, sigma²."""
        return float(self.sigma**2)

    def _entropy(self) -> float:
        return float(self.sigma / SCALE)

    def _integral(self, start: float, stop: float) -> float:
        def primitive(t: float) -> float:
            return t * math.log(t) + (1 - t) * math.log1p(-t) if 0 < t < 1 else 0.0

        logit = primitive(stop) - primitive(start)
        return float(self.e * (stop - start) + SCALE * self.sigma * logit)


class Lognormal(_Logistic):
    """LOGN(e, sigma): a positive quantity whose logarithm is `Normal(e, sigma)`."""

    __slots__ = ()

    def cdf(self, x: ArrayLike) -> Any:
        """Φ(x), the belief that the quantity is at most x, for a number or an array."""
        with np.errstate(divide="ignore"):
            return shaped_like(x, self._logistic(np.log(np.maximum(x, 0.0))))

    def mean(self) -> float:
        """The expected value, which is infinite from sigma = π/√3 on."""
        if self.sigma >= math.pi / math.sqrt(3):
            return math.inf
        angle = math.sqrt(3) * self.sigma
        with np.errstate(over="ignore"):
            return float(np.exp(self.e) * angle / math.sin(angle))

    def var(self) -> float:
        """The variance, which is infinite from sigma = π/(2√3) on."""
        square = Lognormal(2 * self.e, 2 * self.sigma).mean()
        return square - self.mean() ** 2 if square < math.inf else math.inf

    def _entropy(self) -> float:
        """The mean's derivative in p, where Φ⁻¹(t) = exp(e)·(t / (1 - t))^p."""
        power = SCALE * self.sigma
        if power >= 1:
            return math.inf
        return float(self.mean() * (1 / power - math.pi / math.tan(math.pi * power)))

    @staticmethod
    def _formula(t: Floats, rest: Floats, e: Any, sigma: Any) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(Normal._formula(t, rest, e, sigma))

    def _integral(self, start: float, stop: float) -> float:
        from scipy.special import betainc

        if self.mean() == math.inf:
            return math.inf if stop == 1 else super()._integral(start, stop)
        power = SCALE * self.sigma
        before, until = betainc(1 + power, 1 - power, np.array([start, stop]))
        return float(self.mean() * (until - before))
