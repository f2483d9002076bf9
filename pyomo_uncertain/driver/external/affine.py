"""Solve an affine program with another solver, as a scaled LP or big-M MILP."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.arrays.linear_program import FAR, LinearProgram
from pyomo_uncertain.driver.external.claim import Claim, Job
from pyomo_uncertain.driver.external.replies import Reply, disambiguated, verdict_on
from pyomo_uncertain.driver.external.running import ExternalSolver
from pyomo_uncertain.engine.affine.methods import solve_arrays
from pyomo_uncertain.engine.affine.polish import branch_dual_values_at
from pyomo_uncertain.engine.affine.solve import solve_by
from pyomo_uncertain.engine.concave.bounds import scaled_split_bounds
from pyomo_uncertain.engine.proof.lp import solve_once
from pyomo_uncertain.engine.proof.mip import solve_mip
from pyomo_uncertain.engine.search.attempt import Attempt, AttemptFailedError
from pyomo_uncertain.engine.search.incumbent import Incumbent
from pyomo_uncertain.engine.search.limits import Halt, Limits
from pyomo_uncertain.engine.search.mip_start import scaled_start
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.engine.search.status import HALTS, PROVED, Status
from pyomo_uncertain.engine.search.verdict import verdict
from pyomo_uncertain.engine.search_state import Request
from pyomo_uncertain.program.check import TOLERANCE, Evaluation, check_plan
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.reductions.big_m import (
    SplitBounds,
    compact_milp,
    compact_point,
    require_bounds,
)
from pyomo_uncertain.reductions.crisp import CrispForm, crisp_form
from pyomo_uncertain.reductions.solver_range import require_finite, row_factors
from pyomo_uncertain.transformations.expressions import linear, relation

# Splits without a usable big-M are enumerated by sign, which takes up to 2¹⁰ solves.
_MOST_FAR_SPLITS = 10
# CBC prints eight digits of each value. With its tolerance, the relative error is below this.
_PRINTED = 1e-6
_SOLVER_ZERO = 1e-9  # Solvers treat a smaller number as zero.
# Below this scaled optimum, a bound that is resolved to _SOLVER_ZERO is too coarse for the gap.
_LEAST_COST = 1e-4
# Times a coefficient of this size, a value that the solver treats as zero can change a row by 1.
_STEEPEST = 1e9
# The usual dual feasibility tolerance: solvers cannot tell scaled costs apart that are closer.
_RESOLUTION = 1e-7


def solve_affine_externally(
    solver: ExternalSolver,
    program: LoweredProgram,
    settings: Settings,
    limits: Limits,
    request: Request,
) -> Solution:
    """Solve with another solver. HiGHS derives the big-Ms, and solves again on extreme numbers."""
    form = crisp_form(program.scaled())
    require_finite(form)
    if not form.layout.variable_count:
        return solve_by(solve_arrays, program, settings, limits, request)
    one = 1 / form.lp.cost_scale  # A cost of 1 in the user's model, after scaling.
    incumbent = Incumbent(settings.gap, one, _RESOLUTION * min(one, 1.0))
    try:
        bounds = scaled_split_bounds(form, Attempt(settings, limits))
    except (Halt, AttemptFailedError) as error:
        return verdict(form.program, incumbent, solver.name, limits, str(error))
    far = np.flatnonzero(bounds.far)
    if len(far) > _MOST_FAR_SPLITS:
        remedy = "Bound the variables, or leave out solver=, as HiGHS needs none."
        require_bounds(form, bounds, remedy)
        far = np.zeros(0, dtype=int)  # They keep their big-Ms, and `_ask` doubts the verdict.

    # In a series of solves, the last plan serves as the start of the next.
    start = request.guess if request.start is None and settings.warm_start else request.start
    ask = partial(_ask, solver, form, scaled_start(form, start), settings.gap)
    replies = []
    for part in _sign_subproblems(bounds, far):
        replies.append(disambiguated(partial(ask, part)))
        if replies[-1].claim.status == Status.UNBOUNDED:
            break
    found = verdict_on(replies, form.program, incumbent, solver.name, limits)

    is_too_steep = np.abs(form.lp.matrix.data).max(initial=0.0) >= _STEEPEST
    is_too_cheap = max(abs(found.objective or 0.0), 1.0) * one < _LEAST_COST
    if (
        (is_too_steep and (found.status in PROVED or all(c.status in PROVED for c, _ in replies)))
        or (is_too_cheap and found.status == Status.OPTIMAL)
        or (request.wants_ray and found.status == Status.UNBOUNDED)
    ):
        request = replace(request, start=found.plan)
        again = solve_by(solve_arrays, program, settings, limits, request)
        return replace(again, method=solver.name)
    if is_too_steep:
        found = replace(found, bound=program.as_objective(-math.inf))
    if request.wants_duals and found.plan is not None and found.status not in HALTS:
        return replace(found, dual_values=branch_dual_values_at(program, found.plan))
    return found


def _ask(
    solver: ExternalSolver,
    form: CrispForm,
    start: Floats | None,
    gap: float,
    bounds: SplitBounds,
    with_cost: bool,
) -> Reply:
    """Solve the big-M model for these bounds on the splits, and check the plan."""
    lp = compact_milp(form, form.lp, bounds)
    lp = lp.with_rows_times(row_factors(lp))
    lp = lp if with_cost else lp.without_cost()
    model = _model(lp, None if start is None else compact_point(form, bounds, start))
    job = Job(model, gap, bool(lp.integer.any()), is_linear=True, has_start=start is not None)
    reported = solver.run(job)
    claim = reported.without_reserved_verdict()
    if _may_hide_a_ray(claim, lp) and _has_ray(lp, solver.limits):
        return Reply(Claim(Status.UNBOUNDED, words=claim.words))
    has_no_verdict = claim.status == Status.FEASIBLE and not (claim.has_point or solver.is_local)
    if has_no_verdict and _is_refuted(lp if reported.reservation else lp.relaxed(), solver.limits):
        claim = replace(claim, status=Status.INFEASIBLE)
    if bounds.big_m >= FAR and claim.status != Status.UNBOUNDED:
        claim = claim.doubted("a big-M is too large for its tolerances")
    if not claim.has_point:
        return Reply(claim)
    point = np.array([x.value for x in model.x.values()], dtype=float)
    point = np.where(np.isnan(point), np.clip(0.0, lp.lower, lp.upper), point)  # NaN: in no row.
    if solver.record.rounds_values:
        point = _with_all_digits(lp, point, solver.limits)
    program, x = form.program, point[form.layout.variables]
    return Reply(claim, check_plan(program, x, partial(_row_scales, program)))


def _sign_subproblems(split_bounds: SplitBounds, far: Ints) -> Iterator[SplitBounds]:
    """The bounds, once for each sign pattern of the `far` splits, which have no usable big-M.

    An SOS would need no big-M either, but SCIP then misses optima if the relaxation is unbounded.
    """
    for is_positive in product((True, False), repeat=len(far)):
        low, high = split_bounds.low.copy(), split_bounds.high.copy()
        low[far] = np.where(is_positive, 0.0, low[far])
        high[far] = np.where(is_positive, high[far], 0.0)
        yield SplitBounds(low, high)


def _model(lp: LinearProgram, start: Floats | None) -> Any:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(lp.cost)))
    variables = list(model.x.values())
    for column, x in enumerate(variables):
        x.domain = pyo.Integers if lp.integer[column] else pyo.Reals
        x.bounds = float(lp.lower[column]), float(lp.upper[column])
        if start is not None and not math.isnan(start[column]):
            x.set_value(float(start[column]), skip_validation=True)
    model.rows, bodies = pyo.ConstraintList(), Affine(lp.matrix, np.zeros(len(lp.row_lower)))
    for row in np.flatnonzero(np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper)).tolist():
        body = linear(bodies, row, variables)
        model.rows.add(relation(lp.row_lower[row], body, lp.row_upper[row]))
    columns = np.flatnonzero(lp.cost)
    cost = Affine.collect(np.zeros_like(columns), columns, lp.cost[columns], (1, len(variables)))
    model.cost = pyo.Objective(expr=linear(cost, 0, variables) + lp.offset)
    return model


def _may_hide_a_ray(claim: Claim, lp: LinearProgram) -> bool:
    """Of an unbounded model, SCIP can say "optimal", CBC "infeasible", and GLPK nothing."""
    if claim.status == Status.OPTIMAL:
        return bool(lp.integer.any())
    return claim.status in (Status.INFEASIBLE, Status.FEASIBLE, Status.NODE_LIMIT)


def _is_refuted(lp: LinearProgram, limits: Limits) -> bool:
    """Whether HiGHS proves infeasibility. It is asked if the solver gave no reliable verdict."""
    solve = solve_mip if lp.integer.any() else solve_once
    return solve(lp.without_cost(), Attempt(Settings(), limits)).status == "infeasible"


def _has_ray(lp: LinearProgram, limits: Limits) -> bool:
    """Whether HiGHS finds a direction in the recession cone along which the cost falls."""
    cone = lp.recession_cone().relaxed()
    is_open = np.where(cone.cost > 0, cone.lower, cone.upper)[cone.cost != 0].any()
    return bool(is_open) and solve_once(cone, Attempt(Settings(), limits)).status == "unbounded"


def _with_all_digits(lp: LinearProgram, point: Floats, limits: Limits) -> Floats:
    """Restore the digits that CBC does not print, by an LP in a small box around its point."""
    centre = np.where(lp.integer, np.round(point), point)
    radius = np.where(lp.integer, 0.0, _PRINTED * (1 + np.abs(point)))
    lower, upper = np.maximum(lp.lower, centre - radius), np.minimum(lp.upper, centre + radius)
    if not np.all((lower <= upper) & (np.abs(centre - point) <= _PRINTED)):
        return point
    near = replace(lp.relaxed(), lower=lower, upper=upper)
    found = solve_once(near, Attempt(Settings(), limits))
    return found.x if found.status == "optimal" and found.x is not None else point


def _row_scales(program: LoweredProgram, at: Evaluation) -> Floats:
    """Other solvers' tolerances are relative to a row's side, and to the size of its summands."""
    sides = np.abs(at.rows - program.b.constant[program.layout.constraints])
    return np.asarray(1 + sides + _SOLVER_ZERO / TOLERANCE * at.row_sizes)
