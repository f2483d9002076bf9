"""A crisp program with its names, as the writers of model files take it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_array

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.program.linear_program import LinearProgram

# The key of the cost among the rows.
COST = -1
Squares = dict[int, list[tuple[int, float]]]


@dataclass(frozen=True)
class Named:
    """A crisp program with legal names. `signs` and `sense` turn it back to face the user's way.

    `squares` adds to some rows, or to the cost, a multiple of the square of some columns.
    """

    lp: LinearProgram
    columns: list[str]
    rows: list[str]
    objective: str
    signs: Floats
    sense: float
    squares: Squares = field(default_factory=dict)

    def sides(self) -> Iterator[tuple[int, float, float, float]]:
        """(row, sign, lower, upper) for each row that has a side."""
        for row, sign in enumerate(self.signs.tolist()):
            ends = sign * self.lp.row_lower[row], sign * self.lp.row_upper[row]
            if not np.isinf(ends).all():
                yield row, sign, *(ends if sign > 0 else ends[::-1])


def with_squares(
    lp: LinearProgram, sums: dict[int, list[int]], norms: dict[int, list[int]]
) -> tuple[LinearProgram, Squares]:
    """Put its squares in place of each column in `sums`, and add a cone's row for each norm."""
    squares: Squares = {}
    if not sums and not norms:
        return lp, squares
    matrix, cost = lp.matrix.tocsc(copy=True), lp.cost.copy()
    for column, parts in sums.items():
        entries = slice(*matrix.indptr[column : column + 2])
        uses = zip(matrix.indices[entries].tolist(), matrix.data[entries].tolist(), strict=True)
        for row, weight in [*uses, (COST, float(cost[column]))]:
            if weight:
                squares.setdefault(row, []).extend((part, weight) for part in parts)
        matrix.data[entries] = cost[column] = 0.0
    matrix.eliminate_zeros()
    for row, (column, parts) in enumerate(norms.items(), len(lp.row_lower)):
        squares[row] = [*((part, 1.0) for part in parts), (column, -1.0)]
    cones, zeros = csr_array((len(norms), len(cost))), np.zeros(len(norms))
    return replace(lp, cost=cost, matrix=matrix.tocsr()).with_rows(
        cones, zeros - np.inf, zeros
    ), squares


def digits(value: float) -> str:
    """A number with all its digits, and no more."""
    return repr(float(value) + 0.0).removesuffix(".0")
