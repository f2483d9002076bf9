"""The incremental form of the cuts of a convex function of one node z.

The greatest of such cuts is piecewise linear. Each cut gets a column δ, which is how far z moves
from a point z₀ along that cut's segment. Two rows then stand for all cuts:

    z = z₀ + Σ δ        η >= f(z₀) + Σ slope·δ

As a row, each new cut costs the simplex method a pivot, and a row that links n functions makes each
pivot cost O(n). As a bounded column it costs only a bound flip, so a round takes linear time.
"""

from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.affine import CONSTANT, Affine
from pyomo_uncertain.arrays.sparse import add_up
from pyomo_uncertain.expressions.graph import UNITY


@dataclass(frozen=True)
class Segments:
    """Segment k belongs to the function `owner[k]`, and its δ lies between `lower` and `upper`.

    Each function has its z₀ in `origins`, and f(z₀) in `values`.
    """

    owner: Ints
    slope: Floats
    lower: Floats
    upper: Floats
    origins: Floats
    values: Floats

    @classmethod
    def of(cls, cuts: Affine, owner: Ints, origins: Floats) -> "Segments":
        """The segments of these cuts. One that is nowhere the greatest has no length."""
        matrix, origin = cuts.matrix, origins[owner]
        is_constant = matrix.indices == UNITY
        intercept = add_up(matrix.rows, matrix.data * is_constant, len(cuts))
        slope = add_up(matrix.rows, matrix.data * ~is_constant, len(cuts))
        values = np.full(len(origins), -np.inf)
        np.maximum.at(values, owner, intercept + slope * origin)
        left, right = _upper_envelope(owner, slope, intercept) - origin
        lower = np.minimum(left, 0.0) - np.minimum(right, 0.0)
        upper = np.maximum(right, 0.0) - np.maximum(left, 0.0)
        return cls(owner, slope, lower, upper, origins, values)

    def rows(self, operands: Affine, epigraph_columns: Ints) -> tuple[Affine, Affine]:
        """z - z₀ - Σ δ, and f(z₀) + Σ slope·δ - η. The columns δ follow those of the z's."""
        each, first = np.arange(len(operands)), operands.matrix.width
        deltas, constants = first + np.arange(len(self.owner)), np.full(len(each), CONSTANT)
        shape = len(each), first + len(deltas)
        moves = [
            operands.entries(),
            (each, constants, -self.origins),
            (self.owner, deltas, -np.ones(len(deltas))),
        ]
        heights = [
            (each, constants, self.values),
            (self.owner, deltas, self.slope),
            (each, epigraph_columns, -np.ones(len(each))),
        ]
        return _collected(moves, shape), _collected(heights, shape)


def _collected(blocks: list[tuple[Ints, Ints, Floats]], shape: tuple[int, int]) -> Affine:
    rows, columns, values = map(np.concatenate, zip(*blocks, strict=True))
    return Affine.collect(rows, columns, values, shape)


def _upper_envelope(owner: Ints, slope: Floats, intercept: Floats) -> Floats:
    """The two ends of the interval on which each line is its owner's greatest, or 0 and 0."""
    # Sort by owner, and then by slope. Two plain sorts take a quarter of the time of `np.lexsort`.
    by_slope, ends = np.argsort(slope), np.zeros((2, len(owner)))
    order = by_slope[np.argsort(owner[by_slope] * len(owner) + np.arange(len(owner)))]
    while True:
        with np.errstate(all="ignore"):
            crossings = -np.diff(intercept[order]) / np.diff(slope[order])
        crossings[np.isnan(crossings)] = -np.inf  # Of two equal lines, the first is dropped.
        is_next = np.diff(owner[order]) == 0
        left = np.append(-np.inf, np.where(is_next, crossings, -np.inf))
        right = np.append(np.where(is_next, crossings, np.inf), np.inf)
        if np.all(left < right):
            ends[:, order] = left, right
            return ends
        order = order[left < right]
