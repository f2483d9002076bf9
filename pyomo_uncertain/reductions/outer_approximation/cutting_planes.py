"""Choose the cuts below each epigraph variable η, and the size by which each η is scaled."""

import math
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.arrays.sparse import add_up
from pyomo_uncertain.expressions.convex import NEGLIGIBLE, NodeValues
from pyomo_uncertain.program.check import TOLERANCE
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.program.scaling import scales_for_columns
from pyomo_uncertain.reductions.epigraphs import EpigraphForm
from pyomo_uncertain.reductions.outer_approximation.cut_pool import CutPool
from pyomo_uncertain.reductions.outer_approximation.cut_rows import CutRows
from pyomo_uncertain.reductions.outer_approximation.means import SubintervalMeans
from pyomo_uncertain.reductions.outer_approximation.scaling import (
    DRIFT,
    ColumnScales,
    significant_sizes,
)
from pyomo_uncertain.reductions.outer_approximation.squares import Squares
from pyomo_uncertain.reductions.outer_approximation.underestimators import Underestimation

# The size of η is |f| plus this share of f's summands, so that it exceeds f's rounding error.
_SHARE_OF_SUMMANDS = 1e-5
# A tangent to a square that exceeds its η by this factor would be too steep beside the other cuts.
_OVERSHOOT = 2.0**10
# A tangent at a square this many times its present size is dropped, before it passes for infinite.
# In the incremental form, all slopes share one row with η, so the second limit holds.
_FARTHEST, _FARTHEST_SEGMENT = 2.0**80, 2.0**32
# Bisection leaves a quarter of the shortfall in each round. If it leaves this much, it has stalled.
_STALLED = 0.4


