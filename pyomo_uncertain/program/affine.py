"""A stack of affine functions of x, as a sparse matrix and a vector of constants."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from pyomo_uncertain._arrays import Floats, Ints

# The column that stands for the number 1 in a list of entries.
CONSTANT = -1
# A sum this small beside its parts is what rounding leaves of zero.
ROUNDING = 1e-13


@dataclass(frozen=True)
class Affine:
    """The functions matrix @ x + constant."""

    matrix: csr_array
    constant: Floats

    @classmethod
    def collect(cls, rows: Ints, columns: Ints, values: Floats, shape: tuple[int, int]) -> Affine:
        """Add up like entries. The column `CONSTANT` holds the constants."""
        return collect_with_sizes(rows, columns, values, np.abs(values), shape)

    @classmethod
    def stacked(cls, parts: Sequence[Affine]) -> Affine:
        """The functions of all parts, in their order. All have the same columns."""
        matrices = [part.matrix for part in parts]
        lengths = np.concatenate([[0], *(np.diff(matrix.indptr) for matrix in matrices)])
        entries = (
            np.concatenate([matrix.data for matrix in matrices]),
            np.concatenate([matrix.indices for matrix in matrices]),
            np.cumsum(lengths),
        )
        matrix = csr_array(entries, shape=(len(lengths) - 1, matrices[0].shape[1]))
        return cls(matrix, np.concatenate([part.constant for part in parts]))

    def __len__(self) -> int:
        return len(self.constant)

    def __call__(self, x: Floats) -> Floats:
        """Each function's value at x."""
        return np.asarray(self.matrix @ x + self.constant)

    @cached_property
    def entry_rows(self) -> Ints:
        """The row of each stored entry of the matrix."""
        return rows_of_entries(self.matrix)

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
        """These functions alone."""
        return Affine(self.matrix[rows], self.constant[rows])

    def first(self, count: int) -> Affine:
        """The first functions alone, in the same memory."""
        matrix, end = self.matrix, self.matrix.indptr[count]
        entries = matrix.data[:end], matrix.indices[:end], matrix.indptr[: count + 1]
        return Affine(csr_array(entries, shape=(count, matrix.shape[1])), self.constant[:count])

    def times(self, factors: Floats) -> Affine:
        """Each function times its factor."""
        scaled = self.matrix.copy()
        scaled.data *= factors[self.entry_rows]
        scaled.eliminate_zeros()
        return Affine(scaled, self.constant * factors)

    def in_units(self, columns: Floats, rows: Floats) -> Affine:
        """The same functions of x / columns, each divided by its unit in `rows`."""
        scaled = self.matrix.copy()
        scaled.data *= columns[scaled.indices] / rows[self.entry_rows]
        return Affine(scaled, self.constant / rows)

    def size(self, x: Floats) -> Floats:
        """The sum of the absolute values of each function's parts at x."""
        parts = np.abs(self.matrix.data * x[self.matrix.indices])
        return add_up(self.entry_rows, parts, len(self)) + np.abs(self.constant)

    def extremes(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value of each function over the box of x."""
        slope, columns = self.matrix.data, self.matrix.indices
        with np.errstate(invalid="ignore"):
            ends = slope * lower[columns], slope * upper[columns]
        least = add_up(self.entry_rows, np.minimum(*ends), len(self))
        greatest = add_up(self.entry_rows, np.maximum(*ends), len(self))
        return least + self.constant, greatest + self.constant


def rows_of_entries(matrix: csr_array) -> Ints:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def add_up(places: Ints, values: Floats, count: int) -> Floats:
    """The sum of the values at each of `count` places."""
    return np.bincount(places, values, count).astype(float, copy=False)


def collect_with_sizes(
    rows: Ints, columns: Ints, values: Floats, sizes: Floats, shape: tuple[int, int]
) -> Affine:
    """Add up like entries, and drop the sums that are mere rounding beside their sizes."""
    fixed = columns == CONSTANT
    constant = add_up(rows[fixed], values[fixed], shape[0])
    constant[np.abs(constant) < ROUNDING * add_up(rows[fixed], sizes[fixed], shape[0])] = 0.0

    keys = rows[~fixed] * shape[1] + columns[~fixed]
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    sums, sizes = (np.add.reduceat(each[~fixed][order], starts) for each in (values, sizes))
    kept = ~(np.abs(sums) < ROUNDING * sizes) & (sums != 0)
    row, column = np.divmod(keys[order[starts[kept]]], max(shape[1], 1))
    matrix = csr_array((sums[kept], column, np.searchsorted(row, np.arange(shape[0] + 1))), shape)
    return Affine(matrix, constant)
