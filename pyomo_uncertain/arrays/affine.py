"""A stack of affine functions of x, as a sparse matrix and a vector of constants."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.sparse import Matrix, add_up

# The column that stands for the number 1 in a list of entries.
CONSTANT = -1
# A sum below this fraction of its summands (450 machine epsilons) has cancelled, and counts as 0.
CANCELLATION = 1e-13


@dataclass(frozen=True)
class Affine:
    """The functions matrix @ x + constant."""

    matrix: Matrix
    constant: Floats

    @classmethod
    def collect(cls, rows: Ints, columns: Ints, values: Floats, shape: tuple[int, int]) -> Affine:
        """Build from (row, column, value), adding duplicates. Constants have column `CONSTANT`."""
        return collect_with_sizes(rows, columns, values, np.abs(values), shape)

    @classmethod
    def stacked(cls, parts: Sequence[Affine]) -> Affine:
        """The functions of all parts, in their order. All have the same columns."""
        matrix = Matrix.stacked([part.matrix for part in parts])
        return cls(matrix, np.concatenate([part.constant for part in parts]))

    def __len__(self) -> int:
        return len(self.constant)

    def __call__(self, x: Floats) -> Floats:
        """Each function's value at x."""
        return self.matrix @ x + self.constant

    @property
    def entry_rows(self) -> Ints:
        """The row of each stored entry of the matrix."""
        return self.matrix.rows

    def entries(self) -> tuple[Ints, Ints, Floats]:
        """(rows, columns, values), as `collect` takes them."""
        given = np.flatnonzero(self.constant)
        return (
            np.concatenate([self.entry_rows, given]),
            np.concatenate([self.matrix.indices, np.full(len(given), CONSTANT)]),
            np.concatenate([self.matrix.data, self.constant[given]]),
        )

    def row(self, row: int) -> tuple[Ints, Floats, float]:
        """One function's (columns, coefficients, constant)."""
        entries = slice(self.matrix.indptr[row], self.matrix.indptr[row + 1])
        columns = self.matrix.indices[entries].astype(np.int64)
        return columns, self.matrix.data[entries], float(self.constant[row])

    def take(self, rows: Ints) -> Affine:
        """A copy of the functions in these rows."""
        return Affine(self.matrix.take(rows), self.constant[rows])

    def first(self, count: int) -> Affine:
        """A view of the first `count` functions."""
        return Affine(self.matrix.first(count), self.constant[:count])

    def times(self, factors: Floats) -> Affine:
        """Each function times its factor."""
        scaled = self.matrix.with_data(self.matrix.data * factors[self.entry_rows])
        return Affine(scaled.without_zeros(), self.constant * factors)

    def rescaled(self, columns: Floats, rows: Floats) -> Affine:
        """The functions of the variables x / columns, each divided by its factor in `rows`."""
        factors = columns[self.matrix.indices] / rows[self.entry_rows]
        return Affine(self.matrix.with_data(self.matrix.data * factors), self.constant / rows)

    def size(self, x: Floats) -> Floats:
        """|matrix| @ |x| + |constant|, which is the scale of the rounding error at x."""
        parts = np.abs(self.matrix.data * x[self.matrix.indices])
        return add_up(self.entry_rows, parts, len(self)) + np.abs(self.constant)

    def extremes(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value of each function for lower <= x <= upper."""
        slope, columns = self.matrix.data, self.matrix.indices
        with np.errstate(invalid="ignore"):
            ends = slope * lower[columns], slope * upper[columns]
        least = add_up(self.entry_rows, np.minimum(*ends), len(self))
        greatest = add_up(self.entry_rows, np.maximum(*ends), len(self))
        return least + self.constant, greatest + self.constant

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of version 1 holds a SciPy matrix."""
        given = state["matrix"]
        matrix = Matrix(given.data, given.indices, given.indptr, given.shape[1])
        vars(self).update(matrix=matrix, constant=state["constant"])


def collect_with_sizes(
    rows: Ints, columns: Ints, values: Floats, sizes: Floats, shape: tuple[int, int]
) -> Affine:
    """Add up duplicate entries, and drop each sum below `CANCELLATION` times its summed `sizes`."""
    constant, fixed = np.zeros(shape[0]), columns == CONSTANT
    if fixed.any():
        constant = add_up(rows[fixed], values[fixed], shape[0])
        constant[np.abs(constant) < CANCELLATION * add_up(rows[fixed], sizes[fixed], shape[0])] = (
            0.0
        )
        rows, columns, values, sizes = (each[~fixed] for each in (rows, columns, values, sizes))

    keys = rows * shape[1] + columns
    if not np.all(keys[1:] > keys[:-1]):
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        starts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
        values, sizes = (np.add.reduceat(each[order], starts) for each in (values, sizes))
        rows, columns = rows[order[starts]], columns[order[starts]]
    kept = ~(np.abs(values) < CANCELLATION * sizes) & (values != 0)
    starts = np.searchsorted(rows[kept], np.arange(shape[0] + 1))
    return Affine(Matrix(values[kept], columns[kept], starts, shape[1]), constant)
