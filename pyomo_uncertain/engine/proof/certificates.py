"""Check what is claimed of an LP, from its own numbers and whatever solver made the claim.

| Claim | Its certificate |
| --- | --- |
| nothing costs less than this | row duals |
| infeasible | a Farkas ray: row duals that prove a positive lower bound on the cost 0 |
| unbounded | a feasible point, and a ray from it along which the cost falls |

A sum that should be zero, such as the reduced cost of a basic column, never quite is. It counts as
zero only if it is tiny *relative to its summands*, so that changing each coefficient in its twelfth
digit would make it zero. That rule is invariant under scaling. A small coefficient that nothing
cancels is its own sum, and so it counts in full, times the range of its variable.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain.arrays.linear_program import NOISE, ROUNDING, LinearProgram
from pyomo_uncertain.arrays.sparse import add_up

# A scaled row may be violated by this fraction (HiGHS's default tolerance) of Σ|a·x|, clipped to
# these limits, so that a row of tiny summands gets a tiny tolerance. Rounding error comes on top.
_SHARE, _LEAST_ROOM, _MOST_ROOM = 1e-7, 1e-9, 5e-7


@dataclass(slots=True)
class DualBound:
    """A lower bound, valid up to the error `rounding`, with its row duals and reduced costs."""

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
        """The lower bound that any row duals prove by weak duality. It may be -inf.

        Reduced costs at the level of noise are zeroed only if the bound would miss the target.
        """
        return self._best_dual_bound(duals, self._lp.cost, self._lp.offset, target)

    def refutes(self, multipliers: Floats) -> bool:
        """Whether this sum of the rows cannot hold within the bounds."""
        dual_bound = self._best_dual_bound(multipliers, np.zeros(self._width), 0.0, math.inf)
        return dual_bound.value > dual_bound.rounding

    def residuals(self, multipliers: Floats) -> Floats:
        """The reduced costs of a claimed Farkas ray that should be 0, and 0 for the others."""
        reduced, parts = self._combined(multipliers)
        return np.where(np.abs(reduced) <= _SHARE * parts, reduced, 0.0)

    def unabsorbed(self, duals: Floats, cost: Floats | float) -> Floats:
        """The reduced costs that no finite bound absorbs, and 0 for the others and for noise."""
        lp = self._lp
        is_open = np.isinf(np.where(duals > 0, lp.row_lower, lp.row_upper))
        reduced, parts = self._combined(np.where(is_open, 0.0, duals))
        reduced, parts = reduced + cost, parts + np.abs(cost)
        is_unbounded = np.isinf(np.where(reduced > 0, lp.lower, lp.upper))
        return np.where(is_unbounded & (np.abs(reduced) > NOISE * parts), reduced, 0.0)

    def support(self, multipliers: Floats) -> tuple[Bools, Bools]:
        """The rows that a checked Farkas ray needs, and the lower and the upper bounds."""
        for ray in reversed(list(_denoised(multipliers))):
            found = self._dual_bound(ray, np.zeros(self._width), 0.0, math.inf)
            if found.value > found.rounding:
                break
        reduced, parts = self._combined(found.duals)
        return found.duals != 0, np.array([reduced, -reduced]) > NOISE * parts

    def has_crossed_sides(self) -> bool:
        """Whether one variable or one row is infeasible by itself, which needs no ray."""
        lp = self._lp
        is_empty = self._rows_at(np.ones(self._width))[1] == 0
        leaves_out_zero = (lp.row_lower > 0) | (lp.row_upper < 0)
        crossed_rows = (lp.row_lower > lp.row_upper) | (is_empty & leaves_out_zero)
        return bool(np.any(lp.lower > lp.upper) or crossed_rows.any())

    def is_feasible(self, x: Floats, rounding: float = ROUNDING / 2) -> bool:
        """Whether a point within the bounds satisfies the rows. `rounding` is a relative error."""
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
        for ray in _denoised(direction):
            values, parts = self._rows_at(ray)
            miss = np.maximum(cone.row_lower - values, values - cone.row_upper)
            falls = cone.cost @ ray < -NOISE * (np.abs(cone.cost) @ np.abs(ray))
            if falls and np.all(miss <= NOISE * parts):
                return True
        return False

    def _rows_at(self, x: Floats) -> tuple[Floats, Floats]:
        """Each row's value Σ a·x, and its Σ|a·x|."""
        parts = self._lp.matrix.data * x[self._column]
        return add_up(self._row, parts, self._height), add_up(self._row, abs(parts), self._height)

    def _combined(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """Each column's reduced cost -Σ y·a at the cost 0, and its Σ|y·a|."""
        matrix = self._lp.matrix
        return -matrix.combine_rows(multipliers), abs(matrix).combine_rows(np.abs(multipliers))

    def _best_dual_bound(
        self, duals: Floats, cost: Floats, offset: float, target: float
    ) -> DualBound:
        for candidate in _denoised(duals):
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


def _denoised(vector: Floats) -> Iterator[Floats]:
    """Candidate certificates: the vector, and then copies with relatively tiny entries zeroed."""
    yield vector
    sizes = np.abs(vector)
    for share in (1e-17, NOISE):  # The first is below machine epsilon.
        yield np.where(sizes > share * sizes.max(initial=0.0), vector, 0.0)
