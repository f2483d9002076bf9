"""Hand a model that is nonlinear, or has an SOS, to another solver, as a transformed clone.

Where a mean has no exact form, the clone is solved with more and more points, until two solves
agree with each other and with the plan's true value. Both may miss a maximum that takes its other
part only at beliefs near 0 or 1. The true value shows that where the maximum hurts, but not where
it helps.
"""

import math
from dataclasses import replace
from functools import partial

from pyomo_uncertain.driver.external.claim import Claim
from pyomo_uncertain.driver.external.reformulated_clone import ReformulatedClone
from pyomo_uncertain.driver.external.running import ExternalSolver
from pyomo_uncertain.driver.external.verdict import Checked, settled, verdict
from pyomo_uncertain.engine.search.gaps import allowance
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.engine.search_state import Request
from pyomo_uncertain.expressions.graph import Polarity
from pyomo_uncertain.reading.nonlinear_model import NonlinearModel

_POINTS = (8, 16, 32, 64, 128, 256, 512, 1024)
_NO_BOUND = "points give no bound on a mean that gains from a maximum, or loses from a minimum"


def solve_nonlinear(
    solver: ExternalSolver,
    source: NonlinearModel,
    settings: Settings,
    limits: Limits,
    request: Request,
) -> Solution:
    """Solve the model of an outline, at that outline's levels."""
    earlier, best = None, None
    for points in _POINTS:
        stand_in = ReformulatedClone(source, solver, points, settings.gap, request)
        claim, checked = _best(stand_in) if request.wants_best else stand_in.ask(False)
        claim = claim.without_reserved_verdict()
        if claim.status == "infeasible" and Polarity.LOW in stand_in.kinks_in_rows:
            claim = claim.doubted("its points may miss where a maximum in a mean helps")
        if claim.status == "unbounded" and Polarity.HIGH in stand_in.kinks:
            claim = claim.doubted("its points may miss where a maximum in a mean hurts")
        least = stand_in.least_cost
        slack = partial(_slack, settings.gap if request.wants_best else math.inf, least)
        found = verdict(source, solver.name, claim, checked, slack, least)
        if not stand_in.is_approximate or _agree(found, earlier, settings.gap, least):
            if Polarity.LOW in stand_in.kinks and request.wants_best and found.plan is not None:
                found = verdict(
                    source, solver.name, claim.doubted(_NO_BOUND), checked, slack, least
                )
            return replace(
                found, dual_values=stand_in.dual_values() if found.plan is not None else None
            )
        best = min(found, best or found, key=partial(_cost, source))
        if limits.must_halt() or claim.status in ("error", "node_limit"):
            break
        earlier = found
    assert best is not None
    halt = limits.halt or (claim.status if claim.status == "node_limit" else None)
    status = halt or ("error" if best.plan is None else "feasible")
    message = "" if halt else found.message or "The points of a mean did not settle the optimum."
    return replace(best, status=status, bound=source.as_objective(-math.inf), message=message)


def _best(stand_in: ReformulatedClone) -> tuple[Claim, Checked]:
    """CBC can call an unbounded model infeasible. Without the objective, it finds a plan."""
    claim, checked = settled(stand_in.ask)
    if claim.status == "infeasible":
        _, plan = stand_in.ask(False)
        if not isinstance(plan, str):
            return claim.doubted("found a plan without the objective: it may be unbounded"), plan
    return claim, checked


def _cost(source: NonlinearModel, found: Solution) -> float:
    return math.inf if found.objective is None else source.sense * found.objective


def _slack(gap: float, least_cost: float, cost: float) -> float:
    return least_cost * allowance(gap, cost / least_cost, 1.0)


def _agree(found: Solution, earlier: Solution | None, gap: float, least_cost: float) -> bool:
    if earlier is None or found.status != earlier.status or found.status == "error":
        return False
    if found.objective is None or earlier.objective is None:
        return found.status in ("infeasible", "unbounded")
    is_open = found.status == "feasible" and math.isfinite(found.bound)
    return not is_open and abs(found.objective - earlier.objective) <= _slack(
        gap, least_cost, found.objective
    )
