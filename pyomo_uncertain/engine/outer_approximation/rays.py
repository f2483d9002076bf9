"""Decide whether a ray of a relaxation shows the nested program to be unbounded.

Cuts bring the relaxation's rays ever nearer to the program's recession cone, but from outside. So
the trend δ from one ray r to the next is followed further, and each r + μ·δ is tried. The trend may
also be a free remedy for a row, as y is in variance(x) <= y when it costs nothing. That row then
stops no ray, and the program is unbounded along a curve s·r + μ(s)·δ, where μ outgrows s.

A direction is judged by the true functions' slopes far out on it, and by their values on the way.
"""

from collections.abc import Iterator

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain.arrays.linear_program import NOISE
from pyomo_uncertain.expressions.convex import NEGLIGIBLE
from pyomo_uncertain.expressions.graph import Op, below
from pyomo_uncertain.program.check import TOLERANCE, evaluate, slopes_along
from pyomo_uncertain.reductions.outer_approximation.relaxation import Relaxation

# The distances at which a ray's values are checked, in units of its base point's size.
_DISTANCES = (1e2, 1e4, 1e6, 1e8, 1e10)
# The values of μ for a ray. A trend that halves in each round has its limit at 1.
_TRENDS = (2.0, 30.0, 1e3, 1e6)
# The values of μ / s for a curve. A row that is not convex may hold at one and not at another.
_CURVE = (1e3, 1e6, 1e12, 1e30)
# A function falls along a direction if its slope is below minus this share of its summands' slopes.
_FALLING = 1e-7
# An entry of the trend below this share of the ray's entry is rounding noise.
_UNCHANGED = 1e-9


class RayCheck:
    """Checks the rays of one relaxation, as they come."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation = relaxation
        self._last: Floats | None = None  # The last ray, scaled so that the cost falls by 1 on it.

    def rows_to_hold(self, base_point: Floats, ray: Floats, error: float) -> Bools | None:
        """The rows that must hold at the base point for the program to be unbounded.

        It is None if no direction was found. A row may rise by the share `error` of its summands.
        """
        lines = _HalfLines(self._relaxation, base_point, error)
        found = (
            [lines.rows_to_hold(step, ignored) for step in steps]
            for steps, ignored in self._candidates(lines, ray)
        )
        proofs = (each for each in found if all(rows is not None for rows in each))
        return next((np.any(np.array(each), axis=0) for each in proofs), None)

    def _candidates(self, lines: "_HalfLines", ray: Floats) -> Iterator[tuple[list[Floats], Bools]]:
        """Each has some directions that must all pass, and the rows that do not count on them."""
        program, plan_of = self._relaxation.program, self._relaxation.form.plan_of
        scaled = np.abs(plan_of(ray / program.best_scales.columns))
        fall = -slopes_along(program, ray)[0][program.layout.objective]
        step = plan_of(ray) / (fall if fall > 0 else 1.0)
        last, self._last = self._last, step if fall > 0 else None
        yield [step], lines.no_rows
        is_noise = scaled <= NOISE * scaled.max(initial=0.0)
        if step[is_noise].any():
            yield [step := np.where(is_noise, 0.0, step)], lines.no_rows
        if last is None:
            return
        trend = np.where(np.abs(step - last) > _UNCHANGED * np.abs(step), step - last, 0.0)
        if trend.any():
            yield from (([step + mu * trend], lines.no_rows) for mu in _TRENDS)
            if (remedied := lines.remedied_by(trend)).any():
                yield [step + mu * trend for mu in _CURVE], remedied


class _HalfLines:
    """The half-lines from one base point. Its binaries choose the Disjuncts on all of them."""

    def __init__(self, relaxation: Relaxation, base_point: Floats, error: float) -> None:
        self._program = program = relaxation.source
        self._base, self._error = relaxation.form.plan_of(base_point), error
        self._column_scales = relaxation.form.plan_of(relaxation.program.best_scales.columns)
        self._row_scales = relaxation.row_scales(0.0)
        self._misses = evaluate(program, self._base).misses
        self.no_rows = np.zeros(program.layout.constraint_count, dtype=bool)

    def rows_to_hold(self, step: Floats, ignored: Bools) -> Bools | None:
        """If the cost falls for ever and no row stops that, the rows that do not fall."""
        step = self._normalised(step)
        found = self._trends(step, ignored)
        if found is None or not found[1] < -_FALLING:
            return None
        # A row that is not convex may be level far out, and yet have risen on the way.
        rows = ~(ignored | found[0])
        return None if any(self._has_risen(step * far)[rows].any() for far in _DISTANCES) else rows

    def remedied_by(self, step: Floats) -> Bools:
        """The rows that fall for ever along a direction, if no row nor the cost rises on it."""
        found = self._trends(self._normalised(step), self.no_rows)
        return self.no_rows if found is None or not found[1] <= 0 else found[0]

    def _normalised(self, step: Floats) -> Floats:
        """A step as large as the base point, without the entries that a bound would stop."""
        program, scales = self._program, self._column_scales
        step = np.where(np.isfinite(np.where(step > 0, program.upper, program.lower)), 0.0, step)
        length = np.abs(step / scales).max(initial=0.0) or 1.0
        return np.asarray(step / length * (1 + np.abs(self._base / scales).max(initial=0.0)))

    def _trends(self, step: Floats, ignored: Bools) -> tuple[Bools, float] | None:
        """The rows that fall, and the cost's slope over its summands'. None if a row rises."""
        program, counts = self._program, ~ignored & (self._misses > -np.inf)
        slopes, sizes = slopes_along(program, step)
        shares = slopes / np.where(sizes > 0, sizes, 1.0)
        own = shares[program.layout.constraints]
        upward = np.where(program.row_upper < np.inf, own, -np.inf)
        rises = np.maximum(upward, np.where(program.row_lower > -np.inf, -own, -np.inf))
        if not np.all(rises[counts] <= self._error) or self._has_growing_square(step, counts):
            return None
        return rises < -_FALLING, float(shares[program.layout.objective])

    def _has_risen(self, step: Floats) -> Bools:
        at = evaluate(self._program, self._base + step)
        tolerances = TOLERANCE * self._row_scales + self._error * at.row_sizes
        return ~(at.misses <= np.maximum(self._misses, 0.0) + tolerances)

    def _has_growing_square(self, step: Floats, rows: Bools) -> bool:
        """Whether one grows in these rows or the cost. However small, it will outgrow the rest."""
        graph, slopes = self._program.graph, self._program.node_values(step, is_ray=True)
        counts = np.append(rows, True)
        used = below(graph.nodes, (form for row, form in graph.functions.items() if counts[row]))
        squares = (graph.nodes[k].forms[0] for k in used if graph.nodes[k].op is Op.SQUARE)
        return any(d > NEGLIGIBLE * size for d, size in map(slopes.of, squares))
