"""Find the terms whose sign the bounds decide, and the splits that the others share.

A term's g that can take both signs is written as scale·h. Terms whose g are multiples of one
another get the same h, so that one pair of columns and one branching decision serves them all.
"""

from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.program.affine import Affine


@dataclass(frozen=True)
class Splits:
    """For each term: the `sign` of its g, or 0 and then g = scale·h[split]."""

    sign: Ints
    split: Ints
    scale: Floats
    h: Affine


def find_splits(g: Affine, lower: Floats, upper: Floats) -> Splits:
    """Sort the terms by what the box of x says about their signs."""
    least, greatest = g.extremes(lower, upper)
    sign = np.where(least >= 0, 1, np.where(greatest <= 0, -1, 0))
    split, scale = np.full(len(g), -1), np.ones(len(g))
    undecided = np.flatnonzero(sign == 0)
    h = g.take(undecided)
    if len(undecided):
        starts, slopes = h.matrix.indptr[:-1], h.matrix.data
        scale[undecided] = np.maximum.reduceat(np.abs(slopes), starts) * np.sign(slopes[starts])
        h.matrix.data /= scale[undecided][h.entry_rows]
        h.constant[:] /= scale[undecided]
        firsts, split[undecided] = np.unique(_first_twins(h), return_inverse=True)
        h = h.take(firsts)
    return Splits(sign, split, scale, h)


def _first_twins(h: Affine) -> Ints:
    """For each function, the first one that equals it up to rounding."""
    first = np.empty(len(h), dtype=np.int64)
    lengths = np.diff(h.matrix.indptr)
    for length in np.unique(lengths):
        group = np.flatnonzero(lengths == length)
        entries = h.matrix.indptr[group, None] + np.arange(length)
        numbers = np.column_stack([h.matrix.data[entries], h.constant[group]])
        mantissas, exponents = np.frexp(numbers)
        rounded = np.ldexp(np.round(mantissas * 2.0**44), exponents - 44) + 0.0  # No -0.0.
        keys = np.ascontiguousarray(np.column_stack([h.matrix.indices[entries], rounded]))
        whole_keys = keys.view(np.dtype((np.void, keys.shape[1] * keys.itemsize))).ravel()
        _, firsts, twins = np.unique(whole_keys, return_index=True, return_inverse=True)
        first[group] = group[firsts[twins]]
    return first