class CuttingPlanes:
    """The cuts of one relaxation. They outlast its lowerings, each of which is `attach`ed."""

    def __init__(self, lowering: Underestimation, form: EpigraphForm) -> None:
        self._source, node_count = lowering.program, len(lowering.graph.nodes)
        self._nodes = np.array(lowering.nodes, dtype=np.int64)
        self._squares = Squares.of(lowering.squares, self._nodes, node_count)
        self._is_incremental = np.isin(np.arange(len(self._nodes)), list(lowering.operands))
        self._sizes = np.zeros(len(self._nodes))
        self._latest = np.zeros(node_count)  # The nodes' values at the last cuts.
        self._last: tuple[Floats | None, float] = None, math.inf  # A plan, and its shortfall.
        self._pool = CutPool(node_count)
        for function, own in lowering.functions.items():
            chosen = np.flatnonzero(self._is_incremental[own])
            if isinstance(function, SubintervalMeans) and len(chosen):
                for cuts in function.asymptotes(node_count):
                    self._pool.append(cuts.take(chosen), own.start + chosen)
        # These show the fit of the scale factors how each η is related to its operands.
        self._links = copy(self._pool)
        if deviations := lowering.deviations:
            slopes = Affine.stacked([each.greatest_slopes for each in deviations.values()])
            self._links.append(slopes, np.array(list(deviations)))
        self.attach(lowering, form)

    def attach(self, lowering: Underestimation, form: EpigraphForm) -> None:
        """From now on, add the cuts to this lowering of the same program."""
        self._functions, self._form = lowering.functions, form
        self._rows = CutRows(lowering, form)
        self._point: Floats | None = None  # The lowering's columns at the last solution.
        self._scales = ColumnScales(self._rows, self._links, self._squares)

    def copy(self) -> "CuttingPlanes":
        """A copy that gets cuts of its own."""
        other = copy(self)
        other._pool = copy(self._pool)
        return other

    def program(self) -> LoweredProgram:
        """The lowered program with the cuts, and with each η scaled by its size."""
        if not len(self._pool.variables):
            return self._form.program
        least, own = np.zeros(len(self._nodes)), self._squares.variables
        farthest = np.where(self._is_incremental[own], _FARTHEST_SEGMENT, _FARTHEST)
        least[own] = -farthest * self._sizes[own]
        self._pool.drop_below(least)
        return self._rows.program(
            self._pool, self._scales.at(self._sizes, self._widening_point), self._latest
        )

    @property
    def is_widened(self) -> bool:
        """Whether the last solution has made any column's scale factor greater."""
        at, point = partial(self._scales.at, self._sizes), self._widening_point
        return point is not None and not np.array_equal(at(point), at(None))

    @property
    def _widening_point(self) -> Floats | None:
        """The last solution, unless wider scales could hide a Disjunct's binary in a tolerance."""
        return None if self._source.graph.conditions else self._point

    def fitted_row_scales(self) -> Floats:
        """The scale factors that the lowering's own rows would have if no point had moved any."""
        columns = self._scales.at(self._sizes, None)
        return scales_for_columns(self._form.program.sizes(), columns).rows

    def first_scales(self) -> Floats:
        """The columns' scale factors before any point is known. Rows that limit a square count."""
        source, sizes = self._source, np.zeros(len(self._nodes))
        if len(self._squares.variables):
            origin = np.clip(0.0, source.lower, source.upper)
            sizes = significant_sizes(source, origin, source.node_values(origin))[self._nodes]
        return self._scales.fitted(sizes)

    def seed(self, x: Floats) -> None:
        """Add cuts at any point x."""
        if len(self._nodes):
            at, eta = self._source.node_values(x), np.zeros(len(self._nodes))
            self._add(x, self._without_overshoot(x, at, eta))

    def add_at(self, point: Floats, at: NodeValues, scales: Floats) -> tuple[bool, Floats]:
        """Cut off a solution of a program with these scale factors.

        Return whether any cut is new, and each η's relative distance below its function.
        """
        if not len(self._nodes):
            return False, np.zeros(0)
        x, eta = self._form.plan_of(point), point[self._rows.columns]
        denoised = np.where(eta > TOLERANCE * scales[self._rows.columns], eta, 0.0)
        moved = self._without_overshoot(x, at, denoised)
        self._point = point[self._form.program.layout.variables] if moved is at else None
        values, gains = self._add(x, moved)
        shortfalls = np.minimum(values - eta, gains) / np.where(self._sizes, self._sizes, 1.0)
        self._look_ahead(x, float(shortfalls[self._is_incremental].clip(0).sum()))
        return bool(gains.any()), np.where(self._is_incremental, 0.0, shortfalls)

    def add_along(self, ray: Floats, slopes: NodeValues, scales: Floats) -> bool:
        """Add the cuts far out along a ray. False means that none is new.

        Where a function grows at most linearly, the slopes serve as a point. A square outgrows
        every cut, so if its d grows, it gets a tangent four times as steep as its steepest.
        """
        nodes, squares = self._nodes, self._squares
        if not len(nodes):
            return False
        cuts, sizes = self._cuts(slopes, np.zeros(len(squares.variables)))
        gains = self._pool.add(cuts, np.arange(len(nodes)), slopes.values, NEGLIGIBLE * sizes)
        grows = squares.growing(slopes)
        steepest = self._pool.steepest(len(nodes), squares.roots)[squares.variables] / 2
        least = scales[self._rows.columns[squares.root_variables]]
        roots = np.where(grows, 4 * np.maximum(steepest, least), 0.0)
        self._add_tangents(roots)
        if grows.any():  # The next solution lies about where the ray reaches the new tangents.
            distance = np.min(roots[grows] / slopes.values[squares.roots[grows]])
            self._point = distance * ray[self._form.program.layout.variables]
        self._sizes = self._sizes.copy()
        self._sizes[squares.variables[grows]] = roots[grows] ** 2
        self._sizes[squares.root_variables[grows]] = roots[grows]
        return bool(gains.any() or grows.any())

    def _add(self, x: Floats, at: NodeValues) -> tuple[Floats, Floats]:
        """Cut each η whose cuts fall short at a point. Return the cuts' values and gains there."""
        nodes, squares = self._nodes, self._squares
        cuts, sizes = self._cuts(at, at.values[squares.roots])
        roots = at.values[squares.roots] + _SHARE_OF_SUMMANDS * at.sizes[squares.roots]
        sizes[squares.variables], sizes[squares.root_variables] = roots**2, roots
        # A function that nearly vanishes here is scaled by what it could add to its rows.
        least = significant_sizes(self._source, x, at)[nodes] / np.bincount(nodes)[nodes]
        usual = DRIFT * self._scales.fitted(np.maximum(sizes, least))[self._rows.columns]
        usual[squares.variables] = usual[squares.root_variables] ** 2
        sizes = np.maximum(sizes, np.minimum(least, usual))
        self._sizes, self._latest = np.where(sizes > 0, sizes, self._sizes), at.values
        gains = self._pool.add(cuts, np.arange(len(nodes)), at.values, NEGLIGIBLE * sizes)
        # A square is free below half of its least tangent's d, and an LP would try such squares
        # only a few at a time. So each gets a tangent near its size, whatever its value is.
        self._add_tangents(np.sqrt(sizes[squares.variables]))
        return cuts(at.values), gains

    def _cuts(self, at: NodeValues, square_at: Floats) -> tuple[Affine, Floats]:
        """A cut for each η, and η's size. The squares' tangents touch at `square_at`."""
        nodes, squares, functions = self._nodes, self._squares, self._functions
        order = np.concatenate([*map(np.array, functions.values()), squares.variables])
        cuts = Affine.stacked([*(f.cuts(at) for f in functions), squares.tangents(square_at)])
        cuts = cuts.take(np.argsort(order))
        # The η of one node share their average size, since one of them may be zero.
        each = np.abs(cuts(at.values)) + _SHARE_OF_SUMMANDS * cuts.size(at.sizes)
        return cuts, add_up(nodes, each, len(at.sizes))[nodes] / np.bincount(nodes)[nodes]

    def _add_tangents(self, roots: Floats) -> None:
        """Give each square its tangent at these d, if its cuts miss over 1/4 of its value there."""
        squares = self._squares
        point = squares.node_values(roots)
        self._pool.add(squares.tangents(roots), squares.variables, point, roots**2 / 4)

    def _look_ahead(self, x: Floats, shortfall: float) -> None:
        """If the functions of one node have stalled, also cut them beyond their last step.

        Each round halves a function's segment at the plan, which may lie beside a long one. Long
        segments look cheap, and the LP would try only a few of them in each round.
        """
        (last, last_shortfall), self._last = self._last, (x, shortfall)
        if last is None or not shortfall > _STALLED * last_shortfall:
            return
        source, own = self._source, np.flatnonzero(self._is_incremental)
        at = source.node_values(np.clip(x + 2 * (x - last), source.lower, source.upper))
        cuts, _ = self._cuts(at, at.values[self._squares.roots])
        self._pool.add(cuts.take(own), own, at.values, NEGLIGIBLE * self._sizes[own])

    def _without_overshoot(self, x: Floats, at: NodeValues, eta: Floats) -> NodeValues:
        """Move each d whose square is far above what the relaxation has allowed for it.

        That allowance is its η. For an η of 0, it lies halfway, in logarithms, to the size at which
        the square would match the other parts of its functions. The tangent there cuts the point
        off too, is flatter, and is nearer to the optimum.
        """
        squares, values, sizes = self._squares, at.values.copy(), at.sizes.copy()
        true, eta = at.values[squares.nodes], eta[squares.variables]
        if not np.any(true > _OVERSHOOT * eta):
            return at
        values[squares.nodes] = eta
        least = significant_sizes(self._source, x, replace(at, values=values))[squares.nodes]
        allowed = np.where(eta > 0, np.maximum(eta, least), np.sqrt(least * true))
        is_far = (true > _OVERSHOOT * allowed) & (allowed > 0)
        if not is_far.any():
            return at
        values[squares.nodes], roots = np.where(is_far, allowed, true), squares.roots[is_far]
        sizes[roots] *= np.sqrt(allowed[is_far]) / values[roots]
        values[roots] = np.sqrt(allowed[is_far])
        return replace(at, values=values, sizes=sizes)
