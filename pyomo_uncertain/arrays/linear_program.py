"""A crisp linear or mixed-integer program, and the programs that are derived from one."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain.arrays.sparse import Matrix

# HiGHS rejects matrix entries from this size on.
LARGE = 1e15
# A scaled bound or row side of this magnitude is "far": its rounding error reaches 1e-9, which is
# no longer negligible beside HiGHS's feasibility tolerance of 1e-7.
FAR = 2.0**22
# The rounding error allowed for in a sum, relative to its summands: 45 machine epsilons.
ROUNDING = 1e-14
# A sum below this fraction of its summands counts as zero. It is a hundred times `ROUNDING`.
NOISE = 1e-12


@dataclass(frozen=True)
class LinearProgram:
    """Minimise cost @ x + offset, with row_lower <= matrix @ x <= row_upper and bounds on x.

    A cost of 1 is `cost_scale` in the user's objective.
    """

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Bools
    matrix: Matrix
    row_lower: Floats
    row_upper: Floats
    cost_scale: float = 1.0

    @property
    def least_cost(self) -> float:
        """The least denominator of a relative gap. It is at most 1 in the user's objective."""
        steepest = float(np.abs(self.cost).max(initial=0.0)) or 1.0
        return min(1 / self.cost_scale, steepest, 1.0)

    def copy(self) -> LinearProgram:
        """A copy whose costs, bounds, matrix values and row sides can be changed in place."""
        names = ("cost", "lower", "upper", "matrix", "row_lower", "row_upper")
        return replace(self, **{name: getattr(self, name).copy() for name in names})

    def relaxed(self) -> LinearProgram:
        """The continuous relaxation."""
        return replace(self, integer=np.zeros_like(self.integer))

    def without_cost(self) -> LinearProgram:
        """The feasibility problem: the same constraints with a zero objective."""
        return replace(self, cost=np.zeros(len(self.cost)), offset=0.0)

    def with_columns(self, upper: Floats, *, integer: bool = False) -> LinearProgram:
        """The program with further columns between 0 and `upper`, which are in no row yet."""
        zeros = np.zeros(len(upper))
        return replace(
            self,
            cost=np.concatenate([self.cost, zeros]),
            lower=np.concatenate([self.lower, zeros]),
            upper=np.concatenate([self.upper, upper]),
            integer=np.concatenate([self.integer, np.full(len(upper), integer)]),
            matrix=self.matrix.widened(len(upper)),
        )

    def with_rows(self, matrix: Matrix, lower: Floats, upper: Floats) -> LinearProgram:
        """The program with these rows below its own."""
        return replace(
            self,
            matrix=Matrix.stacked([self.matrix, matrix]),
            row_lower=np.concatenate([self.row_lower, lower]),
            row_upper=np.concatenate([self.row_upper, upper]),
        )

    def only_rows(self, rows: Ints) -> LinearProgram:
        """The program with no other rows than these."""
        lower, upper = self.row_lower[rows], self.row_upper[rows]
        return replace(self, matrix=self.matrix.take(rows), row_lower=lower, row_upper=upper)

    def only_columns(self, columns: Ints) -> LinearProgram:
        """The program without the other columns, which must be empty. `columns` is ascending."""
        own = self.matrix
        matrix = Matrix(own.data, np.searchsorted(columns, own.indices), own.indptr, len(columns))
        kept = {
            name: getattr(self, name)[columns] for name in ("cost", "lower", "upper", "integer")
        }
        return replace(self, matrix=matrix, **kept)

    def largest_side(self) -> float:
        """The largest absolute value of a finite row side or bound."""
        sizes = np.abs(np.concatenate([self.lower, self.upper, self.row_lower, self.row_upper]))
        return float(sizes.max(initial=0.0, where=sizes < np.inf))

    def has_far_sides(self) -> bool:
        """Whether any finite row side or bound reaches `FAR` in absolute value."""
        return self.largest_side() >= FAR

    def without_far_sides(self) -> LinearProgram:
        """The relaxation without the row sides and bounds that `near_sides` drops."""
        if not self.has_far_sides():
            return self
        lower, upper = near_sides(self.lower, self.upper)
        row_lower, row_upper = near_sides(self.row_lower, self.row_upper)
        return replace(self, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)

    def shifted(self, origin: Floats) -> LinearProgram:
        """The program in x - origin, with its rows widened by the rounding error of the shift."""
        values = self.matrix @ origin
        inexact = np.where(origin == 1, 0.0, np.abs(origin))  # A big-M times 1 is exact.
        rounding = ROUNDING / 16 * (abs(self.matrix) @ inexact)  # About 3 machine epsilons.
        return replace(
            self,
            offset=self.offset + float(self.cost @ origin),
            lower=self.lower - origin,
            upper=self.upper - origin,
            row_lower=self.row_lower - values - rounding,
            row_upper=self.row_upper - values + rounding,
        )

    def rescaled(self, scales: Floats) -> LinearProgram:
        """The program in the scaled variables x / scales."""
        matrix = self.matrix.with_data(self.matrix.data * scales[self.matrix.indices])
        lower, upper = self.lower / scales, self.upper / scales
        return replace(self, cost=self.cost * scales, lower=lower, upper=upper, matrix=matrix)

    def with_rows_times(self, factors: Floats) -> LinearProgram:
        """The same program, with each row multiplied by its positive factor."""
        matrix = self.matrix.with_data(self.matrix.data * factors[self.matrix.rows])
        sides = self.row_lower * factors, self.row_upper * factors
        return replace(self, matrix=matrix, row_lower=sides[0], row_upper=sides[1])

    def recession_cone(self) -> LinearProgram:
        """The program over the recession cone: each finite row side and bound becomes 0."""
        lower, upper, row_lower, row_upper = (
            np.where(np.isinf(sides), sides, 0.0)
            for sides in (self.lower, self.upper, self.row_lower, self.row_upper)
        )
        return replace(
            self, offset=0.0, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper
        )

    def elastic(self) -> LinearProgram:
        """The elastic program, which minimises the total violation of the rows."""
        height = self.matrix.shape[0]
        wider = self.without_cost().with_columns(np.full(2 * height, np.inf))
        wider.cost[len(self.cost) :] = 1.0
        own, each = self.matrix, np.arange(height)
        matrix = Matrix.of_entries(
            np.concatenate([own.rows, each, each]),
            np.concatenate([own.indices, own.width + np.arange(2 * height)]),
            np.concatenate([own.data, np.repeat([1.0, -1.0], height)]),
            wider.matrix.shape,
        )
        return replace(wider, matrix=matrix)


def near_sides(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Make each bound infinite that lies `FAR` or more beyond both zero and the opposite bound."""
    return (
        np.where(lower <= np.minimum(upper, 0.0) - FAR, -np.inf, lower),
        np.where(upper >= np.maximum(lower, 0.0) + FAR, np.inf, upper),
    )
