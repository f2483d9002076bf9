"""A lowered relaxation of a nested program, which is tightened at its own solutions.

Each convex function f is replaced by an epigraph variable η, and each cut is a row η >= cut. Cuts
only add rows, so the next LP starts from the last one's basis. Without means of maxima and without
convex nodes, the relaxation is exact.
"""

import math
from copy import copy
from dataclasses import replace

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.arrays.linear_program import LARGE
from pyomo_uncertain.arrays.sparse import add_up
from pyomo_uncertain.expressions.convex import NEGLIGIBLE, NodeValues, Square
from pyomo_uncertain.expressions.graph import below
from pyomo_uncertain.expressions.summands import Summand
from pyomo_uncertain.program.check import TOLERANCE
from pyomo_uncertain.program.nested import NestedProgram
from pyomo_uncertain.program.scaling import find_scales, power_of_two
from pyomo_uncertain.reductions.epigraphs import EpigraphForm
from pyomo_uncertain.reductions.outer_approximation.bezier import BezierBound
from pyomo_uncertain.reductions.outer_approximation.cuts import CutPool, with_rows
from pyomo_uncertain.reductions.outer_approximation.means import JensenGrids
from pyomo_uncertain.reductions.outer_approximation.underestimators import Underestimation

# The size of η is |f| plus this share of f's summands, so that it exceeds f's rounding error.
_SHARE_OF_SUMMANDS = 1e-5
# η is scaled to about this value, at which HiGHS's tolerance of 1e-7 is less than 1e-9 of it.
_SCALED_SIZE = 2.0**8
# A mean can all but vanish at a point. So η's scale is at least this share of its cuts' entries.
_FINEST = 2.0**-36
# A cut to a square that exceeds its η by this factor would be too steep for HiGHS beside the rest.
_OVERSHOOT = 2.0**20


