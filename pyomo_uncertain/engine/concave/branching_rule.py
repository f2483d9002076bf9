"""Pseudo-cost branching on the concave splits h = plus - minus and on the integers.

A split's weight is what the relaxation gains, valued at the rows' duals, from having plus and minus
both positive. An integer's weights are its distances to the adjacent integers. A pseudo-cost is the
mean rise of the bound per unit of weight in earlier branchings.
"""

import math
from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain.reductions.big_m import SplitBounds
from pyomo_uncertain.reductions.crisp import CrispForm

INTEGRALITY = 1e-6  # HiGHS's default. A variable this near to an integer is not branched on.
# A split is settled by one branching, and an integer is not. So an integer's score counts less.
_INTEGER_SHARE = 0.45
_LEAST_WEIGHT = 1e-7  # Below HiGHS's tolerance, a rise divided by the weight is noise.
_MOST_SPLIT_RATE = 10.0  # A rate of about 1 is expected, and an outlier must not swamp the mean.
_MOST_PROBES = 4  # Each candidate of strong branching costs two LPs.
_TINY = 1e-9  # A smaller rate, dual or entry of a ray is zero to the solver.


@dataclass(slots=True)
class Choice:
    """A branching on the concave split at `index`, or on the integer there if it has a `value`."""

    index: int
    goes_up: bool  # Whether the upper child is the more promising.
    weights: tuple[float, float] = (0.0, 0.0)  # For the lower and the upper child.
    value: float | None = None


class BranchingRule:
    """The pseudo-costs of the candidates: first the splits, and then the given `integers`."""

    def __init__(self, form: CrispForm, integers: Ints) -> None:
        self._form, self._integers, self._splits = form, integers, len(form.concave)
        concave = form.kinks.bend < 0
        rows = form.kinks.row[concave]
        self._in_cost = rows == form.program.layout.objective
        self._row = np.where(self._in_cost, 0, rows)
        self._split = np.searchsorted(form.concave, form.kinks.split[concave])
        self._ease = -2 * form.kinks.bend[concave]  # A row's fall per unit of min(plus, minus).
        count = self._splits + len(integers)
        self._gains = np.zeros((2, count))
        self._counts = np.zeros((2, count))
        # Each candidate starts from the mean rate of its kind. For splits, 1 is a fair guess.
        self._mean_rates = np.ones(count)
        self._observations = {"splits": 1, "integers": 0}

    def at(self, x: Floats, duals: Floats | None, free: Bools) -> Choice | None:
        """The choice at a solution of the relaxation, or None if no candidate is violated."""
        weights = self._weights(x, duals, free)
        scores = self._scores(weights)
        best = int(scores.argmax())
        return self._choice(best, weights, x) if scores[best] > 0 else None

    def untried(self, x: Floats, duals: Floats | None, free: Bools) -> list[Choice]:
        """The best few choices that have no pseudo-costs of their own yet."""
        weights = self._weights(x, duals, free)
        is_new = (self._counts.min(axis=0) == 0) & (weights.min(axis=0) > _LEAST_WEIGHT)
        if not is_new.any():
            return []
        new = np.flatnonzero(is_new)
        best = new[np.argsort(-self._scores(weights)[new])[:_MOST_PROBES]]
        return [self._choice(candidate, weights, x) for candidate in best.tolist()]

    def along(self, ray: Floats | None, free: Bools, split_bounds: SplitBounds) -> Choice:
        """The choice at a node without a solution. A split whose two parts grow on the ray wins."""
        growth = np.zeros(len(free))
        if ray is not None:
            growth = np.minimum(ray[self._form.plus], ray[self._form.minus])
        order = np.lexsort((-np.arange(len(free)), split_bounds.unbounded, growth > _TINY, free))
        split = int(order[-1])
        positive = ray is None or ray[self._form.plus[split]] >= ray[self._form.minus[split]]
        return Choice(split, bool(positive))

    def learn(self, choice: Choice, is_up: bool, gain: float) -> None:
        """Record how much the bound rose on one side of a branching."""
        side = int(is_up)
        if choice.weights[side] <= _LEAST_WEIGHT or not math.isfinite(gain):
            return
        rate = max(gain, 0.0) / choice.weights[side]
        if choice.value is None:
            kind, same_kind, candidate = "splits", slice(0, self._splits), choice.index
            rate = min(rate, _MOST_SPLIT_RATE)
        else:
            kind, same_kind = "integers", slice(self._splits, None)
            candidate = self._splits + choice.index
        self._gains[side, candidate] += rate
        self._counts[side, candidate] += 1
        self._observations[kind] += 1
        mean = float(self._mean_rates[candidate])
        self._mean_rates[same_kind] = max(mean + (rate - mean) / self._observations[kind], _TINY)

    def _weights(self, x: Floats, duals: Floats | None, free: Bools) -> Floats:
        """The weights of the lower (row 0) and the upper (row 1) child of each candidate."""
        weights = np.zeros(self._gains.shape)
        overlap = (np.minimum(x[self._form.plus], x[self._form.minus]) * free)[self._split]
        eased = overlap * self._ease
        if eased.max() > 1e-10:  # Less is below HiGHS's least tolerance.
            if duals is not None:
                eased *= np.where(self._in_cost, 1.0, np.abs(duals[self._row])) + _TINY
            weights[:, : self._splits] = np.bincount(self._split, eased, self._splits)
        if len(self._integers):
            fraction = x[self._integers] % 1.0
            is_fractional = np.abs(fraction - 0.5) < 0.5 - INTEGRALITY
            weights[0, self._splits :] = fraction * is_fractional
            weights[1, self._splits :] = (1 - fraction) * is_fractional
        return weights

    def _rises(self, weights: Floats) -> Floats:
        return weights * (self._gains + self._mean_rates) / (self._counts + 1)

    def _scores(self, weights: Floats) -> Floats:
        rises = self._rises(weights)
        scores: Floats = rises[0] * rises[1]
        scores[self._splits :] *= _INTEGER_SHARE**2
        return scores

    def _choice(self, candidate: int, weights: Floats, x: Floats) -> Choice:
        own = float(weights[0, candidate]), float(weights[1, candidate])
        if candidate < self._splits:
            plus, minus = x[self._form.plus[candidate]], x[self._form.minus[candidate]]
            return Choice(candidate, bool(plus >= minus), own)
        down, up = self._rises(weights)[:, candidate]
        index = candidate - self._splits
        return Choice(index, bool(up <= down), own, float(x[self._integers[index]]))
