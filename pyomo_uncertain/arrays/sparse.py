"""A sparse matrix, stored row by row in the three arrays that HiGHS takes.

SciPy's would do, but importing any part of SciPy makes Pyomo import scipy.stats, and the two take
longer than all the rest of a small script.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints

# Up to this many multiplications, NumPy is about as fast as SciPy. It affects only speed.
_SMALL_PRODUCT = 5000


@dataclass(frozen=True, eq=False)
class Matrix:
    """Row i has the numbers data[indptr[i]:indptr[i + 1]], in the columns that `indices` gives.

    The values may be changed in place, but the sparsity pattern may not.
    """

    data: Floats
    indices: Ints
    indptr: Ints
    width: int

    @classmethod
    def zeros(cls, height: int, width: int) -> Matrix:
        """A matrix without entries."""
        return cls(np.zeros(0), np.zeros(0, np.int64), np.zeros(height + 1, np.int64), width)

    @classmethod
    def of_entries(
        cls, rows: Ints, columns: Ints, values: Floats, shape: tuple[int, int]
    ) -> Matrix:
        """The matrix with these entries, sorted. Duplicates are not added up."""
        order = np.lexsort((columns, rows))
        starts = np.searchsorted(rows[order], np.arange(shape[0] + 1))
        return cls(values[order], columns[order], starts, shape[1])

    @classmethod
    def of_dense(cls, table: Floats) -> Matrix:
        """The sparse matrix with the nonzeros of a dense one."""
        rows, columns = np.nonzero(table)
        return cls.of_entries(rows, columns, table[rows, columns], (len(table), table.shape[1]))

    @classmethod
    def stacked(cls, parts: Sequence[Matrix]) -> Matrix:
        """The rows of all parts, in their order, as wide as the first."""
        lengths = np.concatenate([[0], *(np.diff(part.indptr) for part in parts)])
        return cls(
            np.concatenate([part.data for part in parts]),
            np.concatenate([part.indices for part in parts]),
            np.cumsum(lengths),
            parts[0].width,
        )

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return len(self.indptr) - 1, self.width

    @property
    def nnz(self) -> int:
        """The number of stored entries."""
        return len(self.data)

    @cached_property
    def rows(self) -> Ints:
        """The row of each stored entry."""
        return np.repeat(np.arange(self.shape[0]), np.diff(self.indptr))

    def __matmul__(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return add_up(self.rows, self.data * x[self.indices], self.shape[0])

    def times_table(self, table: Floats) -> Floats:
        """The product with a dense matrix. A large one is worth the import of SciPy."""
        if self.nnz * table.shape[1] > _SMALL_PRODUCT:
            return np.asarray(self._in_scipy @ table)
        product = np.zeros((self.shape[0], table.shape[1]))
        filled = np.flatnonzero(np.diff(self.indptr))
        with np.errstate(all="ignore"):
            parts = self.data[:, None] * table[self.indices]
            product[filled] = np.add.reduceat(parts, self.indptr[filled])
        return product

    @cached_property
    def _in_scipy(self) -> Any:
        from scipy.sparse import csr_array

        return csr_array((self.data, self.indices, self.indptr), shape=self.shape)

    def combine_rows(self, weights: Floats) -> Floats:
        """The product weights @ matrix."""
        with np.errstate(all="ignore"):
            return add_up(self.indices, self.data * weights[self.rows], self.width)

    def __abs__(self) -> Matrix:
        return self.with_data(np.abs(self.data))

    def equals(self, other: Matrix) -> bool:
        """Whether both store the same entries, in the same order."""
        return self.width == other.width and all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in ("indptr", "indices", "data")
        )

    def with_data(self, data: Floats) -> Matrix:
        """A matrix with this sparsity pattern and other values."""
        return Matrix(data, self.indices, self.indptr, self.width)

    def copy(self) -> Matrix:
        """A copy of the values, which shares the sparsity pattern."""
        return self.with_data(self.data.copy())

    def widened(self, count: int) -> Matrix:
        """The matrix with `count` more columns, which are empty."""
        return Matrix(self.data, self.indices, self.indptr, self.width + count)

    def take(self, rows: Ints | Sequence[int]) -> Matrix:
        """A copy of these rows."""
        firsts = self.indptr[:-1][rows]
        lengths = self.indptr[1:][rows] - firsts
        starts = np.concatenate([[0], np.cumsum(lengths)])
        entries = np.repeat(firsts - starts[:-1], lengths) + np.arange(starts[-1])
        return Matrix(self.data[entries], self.indices[entries], starts, self.width)

    def first(self, count: int) -> Matrix:
        """A view of the first `count` rows."""
        end = self.indptr[count]
        return Matrix(self.data[:end], self.indices[:end], self.indptr[: count + 1], self.width)

    def without_zeros(self) -> Matrix:
        """The same matrix, with no zero among its stored entries."""
        kept = np.flatnonzero(self.data)
        starts = np.searchsorted(kept, self.indptr)
        return Matrix(self.data[kept], self.indices[kept], starts, self.width)

    def transposed(self) -> Matrix:
        """The columns as rows."""
        return Matrix.of_entries(self.indices, self.rows, self.data, self.shape[::-1])


def add_up(indices: Ints, values: Floats, count: int) -> Floats:
    """The sum of the values that have each index from 0 to count - 1."""
    return np.bincount(indices, values, count).astype(float, copy=False)
