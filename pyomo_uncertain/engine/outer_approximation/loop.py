"""Outer approximation: solve a relaxation, add cuts at its solution, and repeat.

Each relaxation proves a bound, and each of its plans is offered at its true cost. Where a mean is
not convex, those plans may all be infeasible, and the convex-concave procedure finds others.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from pyomo_uncertain.engine.affine.methods import solve_arrays
from pyomo_uncertain.engine.affine.solve import solve_by
from pyomo_uncertain.engine.outer_approximation.convex_concave import (
    AffineSolver,
    ConvexConcave,
    checked_start,
    first_point,
)
from pyomo_uncertain.engine.outer_approximation.iterate import Iterate
from pyomo_uncertain.engine.search.incumbent import Incumbent
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.log import SearchLog
from pyomo_uncertain.engine.search.settings import DEFAULT_GAP, Settings
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.engine.search.status import HALTS, Status
from pyomo_uncertain.engine.search.verdict import verdict
from pyomo_uncertain.engine.search_state import Request
from pyomo_uncertain.program.check import TOLERANCE, Checked, CheckedPlan, evaluate
from pyomo_uncertain.reductions.outer_approximation.relaxation import Relaxation
from pyomo_uncertain.reductions.solver_range import TooLargeError

# The share of the gap that one relaxation may leave open. The rest is for the cuts' shortfall.
_SHARE_OF_GAP = 0.25
# At a smooth optimum, a plan or a dual has only half the digits of the cost. If a round is one LP,
# and the gap is the default or less, up to this many more rounds are spent on those digits.
_SHARPENING_ROUNDS = 12
# Each cut along a ray at least doubles the slope there, so this many exhaust a float's digits.
_MOST_RAY_ROUNDS = 60
# The gap of a cost near 0 is relative to this share of the largest cost seen, but to 1 at most.
_SHARE_OF_LARGEST_COST = 1e-3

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
        self._last: Solution | None = None
        self._trouble = ""

    def solve(self, cutoff: float = math.inf) -> Solution:
        """Solve the program, or stop without a proved status once the bound reaches the cutoff."""
        if self._relaxation.is_exact:
            self._solve_exact()
        else:
            self._iterate(cutoff)
        last = self._last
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
        first = program.node_values(first_point(program, self._request.guess))
        relaxation.seed(first)
        inner = replace(settings, gap=_SHARE_OF_GAP * settings.gap, tee=False)
        log = SearchLog(program, incumbent, self._limits, settings.tee)
        local = ConvexConcave(relaxation, inner, self._limits, self._request, self._solve_affine)
        if not relaxation.is_convex and cutoff == math.inf:
            self._offer_local(local.from_scratch())
        start = self._request.start
        self._offer_local(checked_start(relaxation, settings, start))
        request = Request(wants_duals=wants_duals, wants_basis=True, wants_ray=True, start=start)
        spare_rounds = _SHARPENING_ROUNDS if settings.gap <= DEFAULT_GAP or wants_duals else 0
        ray_rounds, has_restarted, last_cut_at = 0, False, None
        while True:
            nodes = self._limits.nodes
            found = self._solve_relaxation(inner, request)
            if found.status == Status.UNBOUNDED:
                ray_rounds += 1
                if ray_rounds <= _MOST_RAY_ROUNDS and self._cut_off_ray(found):
                    continue
                self._confirm_unbounded(found)
                return
            if found.status == Status.ERROR and not has_restarted:
                has_restarted, request = True, replace(request, basis=None)
                if relaxation.restart_at_sides(first):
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
            if not relaxation.refine(found.plan, iterate.nodes):
                break
            if not relaxation.is_convex and local.is_due() and not incumbent.closes():
                self._offer_local(local.from_point(iterate.x))
            request = replace(request, basis=found.basis)
        # The relaxation's scale factors were fitted to the plan of the last cuts. So only that
        # plan can be judged by the tolerances with which the relaxation was solved.
        if last_cut_at is not None and not incumbent.closes() and incumbent.bound < math.inf:
            self._offer(last_cut_at, is_final=True)

    def _offer(self, iterate: Iterate, *, is_final: bool = False, preferred: bool = False) -> None:
        """Offer a plan. With `is_final`, a small cost's gap is relative to the cost's scale."""
        self._note_cost(iterate.at.cost)
        incumbent = self.incumbent
        if is_final:
            incumbent.set_least_cost(max(incumbent.least_cost, incumbent.cost_scale))
        incumbent.offer(iterate.checked(self._settings, is_final=is_final), preferred=preferred)

    def _offer_local(self, plan: Checked) -> None:
        """Offer a heuristic plan. If it is clearly the best, make the relaxation exact at it."""
        if isinstance(plan, CheckedPlan) and plan.at.nodes is not None:
            self._note_cost(plan.at.cost)
            gain = self.incumbent.cost - plan.at.cost
            self.incumbent.offer(plan)
            if gain > self._settings.gap * abs(plan.at.cost):
                self._relaxation.bisect_at_kinks(plan.at.nodes)

    def _note_cost(self, cost: float) -> None:
        incumbent, least = self.incumbent, min(1.0, _SHARE_OF_LARGEST_COST * abs(cost))
        incumbent.cost_scale = min(self._relaxation.program.best_scales.cost, 1.0)
        incumbent.set_least_cost(max(incumbent.least_cost, least))

    def _solve_relaxation(self, settings: Settings, request: Request) -> Solution:
        try:
            found = self._solve_affine(self._relaxation.program, settings, self._limits, request)
        except TooLargeError:
            if self._last is None:
                raise
            self._trouble = "its plans run off to infinity, so it may be unbounded"
            found = Solution(Status.ERROR, self._last.method, self._program.as_objective(-math.inf))
        self._last = found
        self.incumbent.raise_bound(self._program.sense * found.bound)
        return found

    def _cut_off_ray(self, found: Solution) -> bool:
        """Cut off an unbounded relaxation's ray, or else its base point if that is infeasible."""
        if found.ray is None:
            return False
        relaxation, (base_point, ray) = self._relaxation, found.ray
        slopes = self._program.node_values(relaxation.form.plan_of(ray), is_ray=True)
        if relaxation.refine(ray, slopes, is_ray=True):
            return True
        base = Iterate.of(relaxation, base_point)
        is_infeasible = isinstance(base.checked(self._settings, is_final=True), str)
        return is_infeasible and relaxation.refine(base_point, base.nodes)

    def _confirm_unbounded(self, found: Solution) -> None:
        """The program is unbounded if plans far out on the ray are feasible and cost ever less.

        At 1e9 and 1e10 times the base point's size, the constants no longer count, and each row and
        the cost are linear to within the shares that are allowed here.
        """
        self._trouble = "the relaxation is unbounded, but the model is not shown to be"
        if found.ray is None:
            return
        base = Iterate.of(self._relaxation, found.ray[0])
        ray = self._relaxation.form.plan_of(found.ray[1])
        step = ray * (1 + np.abs(base.x).max()) / (np.abs(ray).max() or 1.0)
        near, far = (evaluate(self._program, base.x + reach * step) for reach in (1e9, 1e10))
        is_feasible = not isinstance(base.checked(self._settings, is_final=True), str)
        stays_so = not far.missed(1 + 1e-8 / TOLERANCE * far.row_sizes).any()
        if is_feasible and stays_so and far.cost < near.cost - 1e-7 * far.cost_size:
            self.incumbent.set_unbounded()