class Relaxation:
    """`program` is the relaxation of `source` as it stands, and `form` maps its solutions back."""

    form: EpigraphForm

    def __init__(self, source: NestedProgram) -> None:
        self.source, self._graph = source, source.graph
        self._bezier: dict[tuple[Summand, int], BezierBound] = {}
        self._jensen = JensenGrids()
        self._linearised_at: NodeValues | None = None
        self._lower()
        self._nodes = np.array(self._lowering.nodes, dtype=np.int64)
        self._owners = np.array([self._graph.owners[k] for k in self._lowering.nodes], np.int64)
        self._pool = CutPool(len(self._graph.nodes))
        # For each η: its size, its function's value at the last point, and what the cut gained.
        self._sizes = self._values = self._gains = np.zeros(len(self._nodes))
        # Only a square grows faster than linearly. This maps its η to the node that is squared.
        functions = self._lowering.functions.items()
        self._roots = {own[0]: f.root for f, own in functions if isinstance(f, Square)}
        self.is_exact = not len(self._nodes) and not self._bezier
        self.program = self.form.program

    @property
    def is_convex(self) -> bool:
        """Whether every summand of a mean is convex."""
        return not self._bezier

    @property
    def nonconvex_columns(self) -> Ints:
        """The variables on which the nonconvex summands depend."""
        graph, forms = self._graph, [summand.form for summand, _ in self._bezier]
        nodes = graph.columns.keys() & below(graph.nodes, forms)
        return np.array([graph.columns[k] for k in sorted(nodes)], np.int64)

    def linearised(self, at: NodeValues) -> "Relaxation":
        """A copy in which each summand that is not convex is linearised at a point.

        Each `refine` of the copy linearises again at the new point. The copy proves no bound.
        """
        other = copy(self)
        other._bezier, other._jensen, other._pool = {}, self._jensen.copy(), copy(self._pool)
        other._linearised_at = at
        other._lower()
        other.seed(at)
        return other

    def seed(self, at: NodeValues) -> None:
        """Add the first cuts, at any point, so that no epigraph variable is free."""
        self._add_cuts(at)
        self._update()

    def bisect_at_kinks(self, at: NodeValues) -> None:
        """Make the nonconvex summands exact at a good plan, whose cost the bound has to meet."""
        are_changed = [bound.bisect_at_kinks(at.values) for bound in self._bezier.values()]
        if any(are_changed):
            self._lower()
            self._update()

    def refine(self, point: Floats, at: NodeValues, *, is_ray: bool = False) -> bool:
        """Tighten at a solution, or along a ray, of `program`. False means that it is exact there.

        `at` holds the true values that belong to the point's variables.
        """
        columns, eta = np.append(point, 0.0)[self.form.indices], point[self._columns]
        are_changed = [
            bound.refine(at.values, columns, at.sizes[bound.summand.measure])
            for bound in self._bezier.values()
        ]
        if is_ray:
            has_cuts, has_bounds = self._add_cuts(at, is_ray=True), False
        else:
            # If η is far below d², the cut at d = √η separates the point too, and is flatter.
            # An η within a solver's tolerance of 0 is noise, and would give absurd scale factors.
            noise = TOLERANCE * self.program.best_scales.columns[self._columns]
            is_far = (eta > noise) & (_OVERSHOOT * eta < at.values[self._nodes])
            far = {k: eta[k] for k in self._roots if is_far[k]}
            has_cuts = self._add_cuts_at_squares(far, at) or self._add_cuts(at)
            shortfalls = np.minimum(self._values - eta, self._gains)
            shortfalls /= np.where(self._sizes, self._sizes, 1.0)
            has_bounds = self._jensen.refine(self._lowering.subintervals, shortfalls, at)
        if self._linearised_at is not None:
            self._linearised_at = at
        if has_bounds or any(are_changed) or self._linearised_at is not None:
            self._lower()
        self._update()
        return has_cuts or any(are_changed)

    def restart_at_sides(self, at: NodeValues) -> bool:
        """Start again, with cuts and scale factors for squares that have reached their rows' sides.

        With scale factors from a point far below it, such a side is too large for HiGHS. False
        means that no row limits a square.
        """
        limits = self._limits_of_squares()
        if not limits:
            return False
        self._pool = CutPool(len(self._graph.nodes))
        self._add_cuts_at_squares(limits, at)
        self._update()
        base, columns = self.form.program, find_scales(self.program.sizes()).columns
        base = replace(base, best_scales=replace(base.best_scales, columns=columns))
        self.form = replace(self.form, program=base)
        self._update()
        return True

    def _lower(self) -> None:
        lowering = Underestimation(self.source, self._bezier, self._jensen, self._linearised_at)
        self._lowering, self.form = lowering, lowering.lower()
        self._columns = self.form.indices[lowering.columns]
        images = [lowering.images.get(index, {}) for index in range(len(self._graph.nodes))]
        self._images = self.form.affine(images if lowering.columns else [])

    def _limits_of_squares(self) -> dict[int, float]:
        """For the η of each square v, the least s / c over its rows c·v + ... <= s."""
        program, least = self.source, np.full(len(self._graph.nodes), np.inf)
        for row, form in self._graph.functions.items():
            if row == program.layout.objective:
                continue
            for (_, node), c in form.items():
                side = program.row_upper[row] if c > 0 else program.row_lower[row]
                if (value := (side - program.b.constant[row]) / c) > 0:
                    least[node] = min(least[node], value)
        limits = least[self._nodes].tolist()
        return {k: limits[k] for k in self._roots if limits[k] < math.inf}

    def _add_cuts_at_squares(self, squares: dict[int, float], at: NodeValues) -> bool:
        """Take cuts and sizes as if the squares with these η had these values."""
        if not squares:
            return False
        values, sizes = at.values.copy(), at.sizes.copy()
        roots = [self._roots[k] for k in squares]
        values[roots] = sizes[roots] = np.sqrt(list(squares.values()))
        has_cuts = self._add_cuts(replace(at, values=values, sizes=sizes))
        self._sizes = np.where(np.isin(self._nodes, roots), values[self._nodes], self._sizes)
        return has_cuts

    def _add_cuts(self, at: NodeValues, *, is_ray: bool = False) -> bool:
        """Add a cut for each η whose cuts so far fall short of its function. False means none."""
        nodes, functions = self._nodes, self._lowering.functions.items()
        if not len(nodes):
            return False
        cuts = Affine.stacked(
            [f.ray_cuts(at, self._pool.of(own)) if is_ray else f.cuts(at) for f, own in functions]
        )
        self._values = cuts(at.values)
        # The η of one node share their average size, since one of them may be zero.
        each = np.abs(self._values) + _SHARE_OF_SUMMANDS * cuts.size(at.sizes)
        sizes = add_up(nodes, each, len(at.sizes))[nodes] / np.bincount(nodes)[nodes]
        if not is_ray:
            self._sizes = np.where(sizes > 0, sizes, self._sizes)
        self._gains = self._pool.add(cuts, at.values, NEGLIGIBLE * sizes)
        return bool(self._gains.any())

    def _update(self) -> None:
        """Add the cuts to the lowered program as rows, and scale each η by its size."""
        self.program, variables = self.form.program, self._pool.variables
        if not len(variables):
            return
        scales, is_known = self.program.best_scales.columns.copy(), self._sizes > 0
        scales[self._columns[is_known]] = power_of_two(self._sizes[is_known] / _SCALED_SIZE)
        rows = self._pool.rows(self._images, self._columns)
        entries = np.abs(rows.matrix.data) * scales[rows.matrix.indices]
        least = _FINEST * power_of_two(entries.clip(_FINEST**4), np.ceil)  # No log of 0.
        np.maximum.at(scales, self._columns[variables[rows.entry_rows]], least)
        # A cut's constant is as large as its square, and must not be taken for infinite.
        sides = np.abs([self.source.row_lower, self.source.row_upper])
        largest = sides.max(initial=LARGE, where=sides < np.inf)
        divisors = np.clip(np.abs(rows.constant), LARGE, largest) / LARGE
        rows = rows.times(1 / power_of_two(divisors, np.ceil))
        self.program = with_rows(self.program, rows, self._owners[variables], scales)
