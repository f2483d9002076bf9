"""Choose the split to branch on.

A split's weight is what the relaxation gains, at the rows' dual prices, from having both halves
positive. Pseudo-costs correct the weights by how much earlier branchings really raised the bound.
"""

import math

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain.program.big_m import Box
from pyomo_uncertain.program.crisp import CrispForm

# A split to branch on, its weight, and whether its positive side is the likelier.
Choice = tuple[int, float, bool]


class BranchingRule:
    """Where both halves of a split are positive, they ease each concave row that holds it."""

    def __init__(self, form: CrispForm) -> None:
        self._form = form
        concave = form.kinks.bend < 0
        rows = form.kinks.row[concave]
        self._in_cost = rows == form.program.layout.objective
        self._row = np.where(self._in_cost, 0, rows)
        self._split = np.searchsorted(form.concave, form.kinks.split[concave])
        self._ease = -2 * form.kinks.bend[concave]
        self._gains = np.zeros((2, len(form.concave)))
        self._counts = np.zeros((2, len(form.concave)))
        self._mean_rate = 1.0
        self._lessons = 1

    def at(self, x: Floats, duals: Floats | None, free: Bools) -> Choice | None:
        """The choice at a solution of the relaxation, or None if it eases nothing."""
        plus, minus = x[self._form.plus], x[self._form.minus]
        overlap = (np.minimum(plus, minus) * free)[self._split]
        eased = overlap * self._ease
        if eased.max() <= 1e-10:
            return None
        weight = eased
        if duals is not None:
            price = np.where(self._in_cost, 1.0, np.abs(duals[self._row]))
            weight = eased * (price + 1e-9)
        weights = np.bincount(self._split, weight, len(free))
        rates = (self._gains + self._mean_rate) / (self._counts + 1)
        score = weights * np.sqrt(rates[0] * rates[1])
        split = int(score.argmax())
        return split, float(weights[split]), bool(plus[split] >= minus[split])

    def along(self, ray: Floats | None, free: Bools, box: Box) -> Choice:
        """The choice at a node without a solution: best, a split that opens along its ray."""
        growth = np.zeros(len(free))
        if ray is not None:
            growth = np.minimum(ray[self._form.plus], ray[self._form.minus])
        order = np.lexsort((-np.arange(len(free)), box.unbounded, growth > 1e-9, free))
        split = int(order[-1])
        positive = ray is None or ray[self._form.plus[split]] >= ray[self._form.minus[split]]
        return split, 0.0, bool(positive)

    def learn(self, split: int, positive: bool, weight: float, gain: float) -> None:
        """Record how much a child's bound rose, for the weight that its split had."""
        if weight > 1e-7 and math.isfinite(gain):
            rate = min(max(gain, 0.0) / weight, 10)
            self._gains[int(positive), split] += rate
            self._counts[int(positive), split] += 1
            self._lessons += 1
            self._mean_rate += (rate - self._mean_rate) / self._lessons
