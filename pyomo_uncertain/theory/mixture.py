"""Several experts as one: the weighted average of their distributions Φ."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain._digits import short
from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.theory.distribution import SAME_BELIEF, ClosedForm, Distribution, shaped_like
from pyomo_uncertain.theory.text import as_distribution


def combine(distributions: Iterable[Any], weights: Iterable[float] | None = None) -> Distribution:
    """The distribution whose Φ is the weighted average of several experts' Φ.

    The weights are equal by default. They are scaled to add up to 1. The distributions may be a
    dict by expert, and the weights may then be one too.
    """
    if isinstance(distributions, Mapping):
        if isinstance(weights, Mapping):
            weights = [weights.get(name, math.nan) for name in distributions]
        distributions = distributions.values()
    if isinstance(distributions, str) or not isinstance(distributions, Iterable):
        raise ArgumentError(f"combine got {distributions!r}. Give a list of distributions.")
    parts = [as_distribution(each) for each in distributions]
    try:
        shares = [1.0] * len(parts) if weights is None else [float(each) for each in weights]
    except (TypeError, ValueError):
        shares = []
    total = sum(shares)
    if len(shares) != len(parts) or not 0 < total < math.inf or min(shares) < 0:
        raise ArgumentError(
            f"combine got {len(parts)} distributions and the weights {weights!r}. Give at least "
            "one distribution, and for each a weight of 0 or more, not all of them 0."
        )
    kept = [(part, share / total) for part, share in zip(parts, shares, strict=True) if share]
    return _Mixture(*zip(*kept, strict=True))


class _Mixture(ClosedForm):
    __slots__ = ()

    def __init__(self, parts: tuple[Distribution, ...], weights: tuple[float, ...]) -> None:
        self._parameters = parts, weights

    def __repr__(self) -> str:
        parts, weights = self._parameters
        return f"combine({list(parts)}, {list(weights)})"

    def __str__(self) -> str:
        parts, weights = self._parameters
        return f"combine([{', '.join(map(str, parts))}], [{', '.join(map(short, weights))}])"

    def cdf(self, x: ArrayLike) -> Any:
        """The weighted average of the experts' Φ(x), for a number or an array."""
        points = np.asarray(x, dtype=float)
        total = sum(weight * part._cdf_each(points) for part, weight in self._each())
        return shaped_like(x, np.minimum(total, 1.0))

    def mean(self) -> float:
        """The weighted average of the experts' means."""
        return sum(weight * part.mean() for part, weight in self._each())

    def var(self) -> float:
        """The experts' own variances, plus the variance between their means."""
        mean = self.mean()
        if not math.isfinite(mean):
            return math.inf
        return sum(share * (part.var() + (part.mean() - mean) ** 2) for part, share in self._each())

    @property
    def _has_tails(self) -> bool:  # type: ignore[override]
        """Bisection cannot resolve a far tail, but a bounded one is as good as constant."""
        return all(one._has_tails and np.isfinite(one._support()).all() for one, _ in self._each())

    def _each(self) -> Iterator[tuple[Distribution, float]]:
        return zip(*self._parameters, strict=True)

    def _inverse(self, t: Floats, rest: Floats, greatest: bool) -> Floats:
        """Bisection between the experts' own quantiles. It copes with jumps and flat segments."""
        own = np.array([part._quantile(t, rest, greatest) for part, _ in self._each()])
        least, most = own.min(axis=0), own.max(axis=0)
        is_inner = (t > 0) & (rest > 0)
        low, high = np.where(is_inner, least, 0.0), np.where(is_inner, most, 0.0)
        level = t * (1 + SAME_BELIEF if greatest else 1 - SAME_BELIEF)
        for _ in range(64):  # More steps than a float has bits of precision.
            middle = (low + high) / 2
            is_below = self.cdf(middle) < level
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        return np.where(is_inner, low if greatest else high, np.where(t > 0, most, least))

    def _integral(self, start: float, stop: float) -> float:
        return self._area_up_to(stop) - self._area_up_to(start)

    def _area_up_to(self, t: float) -> float:
        """∫Φ⁻¹ from 0 to t: the experts' integrals up to x = Φ⁻¹(t), less x·(Φ(x) - t)."""
        if t in (0, 1):
            return self.mean() if t else 0.0
        x = self.ppf(t)
        below = sum(weight * part._integral(0.0, part.cdf(x)) for part, weight in self._each())
        return float(below - x * (self.cdf(x) - t))
