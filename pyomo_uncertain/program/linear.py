"""A crisp linear or mixed-integer program, and the units in which its rows are judged."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from pyomo_uncertain._arrays import Bools, Floats

# HiGHS drops matrix entries up to SMALL, or at best up to SMALLEST, and rejects them from LARGE.
SMALL = 1e-9
SMALLEST = 1e-12
LARGE = 1e15


@dataclass(frozen=True)
class LinearProgram:
    """Minimise cost @ x + offset, with row_lower <= matrix @ x <= row_upper and x in its box."""

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Bools
    matrix: csr_array
    row_lower: Floats
    row_upper: Floats

    @property
    def cost_unit(self) -> float:
        """`row_units` for the objective."""
        sizes = np.abs(self.cost[self.cost != 0])
        return float(_unit(sizes.min(), sizes.max())) if len(sizes) else 1.0

    def relaxed(self) -> LinearProgram:
        """The same program with every column continuous."""
        return replace(self, integer=np.zeros_like(self.integer))

    def with_columns(self, upper: Floats, *, integer: bool = False) -> LinearProgram:
        """The program with further columns between 0 and `upper`, which are in no row yet."""
        matrix, zeros = self.matrix, np.zeros(len(upper))
        shape = (matrix.shape[0], matrix.shape[1] + len(upper))
        return replace(
            self,
            cost=np.concatenate([self.cost, zeros]),
            lower=np.concatenate([self.lower, zeros]),
            upper=np.concatenate([self.upper, upper]),
            integer=np.concatenate([self.integer, np.full(len(upper), integer)]),
            matrix=csr_array((matrix.data, matrix.indices, matrix.indptr), shape=shape),
        )

    def with_rows(self, matrix: csr_array, lower: Floats, upper: Floats) -> LinearProgram:
        """The program with these rows below its own."""
        return replace(
            self,
            matrix=vstack([self.matrix, matrix], format="csr"),
            row_lower=np.concatenate([self.row_lower, lower]),
            row_upper=np.concatenate([self.row_upper, upper]),
        )


def row_units(matrix: csr_array) -> Floats:
    """The power of two by which each row is divided, so that tolerances mean the same in all.

    It is 1 for a row with entries on both sides of 1. Otherwise it is near the entry nearest 1.
    """
    units = np.ones(matrix.shape[0])
    filled = np.flatnonzero(np.diff(matrix.indptr))
    sizes, starts = np.abs(matrix.data), matrix.indptr[filled]
    if len(filled):
        least, greatest = np.minimum.reduceat(sizes, starts), np.maximum.reduceat(sizes, starts)
        units[filled] = _unit(least, greatest)
    return units


def _unit(least: Floats, greatest: Floats) -> Floats:
    return np.asarray(2.0 ** np.trunc(np.log2(np.clip(1.0, least, greatest))))
