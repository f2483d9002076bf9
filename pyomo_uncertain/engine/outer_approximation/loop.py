"""Outer approximation: solve a relaxation, add cuts at its solution, and repeat.

Each relaxation proves a bound, and each of its plans is offered at its true cost. Where a mean is
not convex, those plans may all be infeasible, and the convex-concave procedure finds others.
"""

import math
from dataclasses import replace
from functools import partial

from pyomo_uncertain.engine.affine.methods import solve_arrays
from pyomo_uncertain.engine.affine.solve import solve_by
from pyomo_uncertain.engine.outer_approximation.convex_concave import (
    AffineSolver,
    ConvexConcave,
    checked_start,
)
from pyomo_uncertain.engine.outer_approximation.iterate import Iterate
from pyomo_uncertain.engine.outer_approximation.rays import RayCheck
from pyomo_uncertain.engine.search.incumbent import Incumbent
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.log import SearchLog
from pyomo_uncertain.engine.search.settings import DEFAULT_GAP, Settings
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.engine.search.status import HALTS, Status
from pyomo_uncertain.engine.search.verdict import proved_status, verdict
from pyomo_uncertain.engine.search_state import Request
from pyomo_uncertain.expressions.convex import NEGLIGIBLE
from pyomo_uncertain.program.check import Checked, CheckedPlan
from pyomo_uncertain.reductions.outer_approximation.relaxation import Relaxation
from pyomo_uncertain.reductions.solver_range import TooLargeError

# The share of the gap that one relaxation may leave open. The rest is for the cuts' shortfall.
_SHARE_OF_GAP = 0.25
# At a smooth optimum, a plan or a dual has only half the digits of the cost. If a round is one LP,
# and the gap is the default or less, up to this many more rounds are spent on those digits.
_SHARPENING_ROUNDS = 12
# A guard against an endless sequence of unbounded relaxations, none of which proves anything.
_MOST_RAY_ROUNDS = 500
# A round that HiGHS fails on is tried again with other scale factors, so many times in all.
_MOST_SWITCHES = 3
# Once no cut helps, a row may rise along a ray by this share of its size, as it may at a plan.
_RAY_ERROR = 1e-8
# The gap of a cost near 0 is relative to this share of the sum of its parts, but to 1 at most. If
# those vanish too, it is relative to this share of the largest cost seen, after so many more
# rounds.
_SHARE_OF_PARTS, _VANISHING_ROUNDS = 1e-3, 30

solve_with_highs: AffineSolver = partial(solve_by, solve_arrays)


