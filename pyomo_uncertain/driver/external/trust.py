"""Decide by the solver table how much of a solver's outcome can be taken as a claim."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_uncertain.driver.external.claim import Claim, Job, Outcome
from pyomo_uncertain.driver.external.model_class import degree, is_convex_quadratic
from pyomo_uncertain.driver.external.passed_limits import PassedLimits
from pyomo_uncertain.driver.external.solver_record import Scope, SolverRecord
from pyomo_uncertain.engine.search.status import PROVED, Status
from pyomo_uncertain.program.standard_form import INFINITE

_LOCAL = "it searches only locally"
_UNLISTED = "it is not in the table of solvers"


def claim_of(
    outcome: Outcome, job: Job, name: str, record: SolverRecord, passed: PassedLimits
) -> Claim:
    """The claim of a run of the solver with this name and record."""
    status, words = outcome.status, f"{name} ended as '{outcome.ending}'"
    if outcome.limit:
        words = f"{name} reached one of its limits ({outcome.limit})"
    if record.scope is Scope.LOCAL or outcome.is_local:
        status = Status.FEASIBLE if status in PROVED else status
        return Claim(status, has_point=outcome.has_point, words=f"{words}, but {_LOCAL}")

    goal = next(job.model.component_data_objects(pyo.Objective, active=True))
    doubt = "" if job.is_linear else _beyond_scope(record, job.model, goal, status)
    if not doubt and (option := passed.distorting()):
        doubt = f"under {option} it may skip good plans"
    if status in (Status.INFEASIBLE, Status.UNBOUNDED):
        cutoff = passed.cutoff()
        cut_off = f"it has searched only as far as {cutoff} let it" if cutoff else ""
        unlisted = "" if record.is_listed else _UNLISTED
        return Claim(status, words=words, reservation=doubt or cut_off or unlisted)
    claim = Claim(status, _bound(outcome, job, goal, record, passed), outcome.has_point, words)
    return claim.doubted(doubt) if doubt else claim


def _bound(
    outcome: Outcome, job: Job, goal: Any, record: SolverRecord, passed: PassedLimits
) -> float:
    """The lower bound on the cost, which is minus a profit."""
    sense, is_optimal = int(goal.sense), outcome.status == Status.OPTIMAL
    bound = sense * _number(outcome.bound)
    cost, gap = math.nan, passed.relative_gap(job.gap)
    if is_optimal and outcome.has_point:
        cost = sense * _number(pyo.value(goal, exception=False))
    if not job.is_discrete and (job.is_linear or record.scope is not Scope.GLOBAL):
        # Without branching there is no bound before the end, whatever Pyomo reports as one. At the
        # end, a listed solver need not report any.
        if not is_optimal or (math.isnan(bound) and record.is_listed):
            bound = cost
    elif record.stops_within_gap and gap < 1 and not passed.has_own_absolute_gap():
        # CBC and GLPK report no final bound at a gap. Use cost - bound <= gap·max(|cost|, |bound|).
        bound = float(np.fmax(bound, cost - abs(cost) * gap / (1 - gap)))
    return -math.inf if math.isnan(bound) else bound


def _beyond_scope(record: SolverRecord, model: Any, goal: Any, status: str) -> str:
    """Why the solver's verdict on this model may be only local. It is empty if it is global."""
    if record.scope is Scope.GLOBAL:
        return ""
    if not record.is_listed:  # Nor is it known to report a true bound for an SOS.
        return f"{_UNLISTED}, and on a nonlinear model it may search only locally"
    rows = model.component_data_objects(pyo.Constraint, active=True)
    of_rows = max((degree(row.body) for row in rows), default=0)
    if max(of_rows, degree(goal.expr)) <= (2 if record.scope is Scope.CONVEX else 1):
        return ""
    if record.scope is not Scope.CONVEX_OBJECTIVE or of_rows > 1:
        return "it is not known to read such a nonlinear model whole, or to search it globally"
    if status == Status.UNBOUNDED:
        return "it says so of some quadratic objectives that are only flat"
    is_global = status == Status.INFEASIBLE or is_convex_quadratic(int(goal.sense) * goal.expr)
    return "" if is_global else f"the objective is not convex, so {_LOCAL}"


def _number(given: Any) -> float:
    """A finite number, or else NaN."""
    return float(given) if isinstance(given, int | float) and abs(given) < INFINITE else math.nan
