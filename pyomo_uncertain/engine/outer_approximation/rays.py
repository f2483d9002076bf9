"""Decide whether a ray of a relaxation shows the nested program to be unbounded.

Cuts bring the relaxation's rays ever nearer to the program's recession cone, but from outside. So
the trend δ from one ray r to the next is followed further, and each r + μ·δ is tried. The trend may
also be a free remedy for a row, as y is in variance(x) <= y when it costs nothing. That row then
stops no ray, and the program is unbounded along a curve.

A direction is judged by the program's true values at points along it.
"""

from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain.arrays.linear_program import NOISE
from pyomo_uncertain.expressions.convex import NEGLIGIBLE
from pyomo_uncertain.expressions.graph import Op, below
from pyomo_uncertain.program.check import TOLERANCE, Evaluation, evaluate
from pyomo_uncertain.reductions.outer_approximation.relaxation import Relaxation

# Distances along a ray, in units of its base point's size. At the last two, constants no longer
# count, and each row and the cost are linear.
_DISTANCES = (1e2, 1e4, 1e6, 1e9, 1e10)
# The values of μ. A trend that halves in each round has its limit at 1.
_TRENDS = (2.0, 30.0, 1e3, 1e6)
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

        It is None if no direction was found. Far out, a row may be violated by the share `error` of
        its size.
        """
        relaxation, plan_of = self._relaxation, self._relaxation.form.plan_of
        scales = plan_of(relaxation.program.best_scales.columns)
        lines = _Lines(relaxation, plan_of(base_point), error)
        length = (1 + np.abs(lines.base / scales).max()) / (
            np.abs(plan_of(ray) / scales).max() or 1
        )
        step = length * plan_of(ray)
        near, far = (
            evaluate(relaxation.program, base_point + distance * length * ray).cost
            for distance in _DISTANCES[-2:]
        )
        fall = (near - far) / (_DISTANCES[-1] - _DISTANCES[-2])
        last, self._last = self._last, step / fall if fall > 0 else None
        none = np.zeros(relaxation.source.layout.constraint_count, dtype=bool)
        if (rows := lines.rows_to_hold(step, none)) is not None or last is None:
            return rows
        trend = step - fall * last
        trend[np.abs(trend) <= _UNCHANGED * np.abs(step)] = 0.0
        if not trend.any():
            return None
        found = (lines.rows_to_hold(step + mu * trend, none) for mu in _TRENDS)
        if (rows := next((each for each in found if each is not None), None)) is not None:
            return rows
        remedied = lines.remedied_by(trend)
        return lines.rows_to_hold(step + 1e3 * trend, remedied) if remedied.any() else None


@dataclass
class _Lines:
    """The half-lines from one base point."""

    relaxation: Relaxation
    base: Floats
    error: float

    def rows_to_hold(self, step: Floats, ignored: Bools) -> Bools | None:
        """If the cost falls for ever and no row stops that, the rows that do not fall."""
        ends = self._far_points(step, ignored)
        if ends is None or not ends[1].cost < ends[0].cost - _FALLING * ends[1].cost_size:
            return None
        rows = ~(ignored | self._falling(*ends))
        # A row that is not convex may be level far out, and yet have risen on the way.
        start = evaluate(self.relaxation.source, self.base)
        between = (self._at(step, distance) for distance in _DISTANCES[:-2])
        return None if any(self._has_risen(at, start)[rows].any() for at in between) else rows

    def remedied_by(self, step: Floats) -> Bools:
        """The rows that fall for ever along a direction, if no row nor the cost rises on it."""
        none = np.zeros(self.relaxation.source.layout.constraint_count, dtype=bool)
        ends = self._far_points(step, none)
        if ends is None or not ends[1].cost <= ends[0].cost + NOISE * ends[1].cost_size:
            return none
        return self._falling(*ends)

    def _far_points(self, step: Floats, ignored: Bools) -> tuple[Evaluation, Evaluation] | None:
        """The two farthest points' values, unless a row or the cost will rise without limit."""
        far = self._at(step, _DISTANCES[-1])
        near = self._at(step, _DISTANCES[-2])
        counts = ~ignored & (far.misses > -np.inf)
        rises = ~(self._rises(near, far) <= self._tolerances(far))
        if rises[counts].any() or self._has_growing_square(step, counts):
            return None
        return near, far

    def _rises(self, near: Evaluation, far: Evaluation) -> Floats:
        """How far each row moves towards a finite side, from one point to the next."""
        program, change = self.relaxation.source, far.rows - near.rows
        upward = np.where(program.row_upper < np.inf, change, -np.inf)
        return np.maximum(upward, np.where(program.row_lower > -np.inf, -change, -np.inf))

    def _falling(self, near: Evaluation, far: Evaluation) -> Bools:
        return self._rises(near, far) < -_FALLING * far.row_sizes

    def _at(self, step: Floats, distance: float) -> Evaluation:
        return evaluate(self.relaxation.source, self.base + distance * self._within_bounds(step))

    def _within_bounds(self, step: Floats) -> Floats:
        program = self.relaxation.source
        is_stopped = np.isfinite(np.where(step > 0, program.upper, program.lower))
        return np.where(is_stopped, 0.0, step)

    def _has_risen(self, at: Evaluation, start: Evaluation) -> Bools:
        return ~(at.misses <= np.maximum(start.misses, 0.0) + self._tolerances(at))

    def _tolerances(self, at: Evaluation) -> Floats:
        constraints = self.relaxation.source.layout.constraints
        scales = self.relaxation.program.best_scales.rows[constraints]
        return TOLERANCE * scales + self.error * at.row_sizes

    def _has_growing_square(self, step: Floats, rows: Bools) -> bool:
        """Whether one grows in these rows or the cost. However small, it will outgrow the rest."""
        program, graph = self.relaxation.source, self.relaxation.source.graph
        slopes = program.node_values(self._within_bounds(step), is_ray=True)
        counts = np.append(rows, True)
        used = below(graph.nodes, (form for row, form in graph.functions.items() if counts[row]))
        squares = (graph.nodes[k].forms[0] for k in used if graph.nodes[k].op is Op.SQUARE)
        return any(d > NEGLIGIBLE * size for d, size in map(slopes.of, squares))