class OuterApproximation:
    """One solve of a relaxation's source. Each round's program goes to `solve_affine`."""

    def __init__(
        self,
        relaxation: Relaxation,
        settings: Settings,
        limits: Limits,
        request: Request,
        solve_affine: AffineSolver = solve_with_highs,
    ) -> None:
        self._program, self._relaxation = relaxation.source, relaxation
        self._settings, self._limits, self._request = settings, limits, request
        self._solve_affine = solve_affine
        self.incumbent = Incumbent(settings.gap, 0.0)
        self._rays = RayCheck(relaxation)
        self._largest_cost, self._vanishing_rounds = 0.0, 0
        self._last: Solution | None = None
        self._trouble = ""

    def solve(self, cutoff: float = math.inf) -> Solution:
        """Solve the program, or stop without a proved status once the bound reaches the cutoff."""
        if self._relaxation.is_exact:
            self._solve_exact()
        else:
            self._iterate(cutoff)
        last = self._last
        if proved_status(self.incumbent) is None and self._settings.solver is None:
            self.incumbent.raise_bound(self._relaxation.box_bound)
        assert last is not None
        halt, trouble = last.status if last.status in HALTS else None, last.trouble or self._trouble
        solution = verdict(self._program, self.incumbent, last.method, self._limits, trouble, halt)
        basis = last.basis if self._relaxation.is_exact else None
        return replace(solution, basis=basis, tree=last.tree)

    def _solve_exact(self) -> None:
        found = self._solve_relaxation(self._settings, replace(self._request, guess=None))
        if found.status == Status.UNBOUNDED:
            self.incumbent.set_unbounded()
        elif found.plan is not None:
            self._offer(Iterate.of(self._relaxation, found.plan, found), is_final=True)

    def _iterate(self, cutoff: float) -> None:
        program, settings, incumbent = self._program, self._settings, self.incumbent
        relaxation, wants_duals = self._relaxation, self._request.wants_duals
        relaxation.seed(relaxation.first_point(self._request.guess))
        inner = replace(settings, gap=_SHARE_OF_GAP * settings.gap, tee=False)
        log = SearchLog(program, incumbent, self._limits, settings.tee)
        local = ConvexConcave(relaxation, inner, self._limits, self._request, self._solve_affine)
        if not relaxation.is_convex and cutoff == math.inf:
            self._offer_local(local.from_scratch())
        start = self._request.start
        self._offer_local(checked_start(relaxation, settings, start))
        request = Request(wants_duals=wants_duals, wants_basis=True, wants_ray=True, start=start)
        request = replace(request, has_segments=relaxation.is_incremental)
        spare_rounds = _SHARPENING_ROUNDS if settings.gap <= DEFAULT_GAP or wants_duals else 0
        ray_rounds, switches, last_cut_at = 0, _MOST_SWITCHES, None
        while True:
            nodes, form = self._limits.nodes, relaxation.form
            found = self._solve_relaxation(inner, request)
            if found.status == Status.UNBOUNDED:
                ray_rounds += 1
                if self._follow_ray(found) and ray_rounds < _MOST_RAY_ROUNDS:
                    continue
                return
            if found.status == Status.ERROR and self._settings.solver is None and switches:
                switches, request = switches - 1, replace(request, basis=None)
                relaxation.switch_scaling()
                continue
            if found.plan is None:
                break
            iterate = Iterate.of(relaxation, found.plan, found)
            self._offer(iterate, preferred=wants_duals)
            log.show_state("cuts")
            if found.status not in (Status.OPTIMAL, Status.FEASIBLE) or incumbent.bound >= cutoff:
                break
            if incumbent.closes():
                is_one_lp = self._limits.nodes == nodes + 1 and not program.integer.any()
                if not (spare_rounds and is_one_lp) or incumbent.closes(0.0):
                    break
                spare_rounds -= 1
            last_cut_at = iterate
            if not relaxation.refine(found.plan, iterate.nodes) and (
                incumbent.closes() or not relaxation.tighten_tolerances()
            ):
                break
            if not relaxation.is_convex and local.is_due() and not incumbent.closes():
                self._offer_local(local.from_point(iterate.x))
            request = replace(request, basis=found.basis if relaxation.form is form else None)
        # The relaxation's scale factors were fitted to the plan of the last cuts. So only that
        # plan can be judged by the tolerances with which the relaxation was solved.
        if last_cut_at is not None and not incumbent.closes() and incumbent.bound < math.inf:
            self._offer(last_cut_at, is_final=True)

    def _offer(self, iterate: Iterate, *, is_final: bool = False, preferred: bool = False) -> None:
        """Offer a plan. With `is_final`, no more cuts will come, so the tolerances are wider."""
        checked = iterate.checked(self._settings, is_final=is_final)
        self.incumbent.offer(checked, preferred=preferred)
        self._set_least_cost(iterate.at.cost, is_final)

    def _offer_local(self, plan: Checked) -> None:
        """Offer a heuristic plan. If it is clearly the best, make the relaxation exact at it."""
        if isinstance(plan, CheckedPlan) and plan.at.nodes is not None:
            gain = self.incumbent.cost - plan.at.cost
            self.incumbent.offer(plan)
            self._set_least_cost(plan.at.cost, is_final=False)
            if gain > self._settings.gap * abs(plan.at.cost):
                self._relaxation.bisect_at_kinks(plan.at.nodes)

    def _set_least_cost(self, latest_cost: float, is_final: bool) -> None:
        """Decide what the gap of a cost near 0 is relative to."""
        incumbent = self.incumbent
        incumbent.cost_scale = min(self._relaxation.program.best_scales.cost, 1.0)
        self._largest_cost = max(self._largest_cost, abs(latest_cost))
        parts = 0.0 if incumbent.plan is None else incumbent.plan.at.cost_size
        strict, lenient = (min(1.0, _SHARE_OF_PARTS * c) for c in (parts, self._largest_cost))
        incumbent.set_least_cost(max(strict, lenient, incumbent.cost_scale if is_final else 0.0))
        self._vanishing_rounds += incumbent.closes()
        if not is_final and self._vanishing_rounds <= _VANISHING_ROUNDS:
            incumbent.set_least_cost(strict)

    def _solve_relaxation(self, settings: Settings, request: Request) -> Solution:
        try:
            found = self._solve_affine(self._relaxation.program, settings, self._limits, request)
        except TooLargeError:
            if self._last is None:
                raise
            self._trouble = "its plans run off to infinity, so it may be unbounded"
            found = Solution(Status.ERROR, self._last.method, self._program.as_objective(-math.inf))
        self._last = found
        self.incumbent.raise_bound(self._program.sense * found.bound - self._relaxation.lost_cost)
        return found

    def _follow_ray(self, found: Solution) -> bool:
        """Show the program unbounded, or cut off a ray or its base point. True means new cuts."""
        self._trouble = "the relaxation is unbounded, but the model is not shown to be"
        if found.ray is None:
            return False
        relaxation, (base_point, ray) = self._relaxation, found.ray
        rows = self._rays.rows_to_hold(base_point, ray, NEGLIGIBLE)
        if rows is None:
            slopes = self._program.node_values(relaxation.form.plan_of(ray), is_ray=True)
            if relaxation.refine(ray, slopes, is_ray=True):
                return True
            rows = self._rays.rows_to_hold(base_point, ray, _RAY_ERROR)
        base = Iterate.of(relaxation, base_point)
        is_missed = base.at.missed(base.row_scales(self._settings, is_final=True))
        if rows is not None and not is_missed[rows].any():
            self.incumbent.set_unbounded()
            return False
        return bool(is_missed.any()) and relaxation.refine(base_point, base.nodes)
