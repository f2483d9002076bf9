"""Spatial branch and bound, for a nested program with a nonconvex mean of a few variables.

The underestimator of such a mean can have hundreds of concave kinks, far too many to branch on. But
within a small box of its variables, the bounds decide nearly all of them. So boxes are bisected,
and bounded by one LP each, until a box has few kinks left or cannot hold a better plan. The
convex-concave procedure finds plans on the way, from the LPs' solutions.
"""

import heapq
import math
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.concave.relaxation import ChordRelaxation
from pyomo_uncertain.engine.highs.options import Tuning
from pyomo_uncertain.engine.outer_approximation.convex_concave import ConvexConcave, checked_start
from pyomo_uncertain.engine.outer_approximation.loop import OuterApproximation, solve_with_highs
from pyomo_uncertain.engine.proof.lp import solve_lp
from pyomo_uncertain.engine.search.attempt import Attempt, AttemptFailedError
from pyomo_uncertain.engine.search.gaps import relative_gap
from pyomo_uncertain.engine.search.incumbent import Incumbent
from pyomo_uncertain.engine.search.limits import Halt, Limits
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.engine.search.status import PROVED, Status
from pyomo_uncertain.engine.search.verdict import verdict
from pyomo_uncertain.engine.search_state import Request
from pyomo_uncertain.program.check import check_plan, given_plan_scales
from pyomo_uncertain.program.dual_values import DualValues
from pyomo_uncertain.program.nested import NestedProgram
from pyomo_uncertain.reductions.big_m import split_bounds_of
from pyomo_uncertain.reductions.crisp import CrispForm, crisp_form
from pyomo_uncertain.reductions.outer_approximation.relaxation import Relaxation

# The number of boxes grows exponentially, so bisection pays only for so many continuous variables,
# or for integers that have so many bits between them.
_FEW_VARIABLES, _FEW_BITS = 4, 14
# With at most this many concave kinks in a box, branching on their signs is faster.
_FEW_KINKS = 20
# A box with each side at most this share of its variable's range is solved, to limit the depth.
_NARROW = 2.0**-6
# A box that ends without a proof is bisected if it is this many times as wide as the plan is large.
_OVERSIZED = 8


@dataclass(order=True)
class _Box:
    bound: float
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)


def solve_nested(
    program: NestedProgram, settings: Settings, limits: Limits, request: Request
) -> Solution:
    """Solve by outer approximation, within spatial branch and bound if few variables need it."""
    relaxation = Relaxation(program)
    columns = relaxation.nonconvex_columns
    widths = (program.upper[columns] - program.lower[columns]).clip(0)
    is_few = len(columns) <= _FEW_VARIABLES or (
        program.integer[columns].all() and np.log2(widths + 1).sum() <= _FEW_BITS
    )
    if len(columns) and is_few:
        return _SpatialSearch(relaxation, settings, limits, request).solve()
    return OuterApproximation(relaxation, settings, limits, request).solve()


def nested_dual_values_at(program: NestedProgram, plan: Floats) -> DualValues | None:
    """The dual values of a nested program, if the plan is optimal."""
    checked = check_plan(program, plan, lambda at: given_plan_scales(program, at))
    if program.integer.any() or isinstance(checked, str):
        return None
    settings = Settings()
    found = solve_nested(program, settings, Limits(settings), Request(plan, wants_duals=True))
    gap = relative_gap(program.as_objective(checked.at.cost), found.bound)
    return found.dual_values if gap <= 2 * settings.gap else None


