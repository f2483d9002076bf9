"""A lowered relaxation of a nested program, which is tightened at its own solutions.

Each convex function f is replaced by an epigraph variable η, and each cut is a row η >= cut. Cuts
only add rows, so the next LP starts from the last one's basis. Without means of maxima and without
convex nodes, the relaxation is exact.
"""

from copy import copy
from dataclasses import replace

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.arrays.sparse import add_up
from pyomo_uncertain.expressions.convex import NEGLIGIBLE, NodeValues
from pyomo_uncertain.expressions.graph import below
from pyomo_uncertain.expressions.summands import Summand
from pyomo_uncertain.program.check import TOLERANCE
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.program.nested import NestedProgram
from pyomo_uncertain.program.scaling import power_of_two
from pyomo_uncertain.reductions.bound_propagation import box_bound
from pyomo_uncertain.reductions.epigraphs import EpigraphForm
from pyomo_uncertain.reductions.outer_approximation.bezier import BezierBound
from pyomo_uncertain.reductions.outer_approximation.cuts import CutPool, cut_rows, with_rows
from pyomo_uncertain.reductions.outer_approximation.means import JensenGrids
from pyomo_uncertain.reductions.outer_approximation.scaling import fitted_columns, significant_sizes
from pyomo_uncertain.reductions.outer_approximation.squares import Squares
from pyomo_uncertain.reductions.outer_approximation.underestimators import Underestimation

