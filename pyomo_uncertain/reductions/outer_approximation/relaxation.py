"""A lowered relaxation of a nested program, which is tightened at its own solutions.

Each convex function f is replaced by an epigraph variable η, which cuts hold from below. Cuts only
add rows and columns, so the next LP starts from the last one's basis. Without means of maxima and
without convex nodes, the relaxation is exact.
"""

from copy import copy
from dataclasses import replace

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.expressions.convex import NodeValues
from pyomo_uncertain.expressions.graph import below
from pyomo_uncertain.expressions.summands import Summand
from pyomo_uncertain.program.check import TOLERANCE
from pyomo_uncertain.program.nested import NestedProgram
from pyomo_uncertain.program.scaling import find_scales
from pyomo_uncertain.reductions.bound_propagation import box_bound
from pyomo_uncertain.reductions.epigraphs import EpigraphForm
from pyomo_uncertain.reductions.outer_approximation.bezier import BezierBound
from pyomo_uncertain.reductions.outer_approximation.cutting_planes import CuttingPlanes
from pyomo_uncertain.reductions.outer_approximation.means import JensenGrids
from pyomo_uncertain.reductions.outer_approximation.scaling import LARGEST_VALUE
from pyomo_uncertain.reductions.outer_approximation.underestimators import Underestimation

# Each time, the rows' scale factors are multiplied by the first. Below the second, rounding errors
# would exceed the tolerances.
_TIGHTER, _TIGHTEST = 2.0**-6, 2.0**-12
_SOLVER_TOLERANCE = 1e-7  # The usual one on a reduced cost.


class Relaxation:
    """`program` is the relaxation of `source` as it stands, and `form` maps its solutions back."""

    form: EpigraphForm

    def __init__(self, source: NestedProgram) -> None:
        self.source, self._graph = source, source.graph
        self._bezier: dict[tuple[Summand, int], BezierBound] = {}
        self._jensen = JensenGrids()
        self._linearised_at: NodeValues | None = None
        self._lowering = Underestimation(source, self._bezier, self._jensen, None)
        self.form = self._lowering.lower()
        self._cuts = CuttingPlanes(self._lowering, self.form)
        self._tightened, self._is_refitted = 1.0, False
        self.is_exact = not self._lowering.nodes and not self._bezier
        self.program = self.form.program

    @property
    def is_convex(self) -> bool:
        """Whether every summand of a mean is convex."""
        return not self._bezier

    @property
    def is_incremental(self) -> bool:
        """Whether some cuts take the incremental form of segments.py."""
        return bool(self._lowering.operands)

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

        That happens while a square or a plan is so large that no one scale suits all parts.
        """
        if not self._lowering.nodes:
            return 0.0
        sizes, scales = self.program.sizes(), self.program.best_scales
        parts = (sizes.size * scales.columns[sizes.column])[sizes.row == sizes.layout.objective]
        is_lost = parts.min(initial=np.inf) < TOLERANCE * scales.cost or self._cuts.is_widened
        return _SOLVER_TOLERANCE * scales.cost if is_lost else 0.0

    def row_scales(self, row_sizes: Floats | float) -> Floats:
        """The scale factors by which to check the source's rows, given their sizes at a point.

        They are those of `program`, but neither tightened nor widened for an earlier, larger point.
        Nor may an auxiliary column make one greater than the row's own scale factor and size.
        """
        rows = self.source.layout.constraints
        scales = self.program.best_scales.rows[rows] / self._tightened
        if not self._lowering.nodes:
            return scales
        fitted = self._cuts.fitted_row_scales()[rows] + row_sizes / LARGEST_VALUE
        return np.minimum(np.minimum(scales, fitted), self.source.best_scales.rows + row_sizes)

    def first_point(self, guess: Floats | None) -> Floats:
        """Where to take the first cuts: at the guess, or with each scaled variable near 1."""
        guess = self.form.plan_of(self._cuts.first_scales()) if guess is None else guess
        return np.clip(guess, self.source.lower, self.source.upper)

    def linearised(self, x: Floats) -> "Relaxation":
        """A copy in which each summand that is not convex is linearised at a point.

        Each `refine` of the copy linearises again at the new point. The copy proves no bound.
        """
        other = copy(self)
        other._bezier, other._jensen, other._cuts = {}, self._jensen.copy(), self._cuts.copy()
        other._linearised_at = self.source.node_values(x)
        other._lower()
        other.seed(x)
        return other

    def seed(self, x: Floats) -> None:
        """Add the first cuts, at any point, so that no epigraph variable is free."""
        self._cuts.seed(x)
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
        columns = np.append(point, 0.0)[self.form.indices]
        are_changed = [
            bound.refine(at.values, columns, at.sizes[bound.summand.measure])
            for bound in self._bezier.values()
        ]
        scales = self.program.best_scales.columns
        if is_ray:
            has_cuts, has_bounds = self._cuts.add_along(point, at, scales), False
        else:
            has_cuts, shortfalls = self._cuts.add_at(point, at, scales)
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

    def switch_scaling(self) -> None:
        """Change between the usual scale factors and a plain fit to the program with its cuts."""
        self._is_refitted = not self._is_refitted
        self._update()

    def _lower(self) -> None:
        lowering = Underestimation(self.source, self._bezier, self._jensen, self._linearised_at)
        self._lowering, self.form = lowering, lowering.lower()
        self._cuts.attach(lowering, self.form)

    def _update(self) -> None:
        program = self._cuts.program()
        scales = find_scales(program.sizes()) if self._is_refitted else program.best_scales
        scales = replace(scales, rows=scales.rows * self._tightened)
        self.program = replace(program, best_scales=scales)
