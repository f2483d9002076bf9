"""The values of formulas along a path.

On a path each ξ has a direction. At the belief t it is Φ⁻¹(t) if that is 1, and Φ⁻¹(1 - t) if it
is -1. A function that rises and falls with its ξ in just those directions has, by the operational
law, its own inverse distribution as its value there.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.theory.batch import Batch
from pyomo_uncertain.theory.elementary import values_of
from pyomo_uncertain.theory.formulas import Formula, Formulas, Kind
from pyomo_uncertain.theory.quadrature import DEEP, SHALLOW, logit

# The direction of each ξ, by its formula.
Directions = Mapping[int, int]


class PathValues:
    """Some formulas on each of several paths. Each pair has a slot, and so have its parts.

    Attributes:
        slots: For each path, the slot of each of its formulas.
        owner: The path of each slot.
        wanted: The slots of the formulas that were asked for, without their parts.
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
        """A line of values for each slot, given a line of beliefs for each path.

        On a flat piece of a distribution they are the least, or the `greatest`.
        """
        values = np.ones((len(self.owner), t.shape[1]))
        for direction, own, other in ((1, t, rest), (-1, rest, t)):
            indices = np.flatnonzero(self._directions == direction)
            slots = self._leaves[indices]
            lines = self.owner[slots]
            values[slots] = self._batch.quantiles(
                indices, own[lines], other[lines], greatest=greatest == (direction > 0)
            )
        with np.errstate(all="ignore"):  # What is no finite number is refused by the caller.
            for slot, entry, operands in self._steps:
                values[slot] = _applied(entry, values[operands])
                # A function that is never positive has -0 as its zero, so that 1/0 is -∞.
                if entry.kind is Kind.TRIGONOMETRIC and slot in self._negative:
                    values[slot, values[slot] == 0] = -0.0
        return values

    @property
    def reach(self) -> float:
        """The farthest logit at which every ξ can be asked for."""
        return DEEP if all(each._has_tails for each in self._distributions) else SHALLOW

    def corners(self) -> list[Floats]:
        """For each path, the logits at which one of its ξ is known to bend or jump."""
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
