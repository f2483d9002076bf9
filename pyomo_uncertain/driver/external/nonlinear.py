"""Solve a model that is nonlinear, or has an SOS, with another solver, as a reformulated clone.

A measure with no exact form is discretised at some points of belief. Their number is doubled until
two solves agree with each other and with the plan's true value, which is evidence but no proof.
Both may miss a maximum whose largest operand changes only at beliefs near 0 or 1, and then
underestimate its mean. If the model gains from that mean (Polarity.LOW), the discretisation is a
restriction, so its bound and "infeasible" do not hold. If the model loses (Polarity.HIGH), it is a
relaxation, so "unbounded" does not hold, but the check of the plan shows any other error.
"""

import math
from dataclasses import replace

from pyomo_uncertain.driver.external.reformulated_clone import ReformulatedClone
from pyomo_uncertain.driver.external.replies import Reply, disambiguated, verdict_on
from pyomo_uncertain.driver.external.running import ExternalSolver
from pyomo_uncertain.engine.search.gaps import allowance
from pyomo_uncertain.engine.search.incumbent import Incumbent
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.engine.search.status import HALTS, Status
from pyomo_uncertain.engine.search.verdict import unproved
from pyomo_uncertain.engine.search_state import Request
from pyomo_uncertain.expressions.graph import Polarity
from pyomo_uncertain.reading.nonlinear_model import NonlinearModel

# The last of these trades accuracy against the model's size.
_POINTS = (8, 16, 32, 64, 128, 256, 512, 1024)
_NO_BOUND = "points give no bound on a mean that gains from a maximum, or loses from a minimum"


def solve_nonlinear(solver: ExternalSolver, source: NonlinearModel, request: Request) -> Solution:
    """Solve a model at the levels of belief that `source` has."""
    gap, limits = solver.settings.gap, solver.limits

    def judged(reply: Reply) -> Solution:
        incumbent = Incumbent(gap, least_cost)
        incumbent.cost_scale = least_cost
        return verdict_on([reply], source, incumbent, solver.name, limits)

    solutions: list[Solution] = []
    last_point = None
    for points in _POINTS:
        clone = ReformulatedClone(source, solver, points, request, last_point)
        claim, checked = _best_reply(clone) if request.wants_best else clone.ask(False)
        claim, least_cost = claim.without_reserved_verdict(), clone.scaling.least_cost
        if claim.status == Status.INFEASIBLE and Polarity.LOW in clone.polarity_in_rows:
            claim = claim.doubted("its points may miss where a maximum in a mean helps")
        if claim.status == Status.UNBOUNDED and Polarity.HIGH in clone.polarity:
            claim = claim.doubted("its points may miss where a maximum in a mean hurts")
        found = judged(Reply(claim, checked))
        # The points may overestimate, and a bound above the plan's true value is not in `found`.
        has_gap = found.status == Status.FEASIBLE and math.isfinite(claim.bound)
        is_stable = solutions and not has_gap and _agree(found, solutions[-1], gap, least_cost)
        if is_stable or not clone.is_approximate:
            if found.plan is None:
                return found
            if Polarity.LOW in clone.polarity and request.wants_best:
                found = judged(Reply(claim.doubted(_NO_BOUND), checked))
            return replace(found, dual_values=clone.dual_values())
        solutions.append(found)
        last_point = clone.point() if claim.has_point else None
        if limits.must_halt() or claim.status in (Status.ERROR, *HALTS):
            break
    with_plans = [each for each in reversed(solutions) if each.objective is not None]
    best = min(with_plans, key=lambda each: source.sense * (each.objective or 0.0), default=found)
    trouble = found.trouble or "the points of a mean did not settle the optimum"
    halt = claim.status if claim.status in HALTS else None
    return unproved(replace(best, bound=source.as_objective(-math.inf)), limits, trouble, halt)


def _best_reply(clone: ReformulatedClone) -> Reply:
    """CBC can call an unbounded model infeasible. Without the objective, it finds a plan."""
    reply = disambiguated(clone.ask)
    if reply.claim.status == Status.INFEASIBLE:
        plan = clone.ask(False).checked
        if not isinstance(plan, str):
            reason = "found a plan without the objective: it may be unbounded"
            return Reply(reply.claim.doubted(reason), plan)
    return reply


def _agree(found: Solution, earlier: Solution, gap: float, least_cost: float) -> bool:
    """Whether twice as many points have left the status and the objective as they were."""
    if found.status != earlier.status or found.status in (Status.ERROR, *HALTS):
        return False
    if found.objective is None or earlier.objective is None:
        return True
    slack = allowance(gap, found.objective, least_cost, 0.0)
    return abs(found.objective - earlier.objective) <= slack
