"""Run a method, and let no status out before it is confirmed.

Every solution has been checked against the program, and every bound comes from proof/. Here
they have to meet. If they do not, a second, careful attempt starts, and a doubt that remains is the
status `error`.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from pyomo_uncertain.arrays.linear_program import FAR
from pyomo_uncertain.engine.affine.duals import dual_values_of
from pyomo_uncertain.engine.affine.polish import polish
from pyomo_uncertain.engine.proof.lp import solve_once
from pyomo_uncertain.engine.proof.mip import solve_mip
from pyomo_uncertain.engine.search.attempt import Attempt, AttemptFailedError
from pyomo_uncertain.engine.search.incumbent import Incumbent
from pyomo_uncertain.engine.search.limits import Halt, Limits
from pyomo_uncertain.engine.search.log import SearchLog
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.engine.search.tree_record import TreeRecord
from pyomo_uncertain.engine.search_state import Request, Search
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.reductions.crisp_cache import CrispCache
from pyomo_uncertain.reductions.solver_range import require_finite

Method = Callable[[Search], None]


def solve_by(
    method: Method, program: LoweredProgram, settings: Settings, limits: Limits, request: Request
) -> Solution:
    """Solve a program, in its best units, by a method."""
    form = (request.crisp_cache or CrispCache()).form(program)
    require_finite(form)
    incumbent, tree = Incumbent(form, settings.gap), TreeRecord(form.program)
    log = SearchLog(form.program, incumbent, limits, settings.tee)
    log.say(
        f"pyomo-uncertain: {form.layout.variable_count} variables, "
        f"{form.layout.constraint_count} rows, {len(program.terms.row)} uncertain terms, "
        f"{len(form.h)} splits, {len(form.concave)} of them concave"
    )
    search = Search(form, request, Attempt(settings, limits), incumbent, log, tree, settings.method)
    status = _try(method, search)
    if status is None and not limits.must_halt():
        log.say(f"In doubt: {_trouble(search)}.")
        search.attempt = Attempt(settings, limits, careful=True, trouble=search.attempt.trouble)
        status = _try(method, search)
    solution = _solution(search, status or limits.halt or "error")
    log.say(f"{solution.status} after {limits.nodes} nodes, with objective {solution.objective}")
    return solution


def _try(method: Method, search: Search) -> str | None:
    """Make one attempt, and return its status if that is confirmed."""
    search.duals = None
    try:
        with suppress(Halt):
            method(search)
        return _confirmed_status(search)
    except AttemptFailedError as error:
        search.attempt.trouble = str(error)
        if search.incumbent.cost == -math.inf:
            search.incumbent.clear()
        return None


def _confirmed_status(search: Search) -> str | None:
    form, incumbent, attempt = search.form, search.incumbent, search.attempt
    if incumbent.cost == math.inf:
        return "infeasible" if incumbent.bound == math.inf else None
    if incumbent.cost == -math.inf:
        if (search.is_one_run and not search.request.wants_ray) or _is_unbounded(search):
            return "unbounded"
        attempt.trouble = "a cold solve does not confirm that the model is unbounded"
        incumbent.clear()
        return None
    if not incumbent.closes_gap:
        return None
    lacks_duals = search.request.wants_duals and search.duals is None
    if (lacks_duals and not form.lp.integer.any()) or (not search.is_one_run and _is_rough(search)):
        search.duals = polish(form, incumbent, attempt)
    # A point may miss its rows by the tolerance, and so cost a little less than the bound.
    if incumbent.bound - incumbent.cost > incumbent.slack + 1e-6 * (abs(incumbent.cost) + 1):
        attempt.trouble = "the bound lies above a solution that passes the check"
        incumbent.clear()
        return None
    return "optimal" if incumbent.closes_gap else None


def _is_unbounded(search: Search) -> bool:
    """Whether the branch that was found unbounded is so by itself, without cuts or chords."""
    lp = search.form.lines(search.incumbent.positive)
    answer = solve_mip(lp, search.attempt) if lp.integer.any() else solve_once(lp, search.attempt)
    if answer.base_point is not None and answer.ray is not None:
        columns, scales = search.form.layout.variables, search.form.program.scales.columns
        search.ray = answer.base_point[columns] * scales, answer.ray[columns] * scales
    return search.incumbent.is_feasible(answer.base_point)


def _is_rough(search: Search) -> bool:
    """Whether the best solution may be no vertex, or one that has lost digits."""
    x = search.incumbent.x
    assert x is not None
    return bool(search.form.lp.integer.any() or np.abs(x).max(initial=0.0) >= FAR)


def _trouble(search: Search) -> str:
    known = search.incumbent.rejection or search.attempt.trouble
    return known or "the bound does not reach the best solution"


def _solution(search: Search, status: str) -> Solution:
    form, incumbent, limits = search.form, search.incumbent, search.attempt.limits
    program, x, duals = form.program, incumbent.x, search.duals
    message = limits.halt_message if status == limits.halt else ""
    if status == "error":
        message = f"No answer could be trusted: {_trouble(search)}."
    is_priced = status == "optimal" and search.request.wants_duals
    return Solution(
        status=status,
        method=search.method,
        bound=program.as_objective(incumbent.reported_bound),
        plan=None if x is None else x * program.scales.columns,
        objective=None if x is None else program.as_objective(incumbent.cost),
        message=message,
        dual_values=dual_values_of(form, duals) if is_priced and duals is not None else None,
        basis=search.basis,
        is_convex=search.is_one_run,
        tree=tuple(search.tree.nodes),
        ray=search.ray,
    )
