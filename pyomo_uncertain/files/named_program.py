"""A crisp program with its names, as the writers of model files take it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.arrays.linear_program import LinearProgram
from pyomo_uncertain.arrays.sparse import Matrix
from pyomo_uncertain.files.nominal import unused_name

COST = -1  # The row index that stands for the objective.
# CBC fails on a name of 160 bytes, and a name may still get a number or `_lower` appended.
_MOST_NAME_BYTES = 140
Squares = dict[int, list[tuple[int, float]]]


class Row(NamedTuple):
    """A row of the file: `sign` times the program's row `position`, between two sides."""

    position: int
    name: str
    sign: float
    lower: float
    upper: float

    @property
    def kind(self) -> str:
        """E, G or L. A range counts as L."""
        return "E" if self.lower == self.upper else "G" if self.upper == math.inf else "L"

    @property
    def side(self) -> float:
        """The right-hand side."""
        return self.lower if self.upper == math.inf else self.upper


@dataclass(frozen=True)
class NamedProgram:
    """A crisp program with legal names. `signs` and `sense` restore the user's signs.

    `squares[row]` lists pairs (column, weight), each of which adds weight·x[column]² to the row.
    """

    lp: LinearProgram
    columns: list[str]
    rows: list[str]
    objective: str
    signs: Floats
    sense: float
    squares: Squares = field(default_factory=dict)

    def written_rows(self, is_one_row: Callable[[float, float], bool]) -> Iterator[Row]:
        """The rows that have a finite side.

        A ranged row that fails `is_one_row(lower, upper)` becomes two: `name` and `name_lower`.
        """
        taken = {*self.rows, self.objective}
        for index, (name, sign) in enumerate(zip(self.rows, self.signs.tolist(), strict=True)):
            ends = sign * self.lp.row_lower[index], sign * self.lp.row_upper[index]
            lower, upper = ends if sign > 0 else ends[::-1]
            side_count = math.isfinite(lower) + math.isfinite(upper)
            if side_count == 2 and lower != upper and not is_one_row(lower, upper):
                yield Row(index, name, sign, -math.inf, upper)
                yield Row(index, unused_name(f"{name}_lower", taken), sign, lower, math.inf)
            elif side_count:
                yield Row(index, name, sign, lower, upper)


def with_squares(
    lp: LinearProgram, sums: dict[int, list[int]], norms: dict[int, list[int]]
) -> tuple[LinearProgram, Squares]:
    """Substitute Σ x[j]² for each key of `sums`, and add Σ x[j]² - t² <= 0 for each t in `norms`.

    Both map a column to its indices j. Return the linear part and the quadratic part.
    """
    squares: Squares = {}
    if not sums and not norms:
        return lp, squares
    matrix, cost = lp.matrix.transposed(), lp.cost.copy()
    for column, parts in sums.items():
        entries = slice(*matrix.indptr[column : column + 2])
        uses = zip(matrix.indices[entries].tolist(), matrix.data[entries].tolist(), strict=True)
        for row, weight in [*uses, (COST, float(cost[column]))]:
            if weight:
                squares.setdefault(row, []).extend((part, weight) for part in parts)
        matrix.data[entries] = cost[column] = 0.0
    for row, (column, parts) in enumerate(norms.items(), len(lp.row_lower)):
        squares[row] = [*((part, 1.0) for part in parts), (column, -1.0)]
    lp = replace(lp, cost=cost, matrix=matrix.without_zeros().transposed())
    cones, zeros = Matrix.zeros(len(norms), len(cost)), np.zeros(len(norms))
    return lp.with_rows(cones, zeros - np.inf, zeros), squares


def with_constant_column(named: NamedProgram) -> NamedProgram:
    """Make the cost's constant the cost of a last column, `constant`, that is fixed at 1.

    Readers of both formats drop a bare constant, take it for a name, or differ about its sign.
    A program without columns gets this one too, since a row cannot be written without any.
    """
    lp = named.lp
    if not lp.offset and named.columns:
        return named
    wider = replace(lp.with_columns(upper=np.ones(1)), offset=0.0)
    wider.cost[-1], wider.lower[-1] = lp.offset, 1.0
    name = unused_name("constant", set(named.columns))
    return replace(named, lp=wider, columns=[*named.columns, name])


def shortened(name: str) -> str:
    """The name, cut to a length that every reader takes."""
    return name.encode()[:_MOST_NAME_BYTES].decode(errors="ignore")


def digits(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(value) + 0.0).removesuffix(".0")
