"""Model rotation: from one point that shows a row to be needed, derive such points for others.

A row of an infeasible set is needed if some point violates only that row. Move one variable until
the row holds. If just one other row is violated then, that one is needed too, and so on. In a long
chain or under one budget, that saves an LP for nearly every row.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain.arrays.linear_program import LinearProgram
from pyomo_uncertain.arrays.sparse import Matrix

# A scaled row may be violated by this, as in the check of an LP's point.
_TOLERANCE = 1e-9
# A variable in more rows than this seldom breaks only one, and takes long to try.
_LONGEST_COLUMN = 20
# A row that is known to be needed may lead on to new ones. So many are tried for each point.
_MOST_REVISITS = 3


class Rotation:
    """Rotates points of one LP, and remembers the rows that it has shown to be needed."""

    def __init__(self, lp: LinearProgram) -> None:
        self._lp = lp
        self._rows, self._columns = _lists(lp.matrix), _lists(lp.matrix.transposed())
        self._lower, self._upper = lp.lower.tolist(), lp.upper.tolist()
        self._is_needed = np.zeros(len(self._rows), dtype=bool)

    def needed(self, x: Floats, row: int, others: Bools) -> Bools:
        """The rows shown to be needed so far. `x` satisfies all `others`, but not `row`."""
        lp, values = self._lp, self._lp.matrix @ x
        is_held = others.copy()
        is_held[row] = True
        low, high = (
            np.where(is_held, lp.row_lower, -np.inf),
            np.where(is_held, lp.row_upper, np.inf),
        )
        # What the LP has left of a violation is allowed to stay.
        self._low = np.where(others, np.minimum(low, values), low).tolist()
        self._high = np.where(others, np.maximum(high, values), high).tolist()
        self._x, self._values = x.tolist(), values.tolist()
        self._is_needed[row], path, visited, revisits = True, [self._neighbours(row)], {row}, 0
        while path:
            if (other := next(path[-1], None)) is None:
                path.pop()
            elif other not in visited and (not self._is_needed[other] or revisits < _MOST_REVISITS):
                revisits += bool(self._is_needed[other])
                self._is_needed[other] = True
                visited.add(other)
                path.append(self._neighbours(other))
        return self._is_needed.copy()

    def _neighbours(self, row: int) -> Iterator[int]:
        """Each row that can take over this one's violation. The point is moved meanwhile."""
        x, values = self._x, self._values
        change = min(max(values[row], self._low[row]), self._high[row]) - values[row]
        for column, coefficient in self._rows[row]:
            entries, step = self._columns[column], change / coefficient
            is_within = self._lower[column] <= x[column] + step <= self._upper[column]
            if not is_within or len(entries) > _LONGEST_COLUMN:
                continue
            moved = {k: values[k] + a * step for k, a in entries}
            broken = [k for k, value in moved.items() if not self._holds(k, value)]
            if len(broken) == 1:
                before, x[column] = (x[column], {k: values[k] for k in moved}), x[column] + step
                self._assign(moved)
                yield broken[0]
                x[column] = before[0]
                self._assign(before[1])

    def _holds(self, row: int, value: float) -> bool:
        return bool(self._low[row] - _TOLERANCE <= value <= self._high[row] + _TOLERANCE)

    def _assign(self, values: dict[int, float]) -> None:
        for row, value in values.items():
            self._values[row] = value


def _lists(matrix: Matrix) -> list[list[tuple[int, float]]]:
    """Each row's (column, coefficient)."""
    matrix = matrix.without_zeros()
    entries = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
    starts = matrix.indptr.tolist()
    return [entries[start:stop] for start, stop in pairwise(starts)]