class _SpatialSearch:
    """Best-first search. `_closed` is the least bound of the boxes that have left the heap."""

    def __init__(
        self, root: Relaxation, settings: Settings, limits: Limits, request: Request
    ) -> None:
        # Only with a gap of at most 1 does a box's proof for a worse plan hold for the best too.
        self._settings = settings = replace(settings, gap=min(settings.gap, 1.0))
        self._program, self._root, self._columns = root.source, root, root.nonconvex_columns
        self._limits, self._wants_duals = limits, request.wants_duals
        self._request = Request(request.guess, start=request.start)
        self._incumbent = Incumbent(settings.gap, 0.0)
        self._open = [_Box(root.box_bound, root.source.lower, root.source.upper)]
        self._closed, self._trouble = math.inf, ""
        self._method = settings.method.replace("auto", "branch")
        self._local = ConvexConcave(root, settings, limits, self._request, solve_with_highs)

    def solve(self) -> Solution:
        incumbent = self._incumbent
        with suppress(Halt):
            incumbent.offer(checked_start(self._root, self._settings, self._request.start))
            incumbent.offer(self._local.from_scratch())
            while self._open and incumbent.cost > -math.inf:
                self._limits.check()
                children = self._visit(self._open[0])  # It stays in the heap if this raises.
                heapq.heappop(self._open)
                for child in children:
                    heapq.heappush(self._open, child)
        incumbent.raise_bound(min([self._closed, *(box.bound for box in self._open)]))
        solution = verdict(self._program, incumbent, self._method, self._limits, self._trouble)
        if solution.plan is not None and solution.status == Status.OPTIMAL and self._wants_duals:
            return replace(solution, dual_values=self._dual_values(solution.plan))
        return solution

    def _visit(self, box: _Box) -> list[_Box]:
        """Return the two halves of a box, or else close it."""
        incumbent = self._incumbent
        if box.bound < incumbent.cutoff:
            relaxation = Relaxation(self._program.within(box.lower, box.upper))
            box.bound = max(box.bound, relaxation.box_bound)
        if box.bound < incumbent.cutoff:
            form, shares = crisp_form(relaxation.program.scaled()), self._shares(box)
            is_narrow, widest = shares.max() <= _NARROW, int(self._columns[shares.argmax()])
            if len(form.concave) <= _FEW_KINKS or is_narrow:
                is_settled = self._solve_in_full(box, relaxation)
                if not is_settled and not is_narrow and self._is_oversized(box):
                    return self._bisect(box, widest)
            else:
                self._bound_by_chords(box, form)
                if box.bound < incumbent.cutoff:
                    return self._bisect(box, widest)
        self._closed = min(self._closed, box.bound)
        return []

    def _bound_by_chords(self, box: _Box, form: CrispForm) -> None:
        """Raise a box's bound by one LP, in which each concave kink is relaxed by its chord."""
        self._limits.start_node()
        attempt, scales = Attempt(self._settings, self._limits), form.program.scales
        try:
            bounds = split_bounds_of(form, form.lp)
            chords = ChordRelaxation(form, form.lp, bounds, attempt, Tuning())
            answer = solve_lp(chords.live, attempt, optional=True)
        except AttemptFailedError:
            return
        box.bound = max(box.bound, answer.bound * scales.cost)
        if answer.x is not None and box.bound < self._incumbent.cutoff and self._local.is_due():
            point = self._root.form.plan_of(answer.x[form.layout.variables] * scales.columns)
            self._incumbent.offer(self._local.from_point(point))

    def _solve_in_full(self, box: _Box, relaxation: Relaxation) -> bool:
        """Run outer approximation within a box. False means that it may hold a better plan."""
        incumbent, plan = self._incumbent, self._incumbent.x
        if plan is not None and np.all((box.lower <= plan) & (plan <= box.upper)):
            relaxation.bisect_at_kinks(self._program.node_values(plan))
        inner = OuterApproximation(relaxation, self._settings, self._limits, self._request)
        found = inner.solve(incumbent.cutoff)
        box.bound = max(box.bound, self._program.sense * found.bound)
        if incumbent.offer(inner.incumbent.plan or "") <= incumbent.cost:
            self._method = found.method
        if found.status == Status.UNBOUNDED:
            incumbent.set_unbounded()
        if found.status == Status.OPTIMAL:  # The box's proof must count in the verdict.
            incumbent.set_least_cost(max(incumbent.least_cost, inner.incumbent.least_cost))
        is_settled = found.status in PROVED or box.bound >= incumbent.cutoff
        if not is_settled:
            self._trouble = found.trouble
        return is_settled

    @property
    def _widths(self) -> Floats:
        """The range of each variable. Where that is infinite, its size in the best plan is used."""
        widths, plan = self._program.upper - self._program.lower, self._incumbent.x
        scales = np.ones(len(widths)) if plan is None else np.maximum(np.abs(plan), 1.0)
        return np.where(np.isfinite(widths), widths, scales)

    def _shares(self, box: _Box) -> Floats:
        """Each side's relative width. A side far out on an unbounded variable counts as 0."""
        columns = self._columns
        lower, upper, widths = box.lower[columns], box.upper[columns], self._widths[columns]
        has_ends = np.isfinite(self._program.upper - self._program.lower)[columns]
        distance = np.where(has_ends, 0.0, np.abs(np.clip(0.0, lower, upper)))
        shares = (upper - lower) / np.maximum(np.where(widths > 0, widths, 1.0), distance)
        return np.where(_NARROW * distance > widths, 0.0, shares)

    def _is_oversized(self, box: _Box) -> bool:
        """Whether a box is far wider than the best plan's size. Error margins grow with that."""
        plan = self._incumbent.x
        if plan is None:
            return False
        is_wide = box.upper - box.lower > _OVERSIZED * np.maximum(np.abs(plan), 1.0)
        return bool(is_wide[self._columns].any())

    def _bisect(self, box: _Box, column: int) -> list[_Box]:
        middle = _middle(box.lower[column], box.upper[column], self._widths[column])
        lower, upper = box.lower.copy(), box.upper.copy()
        lower[column] = upper[column] = middle
        if self._program.integer[column]:
            lower[column], upper[column] = math.floor(middle) + 1, math.floor(middle)
        return [_Box(box.bound, box.lower, upper), _Box(box.bound, lower, box.upper)]

    def _dual_values(self, plan: Floats) -> DualValues | None:
        """Solve again in a box with the plan in its middle, so that no side of it takes a dual."""
        program, columns = self._program, self._columns
        if program.integer.any():
            return None
        lower, upper = program.lower.copy(), program.upper.copy()
        reach = _NARROW * self._widths[columns]
        lower[columns] = np.maximum(lower[columns], plan[columns] - reach)
        upper[columns] = np.minimum(upper[columns], plan[columns] + reach)
        near = Relaxation(program.within(lower, upper))
        request = replace(self._request, wants_duals=True)
        found = OuterApproximation(near, self._settings, self._limits, request).solve()
        return found.dual_values and replace(found.dual_values, of_one_branch=True)


def _middle(lower: float, upper: float, width: float) -> float:
    """Where to bisect an interval. An infinite one is divided at 0, then in doubling steps."""
    if math.isfinite(lower) and math.isfinite(upper):
        return (lower + upper) / 2
    if lower < 0 < upper:
        return 0.0
    return 2 * (lower + width) if upper == math.inf else 2 * (upper - width)
