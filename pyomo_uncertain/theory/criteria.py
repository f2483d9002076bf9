"""The pair of slopes of an uncertain term, for a row and for each criterion of an objective.

For independent ξ, a sum of terms ξ·g stays at or below the sum of up·g⁺ - down·g⁻ with belief
alpha, where up = Φ⁻¹(alpha) and down = Φ⁻¹(1 - alpha). A criterion is another pair of slopes.
Criteria speak of a cost. A profit is negated first.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Real

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.theory.batch import Batch
from pyomo_uncertain.theory.levels import checked_alpha

Slopes = tuple[Floats, Floats]


def slopes(batch: Batch, indices: Ints, alpha: float | Floats) -> Slopes:
    """(up, down) for the distributions with these indices, at one level or at one level each."""
    level = np.broadcast_to(np.asarray(alpha, dtype=float), indices.shape)
    up = batch.quantiles(indices, level, 1 - level, greatest=False)
    down = batch.quantiles(indices, 1 - level, level, greatest=True)
    return up, down


def deciding_values(pair: Slopes, g: Floats) -> Floats:
    """The value that each ξ takes, given the value of its g: the term is this times g."""
    return np.where(g >= 0, *pair)


class Criterion(ABC):
    """A way to rank uncertain costs by one number."""

    # Whether its weights add up to 0, so that adding a constant to a cost changes nothing.
    _is_spread = False

    @abstractmethod
    def _slopes(self, batch: Batch, indices: Ints) -> Slopes:
        """(up, down) for the distributions with these indices."""

    def _levels(self) -> list[tuple[float, float]]:
        """The (weight, belief) of each quantile in the criterion. A mean has none."""
        return []

    def _start(self) -> float:
        """The lower limit of a mean's integral over beliefs."""
        return 0.0


@dataclass(frozen=True)
class Expected(Criterion):
    """The mean cost, or the mean profit."""

    def _slopes(self, batch: Batch, indices: Ints) -> Slopes:
        means = np.array([batch[index].mean() for index in indices], dtype=float)
        return means, means


@dataclass(frozen=True)
class _AtLevel(Criterion):
    alpha: float

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "alpha", checked_alpha(self.alpha))
        except ArgumentError as error:
            raise ArgumentError(f"{type(self).__name__}: {error}") from None


@dataclass(frozen=True)
class ValueAtRisk(_AtLevel):
    """The cost that is not exceeded, or the profit that is reached, with belief `alpha`."""

    def _slopes(self, batch: Batch, indices: Ints) -> Slopes:
        return slopes(batch, indices, self.alpha)

    def _levels(self) -> list[tuple[float, float]]:
        return [(1.0, self.alpha)]


@dataclass(frozen=True)
class TailValueAtRisk(_AtLevel):
    """The mean cost, or profit, over the worst 1 - `alpha` of belief."""

    def _slopes(self, batch: Batch, indices: Ints) -> Slopes:
        tail = 1 - self.alpha
        if tail == 0:
            return slopes(batch, indices, 1.0)
        each = [batch[index] for index in indices]
        up = np.array([one._integral(self.alpha, 1.0) for one in each], dtype=float)
        down = np.array([one._integral(0.0, tail) for one in each], dtype=float)
        return up / tail, down / tail

    def _levels(self) -> list[tuple[float, float]]:
        return [(1.0, 1.0)] if self.alpha == 1 else []

    def _start(self) -> float:
        return self.alpha


@dataclass(frozen=True)
class Hurwicz(_AtLevel):
    """optimism·ValueAtRisk(1 - alpha) + (1 - optimism)·ValueAtRisk(alpha)."""

    optimism: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (isinstance(self.optimism, Real) and 0 <= self.optimism <= 1):
            raise ArgumentError(
                f"Hurwicz: optimism is {self.optimism!r}. Give a weight between 0 and 1."
            )

    def _slopes(self, batch: Batch, indices: Ints) -> Slopes:
        mix = np.zeros((2, len(indices)))
        for weight, level in self._levels():
            with np.errstate(invalid="ignore"):  # Infinite slopes are refused by the caller.
                mix += weight * np.array(slopes(batch, indices, level))
        return mix[0], mix[1]

    def _levels(self) -> list[tuple[float, float]]:
        both = (self.optimism, 1 - self.alpha), (1 - self.optimism, self.alpha)
        return [(weight, level) for weight, level in both if weight]