# The size of η is |f| plus this share of f's summands, so that it exceeds f's rounding error.
_SHARE_OF_SUMMANDS = 1e-5
# η is scaled to about this value, at which HiGHS's tolerance of 1e-7 is less than 1e-9 of it.
_SCALED_SIZE = 2.0**8
# A mean can all but vanish at a point. So η's scale is at least this share of its cuts' entries.
_FINEST = 2.0**-36
# A fitted scale factor may be this far below its column's values, and a size may drift as far.
_ROOM = 2.0**10
# A tangent to a square that exceeds its η by this factor would be too steep beside the other cuts.
_OVERSHOOT = 2.0**10
_SOLVER_TOLERANCE = 1e-7  # The usual one on a reduced cost.
# A tangent at a square this many times its present size is dropped. Its constant would pass for
# inf.
_FARTHEST = 2.0**80
# The rows' scale factors are multiplied by the first, down to the second, where rounding takes
# over.
_TIGHTER, _TIGHTEST = 2.0**-6, 2.0**-12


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
        self._squares = Squares.of(self._lowering.squares, self._nodes, len(self._graph.nodes))
        # For each η: its size, its function's value at the last point, and what the cut gained.
        self._sizes = self._values = self._gains = np.zeros(len(self._nodes))
        self._fitted: tuple[Floats, Floats] | None = None  # The squares' sizes, and the factors.
        self._tightened = 1.0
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

    @property
    def box_bound(self) -> float:
        """The lower bound on the cost that the variables' bounds prove by themselves."""
        return box_bound(self.source.without_graph) + self._lowering.least_cost

    @property
    def lost_cost(self) -> float:
        """By how much a solver's bound may be too high, since it cannot resolve a part of the cost.

        That happens while a square is so large that no one scale suits all parts.
        """
        if not len(self._squares.variables):
            return 0.0
        sizes, scales = self.program.sizes(), self.program.best_scales
        parts = (sizes.size * scales.columns[sizes.column])[sizes.row == sizes.layout.objective]
        is_lost = parts.min(initial=np.inf) < TOLERANCE * scales.cost
        return _SOLVER_TOLERANCE * scales.cost if is_lost else 0.0

    @property
    def row_scales(self) -> Floats:
        """The rows' scale factors, before any tolerances were tightened."""
        return self.program.best_scales.rows / self._tightened

    def first_point(self, guess: Floats | None) -> Floats:
        """Where to take the first cuts: at the guess, or with each scaled variable near 1."""
        source = self.source
        if guess is None:
            sizes = np.zeros(len(self._nodes))
            if len(self._squares.variables):
                origin = np.clip(0.0, source.lower, source.upper)
                sizes = significant_sizes(source, origin, source.node_values(origin))[self._nodes]
            guess = self.form.plan_of(self._column_scales(sizes))
        return np.clip(guess, source.lower, source.upper)

    def linearised(self, x: Floats) -> "Relaxation":
        """A copy in which each summand that is not convex is linearised at a point.

        Each `refine` of the copy linearises again at the new point. The copy proves no bound.
        """
        other = copy(self)
        other._bezier, other._jensen, other._pool = {}, self._jensen.copy(), copy(self._pool)
        other._linearised_at = self.source.node_values(x)
        other._lower()
        other.seed(x)
        return other

    def seed(self, x: Floats) -> None:
        """Add the first cuts, at any point, so that no epigraph variable is free."""
        at = self.source.node_values(x)
        self._add_cuts(x, self._without_overshoot(x, at, np.zeros(len(self._nodes))))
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
            has_cuts, has_bounds = self._add_ray_cuts(at), False
        else:
            x = self.form.plan_of(point)
            has_cuts = self._add_cuts(x, self._without_overshoot(x, at, eta))
            shortfalls = np.minimum(self._values - eta, self._gains)
            shortfalls /= np.where(self._sizes, self._sizes, 1.0)
            has_bounds = self._jensen.refine(self._lowering.subintervals, shortfalls, at)
        if self._linearised_at is not None:
            self._linearised_at = at
        if has_bounds or any(are_changed) or self._linearised_at is not None:
            self._lower()
        self._update()
        return has_cuts or any(are_changed)

    def tighten_tolerances(self) -> bool:
        """Scale all rows more finely, for when a solver's tolerances hide what the cuts gain.

        False means that they are as fine as can be.
        """
        if self._tightened <= _TIGHTEST:
            return False
        self._tightened *= _TIGHTER
        self._update()
        return True

    def _lower(self) -> None:
        lowering = Underestimation(self.source, self._bezier, self._jensen, self._linearised_at)
        self._lowering, self.form, self._fitted = lowering, lowering.lower(), None
        self._columns = self.form.indices[lowering.columns]
        images = [lowering.images.get(index, {}) for index in range(len(self._graph.nodes))]
        self._images = self.form.affine(images if lowering.columns else [])

    def _without_overshoot(self, x: Floats, at: NodeValues, eta: Floats) -> NodeValues:
        """Move each d whose square is far above what the relaxation has allowed for it.

        That allowance is its η. For an η of 0, it lies halfway, in logarithms, to the size at which
        the square would match the other parts of its functions. The tangent there cuts the point
        off too, is flatter, and is nearer to the optimum.
        """
        squares, values, sizes = self._squares, at.values.copy(), at.sizes.copy()
        true, eta = at.values[squares.nodes], eta[squares.variables]
        noise = TOLERANCE * self.program.best_scales.columns[self._columns[squares.variables]]
        values[squares.nodes] = eta = np.where(eta > noise, eta, 0.0)
        if not np.any(true > _OVERSHOOT * eta):
            return at
        least = significant_sizes(self.source, x, replace(at, values=values))[squares.nodes]
        allowed = np.where(eta > 0, np.maximum(eta, least), np.sqrt(least * true))
        is_far = (true > _OVERSHOOT * allowed) & (allowed > 0)
        values[squares.nodes], roots = np.where(is_far, allowed, true), squares.roots[is_far]
        sizes[roots] *= np.sqrt(allowed[is_far]) / values[roots]
        values[roots] = np.sqrt(allowed[is_far])
        return replace(at, values=values, sizes=sizes)

    def _cuts(self, at: NodeValues, square_at: Floats) -> tuple[Affine, Floats]:
        """A cut for each η, and η's size. The squares' tangents touch at `square_at`."""
        nodes, squares, functions = self._nodes, self._squares, self._lowering.functions
        order = np.concatenate([*map(np.array, functions.values()), squares.variables])
        cuts = Affine.stacked([*(f.cuts(at) for f in functions), squares.tangents(square_at)])
        cuts = cuts.take(np.argsort(order))
        # The η of one node share their average size, since one of them may be zero.
        each = np.abs(cuts(at.values)) + _SHARE_OF_SUMMANDS * cuts.size(at.sizes)
        return cuts, add_up(nodes, each, len(at.sizes))[nodes] / np.bincount(nodes)[nodes]

    def _add_cuts(self, x: Floats, at: NodeValues) -> bool:
        """Add a cut for each η whose cuts so far fall short of its function. False means none."""
        nodes, squares = self._nodes, self._squares
        if not len(nodes):
            return False
        cuts, sizes = self._cuts(at, at.values[squares.roots])
        roots = at.values[squares.roots] + _SHARE_OF_SUMMANDS * at.sizes[squares.roots]
        sizes[squares.variables], sizes[squares.root_variables] = roots**2, roots
        least = significant_sizes(self.source, x, at)[nodes] / np.bincount(nodes)[nodes]
        usual = _ROOM * self._column_scales(np.maximum(sizes, least))[self._columns]
        usual[squares.variables] = usual[squares.root_variables] ** 2
        sizes = np.maximum(sizes, np.minimum(least, usual))
        self._sizes, self._values = np.where(sizes > 0, sizes, self._sizes), cuts(at.values)
        self._gains = self._pool.add(cuts, np.arange(len(nodes)), at.values, NEGLIGIBLE * sizes)
        # A square is free below half of its least tangent's d, and an LP would try such squares
        # only a few at a time. So each gets a tangent near its size, whatever its value is.
        self._add_tangents(np.sqrt(sizes[squares.variables]))
        return bool(self._gains.any())

    def _add_ray_cuts(self, slopes: NodeValues) -> bool:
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
        scales = self.program.best_scales.columns[self._columns[squares.root_variables]]
        roots = np.where(grows, 4 * np.maximum(steepest, scales), 0.0)
        self._add_tangents(roots)
        self._sizes = self._sizes.copy()
        self._sizes[squares.variables[grows]] = roots[grows] ** 2
        self._sizes[squares.root_variables[grows]] = roots[grows]
        return bool(gains.any() or grows.any())

    def _add_tangents(self, roots: Floats) -> None:
        """Give each square its tangent at these d, if its cuts miss over 1/4 of its value there."""
        squares = self._squares
        point = squares.node_values(roots)
        self._pool.add(squares.tangents(roots), squares.variables, point, roots**2 / 4)

    def _column_scales(self, sizes: Floats) -> Floats:
        """The fitted scale factors of the columns, given the size of each η."""
        squares, own = self._squares, sizes[self._squares.variables]
        if not len(self._nodes):
            return self.form.program.best_scales.columns
        if self._fitted is not None:
            earlier, scales = self._fitted
            if np.all((own <= _ROOM * earlier) & (earlier <= _ROOM * own) | (own == 0)):
                return scales
        deviations = self._lowering.deviations
        none = self._pool.cuts.first(0)
        slopes = Affine.stacked([none, *(each.greatest_slopes for each in deviations.values())])
        links = cut_rows(slopes, self._images, self._columns[list(deviations)])
        columns = self._columns[np.append(squares.variables, squares.root_variables)]
        scales = fitted_columns(self.form.program, links, columns, np.append(own, np.sqrt(own)))
        self._fitted = own, scales
        return scales

    def _update(self) -> None:
        """Add the cuts to the lowered program as rows, and scale each η by its size."""
        program = self._with_cuts() if len(self._pool.variables) else self.form.program
        scales = replace(program.best_scales, rows=program.best_scales.rows * self._tightened)
        self.program = replace(program, best_scales=scales)

    def _with_cuts(self) -> LoweredProgram:
        least = np.zeros(len(self._nodes))
        least[self._squares.variables] = -_FARTHEST * self._sizes[self._squares.variables]
        self._pool.drop_below(least)
        variables = self._pool.variables
        scales, is_known = self._column_scales(self._sizes).copy(), self._sizes > 0
        scales[self._columns[is_known]] = power_of_two(self._sizes[is_known] / _SCALED_SIZE)
        rows = cut_rows(self._pool.cuts, self._images, self._columns[variables])
        entries = np.abs(rows.matrix.data) * scales[rows.matrix.indices]
        least = _FINEST * power_of_two(entries.clip(_FINEST**4), np.ceil)  # No log of 0.
        np.maximum.at(scales, self._columns[variables[rows.entry_rows]], least)
        return with_rows(self.form.program, rows, self._owners[variables], scales)
