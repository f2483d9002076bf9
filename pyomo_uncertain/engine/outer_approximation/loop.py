"""Solve a nested program: solve its relaxation, tighten that at the solution, and repeat.

Each relaxation proves a bound. Each of its plans is judged by its true value along the paths, and
the two have to meet. Where means are not convex, its plans may all be infeasible, and descents
from them find others.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.affine.methods import solve_arrays
from pyomo_uncertain.engine.affine.solve import solve_by
from pyomo_uncertain.engine.outer_approximation.convex_concave import (
    AffineSolver,
    ConvexConcave,
    Step,
    checked_start,
    first_point,
)
from pyomo_uncertain.engine.outer_approximation.true_incumbent import TrueIncumbent
from pyomo_uncertain.engine.search.gaps import relative_gap
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.settings import DEFAULT_GAP, Settings
from pyomo_uncertain.engine.search.solution import DualValues, Solution
from pyomo_uncertain.engine.search_state import Request
from pyomo_uncertain.program.check import TOLERANCE, Evaluation, evaluate
from pyomo_uncertain.program.nested import NestedProgram
from pyomo_uncertain.reductions.outer_approximation.relaxation import Relaxation
from pyomo_uncertain.reductions.solver_range import TooLargeError

# The share of the gap that one relaxation may leave open.
_SHARE_OF_GAP = 0.25
# A smooth optimum is flat, so a plan or a dual has only half the digits of the gap. Where a round
# is one LP, up to this many more are spent on them.
_SHARPENING_ROUNDS = 12
_MOST_ROUNDS_UNBOUNDED = 60

solve_with_highs: AffineSolver = partial(solve_by, solve_arrays)


class OuterApproximation:
    """One solve. Each relaxation goes to `solve_affine`."""

    def __init__(
        self,
        program: NestedProgram,
        relaxation: Relaxation,
        settings: Settings,
        limits: Limits,
        request: Request,
        solve_affine: AffineSolver = solve_with_highs,
    ) -> None:
        self._program, self._relaxation, self._solve_affine = program, relaxation, solve_affine
        self._settings, self._limits, self._request = settings, limits, request
        self._incumbent = TrueIncumbent(program, relaxation, settings)
        self._last: Solution | None = None

    def solve(self, cutoff: float = math.inf) -> Solution:
        """Solve the program, or stop without a verdict once the bound has reached the cutoff."""
        status = self._solve_exact() if self._relaxation.is_exact else self._refine(cutoff)
        incumbent, last = self._incumbent, self._last
        assert last is not None
        # Another solver may have reached a limit of its own, which is none of ours.
        stopped = last.status if last.status == "node_limit" else None
        status = status or self._limits.halt or stopped or "error"
        best, sense = incumbent.best, self._program.sense
        if status in ("infeasible", "unbounded"):
            bound = math.inf if status == "infeasible" else -math.inf
            return Solution(status, last.method, sense * bound, tree=last.tree)
        message = self._limits.halt_message if status == self._limits.halt else ""
        if status == "error" and best is not None and self._settings.solver is not None:
            status, message = (
                "feasible",
                f"The plan is feasible, and not proved optimal: {incumbent.trouble}.",
            )
            message = last.message if last.status == status else message
        elif status == "error":
            message = last.message or f"No answer could be trusted: {incumbent.trouble}."
        return Solution(
            status=status,
            method=last.method,
            bound=sense * incumbent.reported_bound + 0.0,
            plan=None if best is None else self._own(best.plan),
            objective=None if best is None else sense * incumbent.cost + 0.0,
            message=message,
            dual_values=self._own_prices(best.dual_values)
            if best and status == "optimal"
            else None,
            basis=last.basis if self._relaxation.is_exact else None,
            tree=last.tree,
        )

    def _solve_exact(self) -> str | None:
        found = self._solve_relaxation(self._settings, replace(self._request, guess=None))
        if found.plan is not None:
            at = evaluate(self._program, self._own(found.plan))
            self._incumbent.try_solution(found, at, leniently=True)
        if found.status not in ("optimal", "feasible"):
            return found.status
        return "optimal" if self._incumbent.closes(self._settings.gap, leniently=True) else None

    def _refine(self, cutoff: float) -> str | None:
        program, settings, incumbent = self._program, self._settings, self._incumbent
        relaxation, wants_duals = self._relaxation, self._request.wants_duals
        first = program.node_values(first_point(program, self._request.guess))
        relaxation.seed(first)
        inner = replace(settings, gap=_SHARE_OF_GAP * settings.gap, tee=False)
        descent = ConvexConcave(program, inner, self._limits, self._request, self._solve_affine)
        if not relaxation.is_convex and cutoff == math.inf:
            self._try_descent(descent.from_scratch(relaxation))
        start = self._request.start
        self._try_descent(checked_start(program, relaxation, settings, start))
        request = Request(wants_duals=wants_duals, wants_basis=True, wants_ray=True, start=start)
        spare_rounds = _SHARPENING_ROUNDS if settings.gap is DEFAULT_GAP or wants_duals else 0
        unbounded_rounds, latest = 0, list[tuple[Solution, Evaluation]]()
        has_restarted = False
        while True:
            nodes = self._limits.nodes
            found = self._solve_relaxation(inner, request)
            if found.status == "unbounded":
                unbounded_rounds += 1
                if unbounded_rounds > _MOST_ROUNDS_UNBOUNDED or not self._refine_far_out(found):
                    return "unbounded" if self._is_unbounded(found) else None
                continue
            if found.status == "error" and not has_restarted and relaxation.restart_at_sides(first):
                has_restarted, request = True, replace(request, basis=None)
                continue
            if found.plan is None:
                break
            at = evaluate(program, self._own(found.plan))
            incumbent.try_solution(found, at, leniently=False, preferred=wants_duals)
            self._say()
            if found.status not in ("optimal", "feasible") or incumbent.bound >= cutoff:
                break
            if incumbent.closes(settings.gap):
                is_one_lp = self._limits.nodes == nodes + 1 and not program.integer.any()
                if not (spare_rounds and is_one_lp) or incumbent.closes(0.0):
                    break
                spare_rounds -= 1
            assert at.nodes is not None
            latest = [(found, at)]
            if not relaxation.refine(found.plan, at.nodes):
                break
            if not relaxation.is_convex and descent.is_due() and not incumbent.closes(settings.gap):
                self._try_descent(descent.from_point(relaxation, self._own(found.plan)))
            request = replace(request, basis=found.basis)
        if found.status == "infeasible" and incumbent.best is None:
            return "infeasible"
        # The units follow the latest plan that was refined at, and only then can they be gone by.
        for pair in latest if not incumbent.closes(settings.gap) else ():
            incumbent.try_solution(*pair, leniently=True)
        return "optimal" if incumbent.closes(settings.gap, leniently=bool(latest)) else None

    def _try_descent(self, end: Step | None) -> None:
        if end is None:
            return
        (found, at), earlier = end, self._incumbent.cost
        self._incumbent.try_solution(found, at, leniently=False)
        if earlier - self._incumbent.cost > self._settings.gap * abs(at.cost):
            assert at.nodes is not None
            self._relaxation.cut_at(at.nodes)

    def _solve_relaxation(self, settings: Settings, request: Request) -> Solution:
        try:
            found = self._solve_affine(self._relaxation.program, settings, self._limits, request)
        except TooLargeError:
            if self._last is None:
                raise
            self._incumbent.trouble = "its plans run off to infinity, so it may be unbounded"
            found = Solution("error", self._last.method, -self._program.sense * math.inf)
        self._last = found
        self._incumbent.bound = max(self._incumbent.bound, self._program.sense * found.bound)
        return found

    def _refine_far_out(self, found: Solution) -> bool:
        """Tighten along an unbounded relaxation's ray, or at its foot if that is not feasible."""
        if found.ray is None:
            return False
        program, (base_point, ray) = self._program, found.ray
        if self._relaxation.refine(
            ray, program.node_values(self._own(ray), is_ray=True), is_ray=True
        ):
            return True
        at = evaluate(program, self._own(base_point))
        assert at.nodes is not None
        return self._incumbent.fault(at, leniently=True) is not None and self._relaxation.refine(
            base_point, at.nodes
        )

    def _is_unbounded(self, found: Solution) -> bool:
        """Whether the plans far out along the ray are truly feasible, and truly cost ever less."""
        self._incumbent.trouble = "the relaxation is unbounded, but the model is not shown to be"
        if found.ray is None:
            return False
        base_point, ray = map(self._own, found.ray)
        step = ray * (1 + np.abs(base_point).max()) / (np.abs(ray).max() or 1.0)
        near, far = (evaluate(self._program, base_point + reach * step) for reach in (1e9, 1e10))
        program = self._program
        miss = far.misses
        start = self._incumbent.fault(evaluate(program, base_point), leniently=True)
        holds = start is None and bool(np.all(miss <= 1e-8 * far.row_sizes + TOLERANCE))
        return holds and far.cost < near.cost - 1e-7 * far.cost_size

    def _own(self, point: Floats | None) -> Floats:
        assert point is not None
        return point[self._program.layout.variables]

    def _own_prices(self, dual_values: DualValues | None) -> DualValues | None:
        if dual_values is None:
            return None
        duals = dual_values.duals[self._program.layout.constraints]
        return replace(dual_values, duals=duals, reduced_costs=self._own(dual_values.reduced_costs))

    def _say(self) -> None:
        if self._settings.tee:
            best, bound = (
                self._program.sense * each for each in (self._incumbent.cost, self._incumbent.bound)
            )
            print(
                f"{self._limits.seconds:8.2f} s  {self._limits.nodes:6} nodes  best {best:<15.9g} "
                f"bound {bound:<15.9g} gap {relative_gap(best, bound):.2g}",
                flush=True,
            )
