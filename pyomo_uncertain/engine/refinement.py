"""Solve a nested program: solve its relaxation, tighten that at the solution, and repeat.

Each relaxation proves a bound. Each of its plans is judged by its true value along the paths, and
the two have to meet.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.gaps import allowance, relative_gap
from pyomo_uncertain.engine.limits import Limits
from pyomo_uncertain.engine.methods import solve_arrays
from pyomo_uncertain.engine.search_state import Request
from pyomo_uncertain.engine.settings import DEFAULT_GAP, Settings
from pyomo_uncertain.engine.solution import Prices, Solution
from pyomo_uncertain.engine.solve import solve_by
from pyomo_uncertain.program.check import TOLERANCE, Evaluation, evaluate
from pyomo_uncertain.program.linear_program import ROUNDING
from pyomo_uncertain.program.nested.relaxation import Relaxation
from pyomo_uncertain.program.program import Program

# The share of the gap that one relaxation may leave open.
_SHARE_OF_GAP = 0.25
# A smooth optimum is flat, so a plan or a dual has only half the digits of the gap. Where a round
# is one LP, up to this many more are spent on them.
_SHARPENING_ROUNDS = 12
_MOST_ROUNDS_UNBOUNDED = 200

AffineSolver = Callable[[Program, Settings, Limits, Request], Solution]
solve_with_highs: AffineSolver = partial(solve_by, solve_arrays)


class Refinement:
    """Costs are minimised, in the user's units. `_best` is the best plan that is truly feasible."""

    def __init__(
        self,
        program: Program,
        relaxation: Relaxation,
        settings: Settings,
        limits: Limits,
        request: Request,
        solve_affine: AffineSolver = solve_with_highs,
    ) -> None:
        self._solve_affine = solve_affine
        self._program, self._settings, self._limits, self._request = (
            program,
            settings,
            limits,
            request,
        )
        self._relaxation = relaxation
        self._best: Solution | None = None
        self._cost, self._size, self._bound = math.inf, 0.0, -math.inf
        self._last = Solution("error", settings.method, -math.inf)
        self._trouble = "the bound does not reach the best solution"

    def solve(self, cutoff: float = math.inf) -> Solution:
        """Solve the program, or stop without a verdict once the bound has reached the cutoff."""
        self._cutoff = cutoff
        status = self._solve_exact() if self._relaxation.is_exact else self._refine()
        status = status or self._limits.halt or "error"
        best, sense = self._best, self._program.sense
        if status in ("infeasible", "unbounded"):
            best, self._cost = None, math.inf
            self._bound = math.inf if status == "infeasible" else -math.inf
        message = self._limits.halt_message if status == self._limits.halt else ""
        if status == "error" and best is not None and self._settings.solver is not None:
            status, message = (
                "feasible",
                f"The plan is feasible, and not proved optimal: {self._trouble}.",
            )
            message = self._last.message if self._last.status == status else message
        elif status == "error":
            message = self._last.message or f"No answer could be trusted: {self._trouble}."
        return Solution(
            status=status,
            method=self._last.method,
            bound=sense * min(self._bound, self._cost) + 0.0,
            plan=None if best is None else self._own(best.plan),
            objective=None if best is None else sense * self._cost + 0.0,
            message=message,
            prices=self._own_prices(best.prices) if best and status == "optimal" else None,
            basis=self._last.basis if self._relaxation.is_exact else None,
            tree=self._last.tree,
        )

    def _solve_exact(self) -> str | None:
        found = self._solve_relaxation(self._settings, replace(self._request, guess=None))
        if found.plan is not None:
            self._try(found, evaluate(self._program, self._own(found.plan)), leniently=True)
        if found.status not in ("optimal", "feasible"):
            return found.status
        return "optimal" if self._closes(self._settings.gap, leniently=True) else None

    def _refine(self) -> str | None:
        program, settings, relaxation = self._program, self._settings, self._relaxation
        start = (
            np.clip(1.0, program.lower, program.upper)
            if self._request.guess is None
            else self._request.guess
        )
        relaxation.seed(program.node_values(start))
        inner = replace(settings, gap=_SHARE_OF_GAP * settings.gap, tee=False)
        request = Request(wants_duals=self._request.wants_duals, wants_basis=True, wants_ray=True)
        is_worth_more = settings.gap is DEFAULT_GAP or request.wants_duals
        spare_rounds, unbounded_rounds = _SHARPENING_ROUNDS * is_worth_more, 0
        latest: tuple[Solution, Evaluation] | None = None
        while True:
            nodes = self._limits.nodes
            found = self._solve_relaxation(inner, request)
            if found.status == "unbounded":
                unbounded_rounds += 1
                if unbounded_rounds > _MOST_ROUNDS_UNBOUNDED or not self._refine_far_out(found):
                    return "unbounded" if self._is_unbounded(found) else None
                continue
            if found.plan is None:
                break
            at = evaluate(program, self._own(found.plan))
            latest = found, at
            self._try(found, at, leniently=False)
            self._say()
            if found.status not in ("optimal", "feasible") or self._bound >= self._cutoff:
                break
            if self._closes(settings.gap):
                is_one_lp = self._limits.nodes == nodes + 1 and not program.integer.any()
                if not (spare_rounds and is_one_lp) or self._closes(0.0):
                    break
                spare_rounds -= 1
            assert at.nodes is not None
            if not relaxation.refine(found.plan, at.nodes):
                self._try(found, at, leniently=True)
                return "optimal" if self._closes(settings.gap, leniently=True) else None
            request = replace(request, basis=found.basis)
        if found.status == "infeasible" and self._best is None:
            return "infeasible"
        if latest is not None and found.status != "infeasible":
            self._try(*latest, leniently=True)
        return "optimal" if self._closes(settings.gap, leniently=True) else None

    def _solve_relaxation(self, settings: Settings, request: Request) -> Solution:
        found = self._solve_affine(self._relaxation.program, settings, self._limits, request)
        self._last, self._bound = found, max(self._bound, self._program.sense * found.bound)
        return found

    def _try(self, found: Solution, at: Evaluation, *, leniently: bool) -> None:
        """Keep a plan if it is feasible, and is the best or else the latest that closes the gap."""
        fault = self._fault(at, leniently=leniently)
        if fault:
            self._trouble = f"the solution fails the check against the model: {fault}"
            return
        is_sharper = self._closes(self._settings.gap, at.cost) and self._request.wants_duals
        if at.cost < self._cost or is_sharper:
            self._best, self._cost, self._size = found, at.cost, at.cost_size

    def _fault(self, at: Evaluation, *, leniently: bool) -> str | None:
        """The row that a plan misses. Unless `leniently`, a nested one allows very little."""
        program = self._program
        unit = self._relaxation.program.best_units.rows[program.layout.constraints]
        allowed = TOLERANCE * unit
        if leniently and self._settings.solver is not None:
            allowed += TOLERANCE * np.abs(at.rows)  # Their tolerance grows with a row's side.
        assert program.nested is not None and at.nodes is not None
        for row, form in program.nested.graph.functions.items():
            if row < len(unit) and not self._relaxation.is_exact:
                size = at.nodes.of(form)[1]
                strict = 1e-8 * size + 1e-10 * unit[row]
                allowed[row] = (
                    max(allowed[row], 10 * strict) if leniently else min(allowed[row], strict)
                )
        miss = at.misses
        holds = miss <= allowed + 1e3 * ROUNDING * at.row_sizes
        row = int(holds.argmin()) if len(holds) else 0
        return None if holds.all() else f"{program.names.rows[row]} is missed by {miss[row]:g}"

    def _closes(self, gap: float, cost: float | None = None, *, leniently: bool = False) -> bool:
        """Whether the bound has reached a cost. Unless `leniently`, even a small one."""
        cost, unit = self._cost if cost is None else cost, self._relaxation.program.best_units.cost
        least = min(1.0, unit if leniently else 1e-3 * self._size)
        slack = unit * allowance(gap, cost / unit, least / unit) + 1e3 * ROUNDING * self._size
        is_sound = self._bound - cost <= slack + 1e-6 * (abs(cost) + self._size + unit)
        if not is_sound:
            self._trouble = "the bound lies above a solution that passes the check"
        return cost < math.inf and cost - self._bound <= slack and is_sound

    def _refine_far_out(self, found: Solution) -> bool:
        """Tighten along an unbounded relaxation's ray, or at its foot if that is not feasible."""
        if found.ray is None:
            return False
        program, (foot, ray) = self._program, found.ray
        if self._relaxation.refine(
            ray, program.node_values(self._own(ray), is_ray=True), is_ray=True
        ):
            return True
        at = evaluate(program, self._own(foot))
        assert at.nodes is not None
        return self._fault(at, leniently=True) is not None and self._relaxation.refine(
            foot, at.nodes
        )

    def _is_unbounded(self, found: Solution) -> bool:
        """Whether the plans far out along the ray are truly feasible, and truly cost ever less."""
        self._trouble = "the relaxation is unbounded, but the model is not shown to be"
        if found.ray is None:
            return False
        foot, ray = map(self._own, found.ray)
        step = ray * (1 + np.abs(foot).max()) / (np.abs(ray).max() or 1.0)
        near, far = (evaluate(self._program, foot + reach * step) for reach in (1e9, 1e10))
        program = self._program
        miss = far.misses
        start = self._fault(evaluate(program, foot), leniently=True)
        holds = start is None and bool(np.all(miss <= 1e-8 * far.row_sizes + TOLERANCE))
        return holds and far.cost < near.cost - 1e-7 * far.cost_size

    def _own(self, point: Floats | None) -> Floats:
        assert point is not None
        return point[self._program.layout.variables]

    def _own_prices(self, prices: Prices | None) -> Prices | None:
        if prices is None:
            return None
        duals = prices.duals[self._program.layout.constraints]
        return replace(prices, duals=duals, reduced_costs=self._own(prices.reduced_costs))

    def _say(self) -> None:
        if self._settings.tee:
            best, bound = (self._program.sense * each for each in (self._cost, self._bound))
            print(
                f"{self._limits.seconds:8.2f} s  {self._limits.nodes:6} nodes  best {best:<15.9g} "
                f"bound {bound:<15.9g} gap {relative_gap(best, bound):.2g}",
                flush=True,
            )
