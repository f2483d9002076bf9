"""Find the terms whose sign the bounds decide, and the splits that the others share.

A term's g that can take both signs is written as scale·h. Terms whose g are multiples of one
another get the same h, so that one pair of columns and one branching decision serves them all.
"""

from dataclasses import dataclass, replace

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.program.scaling import power_of_two

# A coefficient of h below this would leave few digits above a solver's absolute tolerances.
_SMALL_SLOPE = 2.0**-10


@dataclass(frozen=True)
class Splits:
    """For each term: the `sign` of its g, or 0 and then g = scale·h[split].

    `h_scale` is each split's scale factor: the unscaled program's h is `h_scale` times this h.
    """

    sign: Ints
    split: Ints
    scale: Floats
    h: Affine
    h_scale: Floats

    def rescaled(self, columns: Floats, rows: Floats, xi_sizes: Floats) -> "Splits":
        """The splits in the variables x / columns, given the scale factor of each term's row."""
        if not len(self.h):
            return self
        h_scale = _h_scales(self, columns, xi_sizes / rows)
        scale = np.where(self.split >= 0, self.scale * h_scale[self.split] / rows, 1.0)
        return Splits(self.sign, self.split, scale, self.h.rescaled(columns, h_scale), h_scale)


def find_splits(g: Affine, lower: Floats, upper: Floats, xi_sizes: Floats) -> Splits:
    """Find each g's sign from the bounds on x. Those left open get a split, shared by multiples."""
    if not len(g):
        return Splits(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), g, np.zeros(0))
    least, greatest = g.extremes(lower, upper)
    sign = np.where(least >= 0, 1, np.where(greatest <= 0, -1, 0))
    split, scale = np.full(len(g), -1), np.ones(len(g))
    undecided = np.flatnonzero(sign == 0)
    h = g.take(undecided)
    if len(undecided):
        starts, slopes = h.matrix.indptr[:-1], h.matrix.data
        scale[undecided] = np.maximum.reduceat(np.abs(slopes), starts) * np.sign(slopes[starts])
        h.matrix.data[:] /= scale[undecided][h.entry_rows]
        h.constant[:] /= scale[undecided]
        firsts, split[undecided] = np.unique(_first_duplicates(h), return_inverse=True)
        h = h.take(firsts)
    splits = Splits(sign, split, scale, h, np.ones(len(h)))
    if np.all(np.abs(h.matrix.data) >= _SMALL_SLOPE):
        return splits
    rescaled = splits.rescaled(np.ones(len(lower)), np.ones(len(g)), xi_sizes)
    return replace(rescaled, h_scale=splits.h_scale)


def _h_scales(splits: Splits, columns: Floats, weights: Floats) -> Floats:
    """What to divide each h by: its largest coefficient, or less if that would leave a tiny one.

    A coefficient may fall below `_SMALL_SLOPE` only as far as in the row of the split's first term.
    """
    matrix = splits.h.matrix
    sizes, starts = np.abs(matrix.data) * columns[matrix.indices], matrix.indptr[:-1]
    least, greatest = np.minimum.reduceat(sizes, starts), np.maximum.reduceat(sizes, starts)
    first = np.unique(splits.split, return_index=True)[1][-len(splits.h) :]
    as_in_row = 1 / np.maximum(np.abs(splits.scale[first]) * weights[first], 1e-300)  # Not 0.
    h_scale = np.minimum(greatest, np.maximum(least / _SMALL_SLOPE, as_in_row))
    return np.asarray(power_of_two(h_scale))


def _first_duplicates(h: Affine) -> Ints:
    """For each function, the first that equals it in 44 bits. The last 9 allow for rounding."""
    first = np.empty(len(h), dtype=np.int64)
    lengths = np.diff(h.matrix.indptr)
    for length in np.flatnonzero(np.bincount(lengths)):
        group = np.flatnonzero(lengths == length)
        entries = h.matrix.indptr[group, None] + np.arange(length)
        numbers = np.column_stack([h.matrix.data[entries], h.constant[group]])
        mantissas, exponents = np.frexp(numbers)
        rounded = np.ldexp(np.round(mantissas * 2.0**44), exponents - 44) + 0.0  # No -0.0.
        keys = np.ascontiguousarray(np.column_stack([h.matrix.indices[entries], rounded]))
        as_bytes = keys.view(np.dtype((np.void, keys.shape[1] * keys.itemsize))).ravel()
        _, firsts, inverse = np.unique(as_bytes, return_index=True, return_inverse=True)
        first[group] = group[firsts[inverse]]
    return first
