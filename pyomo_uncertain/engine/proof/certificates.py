"""Check what is claimed of an LP, from its own numbers and whatever solver made the claim.

| Claim | Its certificate |
| --- | --- |
| nothing costs less than this | row duals |
| infeasible | a Farkas ray: row duals that prove a positive floor under the cost 0 |
| unbounded | a feasible point, and a ray from it along which the cost falls |

A sum that should be zero, such as the reduced cost of a basic column, never quite is. It counts as
zero only if it is tiny *beside its own parts*, so that changing each coefficient in its twelfth
digit would make it zero. That rule knows no unit. A small coefficient that nothing cancels is the
whole of its sum, and so it counts in full, times the whole width of its variable.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.arrays.linear_program import NOISE, ROUNDING, LinearProgram
from pyomo_uncertain.arrays.sparse import add_up

# A point may miss a scaled row by this share of the row's parts, but within these two limits.
# So a row of tiny parts gets no more room than they deserve. Rounding comes on top.
_SHARE, _LEAST_ROOM, _MOST_ROOM = 1e-7, 1e-9, 5e-7


@dataclass(slots=True)
class DualBound:
    """Nothing costs less than `value`, but for `rounding`. It rests on these `duals`."""

    value: float
    rounding: float
    duals: Floats
    reduced: Floats


class Checker:
    """Checks certificates against an LP, whose numbers may be changed in place between checks."""

    def __init__(self, lp: LinearProgram) -> None:
        self._lp = lp
        self._height, self._width = lp.matrix.shape
        self._row = lp.matrix.rows
        self._column = lp.matrix.indices.astype(np.int64)

    def dual_bound(self, duals: Floats, target: float) -> DualBound:
        """The floor that any row duals prove. It is -inf where they prove none.

        Noise is looked for only if the floor would otherwise fall short of the target.
        """
        return self._best_dual_bound(duals, self._lp.cost, self._lp.offset, target)

    def refutes(self, multipliers: Floats) -> bool:
        """Whether this sum of the rows cannot hold within the bounds."""
        dual_bound = self._best_dual_bound(multipliers, np.zeros(self._width), 0.0, math.inf)
        return dual_bound.value > dual_bound.rounding

    def has_crossed_sides(self) -> bool:
        """Whether one variable or one row is infeasible by itself, which needs no ray."""
        lp = self._lp
        is_empty = self._rows_at(np.ones(self._width))[1] == 0
        leaves_out_zero = (lp.row_lower > 0) | (lp.row_upper < 0)
        crossed_rows = (lp.row_lower > lp.row_upper) | (is_empty & leaves_out_zero)
        return bool(np.any(lp.lower > lp.upper) or crossed_rows.any())

    def is_feasible(self, x: Floats, rounding: float = ROUNDING / 2) -> bool:
        """Whether a point within the bounds holds the rows, but for this share of their parts."""
        lp = self._lp
        values = lp.matrix @ x
        miss = np.maximum(lp.row_lower - values, values - lp.row_upper)
        if not self._height or miss.max() <= _LEAST_ROOM:
            return True
        parts = self._rows_at(x)[1]
        room = np.clip(_SHARE * parts, _LEAST_ROOM, _MOST_ROOM) + rounding * parts
        return bool(np.all(miss <= room))

    def is_ray(self, direction: Floats) -> bool:
        """Whether the cost falls for ever along a direction that no row or bound stops."""
        cone = self._lp.recession_cone()
        direction = np.clip(direction, cone.lower, cone.upper)
        for ray in _without_specks(direction):
            values, parts = self._rows_at(ray)
            miss = np.maximum(cone.row_lower - values, values - cone.row_upper)
            falls = cone.cost @ ray < -NOISE * (np.abs(cone.cost) @ np.abs(ray))
            if falls and np.all(miss <= NOISE * parts):
                return True
        return False

    def _rows_at(self, x: Floats) -> tuple[Floats, Floats]:
        """Each row's value, and the sum of the sizes of its parts."""
        parts = self._lp.matrix.data * x[self._column]
        return add_up(self._row, parts, self._height), add_up(self._row, abs(parts), self._height)

    def _best_dual_bound(
        self, duals: Floats, cost: Floats, offset: float, target: float
    ) -> DualBound:
        for candidate in _without_specks(duals):
            dual_bound = self._dual_bound(candidate, cost, offset, target)
            if dual_bound.value > -math.inf:
                break
        return dual_bound

    def _dual_bound(self, duals: Floats, cost: Floats, offset: float, target: float) -> DualBound:
        """cost @ x = duals @ rows + reduced @ x, and each product is least at one of its sides."""
        lp = self._lp
        sides = np.where(duals > 0, lp.row_lower, lp.row_upper)
        is_open = np.isinf(sides)
        sides[is_open], duals = 0.0, np.where(is_open, 0.0, duals)
        products = lp.matrix.data * duals[self._row]
        reduced = cost - np.bincount(self._column, products, self._width)
        bounds = np.where(reduced > 0, lp.lower, lp.upper)
        bounds[reduced == 0] = 0.0
        from_rows = float(duals @ sides) + offset
        value, size = from_rows + float(reduced @ bounds), float(abs(duals) @ abs(sides))
        if not value >= target:
            parts = np.bincount(self._column, abs(products), self._width) + abs(cost)
            bounds[abs(reduced) <= NOISE * parts] = 0.0
            value = from_rows + float(reduced @ bounds)
            size += float(parts @ abs(bounds))
        if math.isfinite(value):
            return DualBound(value, ROUNDING / 4 * (size + abs(value)), duals, reduced)
        return DualBound(-math.inf, 0.0, duals, reduced)


def _without_specks(vector: Floats) -> Iterator[Floats]:
    """The vector, and then less what rounding may have left in it. Each is only a candidate."""
    yield vector
    sizes = np.abs(vector)
    for share in (1e-17, NOISE):
        yield np.where(sizes > share * sizes.max(initial=0.0), vector, 0.0)
