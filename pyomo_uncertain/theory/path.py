"""Evaluate functions of ξ along a path, as the operational law requires.

A path gives each ξ a direction, 1 or -1. At the belief t, the ξ then has the value Φ⁻¹(t) or
Φ⁻¹(1 - t), respectively. If a function increases in the former ξ and decreases in the latter, its
value along the path is its inverse distribution.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.theory.batch import Batch
from pyomo_uncertain.theory.elementary import values_of
from pyomo_uncertain.theory.formulas import Formula, Formulas, Kind
from pyomo_uncertain.theory.quadrature import DEEP, SHALLOW, logit

# For each ξ, by the index of its formula: 1 if the function increases in it, -1 if it decreases.
Directions = Mapping[int, int]


class PathValues:
    """Evaluates some formulas, and their subformulas, on each of several paths.

    Attributes:
        slots: For each path, each formula's slot, which is its row in the array of values.
        owner: The path of each slot.
        wanted: The slots of the formulas that were asked for, without their subformulas.
    """

    def __init__(
        self, formulas: Formulas, paths: Sequence[tuple[Directions, Iterable[int]]]
    ) -> None:
        self.slots: list[dict[int, int]] = []
        self._steps: list[tuple[int, Formula, list[int]]] = []
        self._negative: set[int] = set()
        owner, wanted, leaves, self._distributions = list[int](), list[int](), [], []
        for path, (directions, asked) in enumerate(paths):
            asked = set(asked)
            slots = {formula: len(owner) + k for k, formula in enumerate(formulas.below(asked))}
            for formula, slot in slots.items():
                entry = formulas.entries[formula]
                if entry.kind is Kind.XI:
                    leaves.append((slot, directions.get(formula, 1)))
                    self._distributions.append(formulas.distribution_of(formula))
                elif entry.kind is not Kind.ONE:
                    self._steps.append((slot, entry, [slots[k] for k in entry.operands]))
                if entry.kind is Kind.TRIGONOMETRIC and formulas.ranges[formula][1] <= 0:
                    self._negative.add(slot)
            self.slots.append(slots)
            owner += [path] * len(slots)
            wanted += [slots[formula] for formula in asked]
        self.owner, self.wanted = np.array(owner, np.int64), np.array(wanted, np.int64)
        self._leaves, self._directions = np.array(leaves, np.int64).reshape(-1, 2).T
        self._batch = Batch.of(self._distributions)

    def __call__(self, t: Floats, rest: Floats, greatest: bool = False) -> Floats:
        """The values with a row for each slot, given t and rest = 1 - t with a row for each path.

        Where an inverse distribution jumps, they are the lower values, or the upper if `greatest`.
        """
        values = np.ones((len(self.owner), t.shape[1]))
        for direction, own, other in ((1, t, rest), (-1, rest, t)):
            indices = np.flatnonzero(self._directions == direction)
            slots = self._leaves[indices]
            paths = self.owner[slots]
            values[slots] = self._batch.quantiles(
                indices, own[paths], other[paths], greatest=greatest == (direction > 0)
            )
        with np.errstate(all="ignore"):  # The caller refuses values that are not finite.
            for slot, entry, operands in self._steps:
                values[slot] = _applied(entry, values[operands])
                # A function that is never positive has -0 as its zero, so that 1/0 is -∞.
                if entry.kind is Kind.TRIGONOMETRIC and slot in self._negative:
                    values[slot, values[slot] == 0] = -0.0
        return values

    @property
    def reach(self) -> float:
        """The largest |logit| at which every ξ can be evaluated accurately."""
        return DEEP if all(each._has_tails for each in self._distributions) else SHALLOW

    def corners(self) -> list[Floats]:
        """For each path, the logits of the known breakpoints of its ξ."""
        found: list[set[float]] = [set() for _ in self.slots]
        paths, directions = self.owner[self._leaves].tolist(), self._directions.tolist()
        for path, direction, each in zip(paths, directions, self._distributions, strict=True):
            found[path].update(t if direction > 0 else 1 - t for t in each._corners())
        return [logit(np.array(sorted(own))) for own in found]

    def formula_at(self, slot: int) -> int:
        """The formula in a slot."""
        slots = self.slots[int(self.owner[slot])]
        return next(formula for formula in slots if slots[formula] == slot)


def _applied(entry: Formula, parts: Floats) -> Floats:
    if entry.kind is Kind.SUM:
        return np.asarray(np.array(entry.numbers) @ parts)
    if entry.kind is Kind.PRODUCT:
        return np.asarray(reduce(np.multiply, map(np.power, parts, entry.numbers)))
    if entry.kind is Kind.MAXIMUM:
        return np.asarray(parts.max(axis=0))
    return values_of(entry.elementary, parts[0]) + 0.0
