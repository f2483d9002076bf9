"""Run a method on a lowered program, and confirm what it finds.

Every plan has been checked against the program, and every bound comes from `engine.proof`. If they
prove no status, a second, careful attempt is made.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyomo_uncertain.arrays.linear_program import FAR
from pyomo_uncertain.engine.affine.polish import polish
from pyomo_uncertain.engine.proof.lp import solve_once
from pyomo_uncertain.engine.proof.mip import solve_mip
from pyomo_uncertain.engine.search.attempt import Attempt, AttemptFailedError
from pyomo_uncertain.engine.search.gaps import resolution_of
from pyomo_uncertain.engine.search.incumbent import Incumbent
from pyomo_uncertain.engine.search.limits import Halt, Limits
from pyomo_uncertain.engine.search.log import SearchLog
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.engine.search.status import Status
from pyomo_uncertain.engine.search.tree_record import TreeRecord
from pyomo_uncertain.engine.search.verdict import REFUTED, proved_status, verdict
from pyomo_uncertain.engine.search_state import Request, Search
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.reductions.crisp_cache import CrispCache
from pyomo_uncertain.reductions.solver_range import require_finite

Method = Callable[[Search], None]


def solve_by(
    method: Method, program: LoweredProgram, settings: Settings, limits: Limits, request: Request
) -> Solution:
    """Scale a program, and solve its crisp form by a method."""
    form = (request.crisp_cache or CrispCache()).form(program)
    require_finite(form)
    incumbent = Incumbent(settings.gap, form.lp.least_cost, resolution_of(form.lp.cost))
    log, tree = SearchLog(form.program, incumbent, limits, settings.tee), TreeRecord(form.program)
    log.say(
        f"pyomo-uncertain: {form.layout.variable_count} variables, "
        f"{form.layout.constraint_count} rows, {len(program.terms.row)} uncertain terms, "
        f"{len(form.h)} splits, {len(form.concave)} of them concave"
    )
    search = Search(form, request, Attempt(settings, limits), incumbent, log, tree, settings.method)
    _attempt(method, search)
    if proved_status(incumbent) is None and not limits.must_halt():
        log.say(f"In doubt: {_solution(search).trouble}.")
        search.attempt = Attempt(settings, limits, careful=True, trouble=search.attempt.trouble)
        _attempt(method, search)
    solution = _solution(search)
    log.say(f"{solution.status} after {limits.nodes} nodes, with objective {solution.objective}")
    return solution


def _attempt(method: Method, search: Search) -> None:
    """Search once. The incumbent is cleared if what it shows cannot be confirmed."""
    search.duals, incumbent = None, search.incumbent
    try:
        with suppress(Halt):
            method(search)
        if incumbent.cost == -math.inf and not _is_unbounded(search):
            raise AttemptFailedError("a cold solve does not confirm that the model is unbounded")
        if incumbent.closes() and _needs_polish(search):
            search.duals = polish(search.form, incumbent, search.attempt)
    except AttemptFailedError as error:
        search.attempt.trouble = str(error)
        if incumbent.cost == -math.inf:
            incumbent.clear()
    if incumbent.is_refuted:
        search.attempt.trouble = REFUTED
        incumbent.clear()


def _is_unbounded(search: Search) -> bool:
    """Confirm that the branch that was found unbounded is so without cuts or chords too."""
    if search.is_one_run and not search.request.wants_ray:
        return True
    assert search.unbounded_branch is not None
    lp = search.form.linearised(search.unbounded_branch)
    answer = solve_mip(lp, search.attempt) if lp.integer.any() else solve_once(lp, search.attempt)
    if answer.base_point is not None and answer.ray is not None:
        columns, scales = search.form.layout.variables, search.form.program.scales.columns
        search.ray = answer.base_point[columns] * scales, answer.ray[columns] * scales
    return search.is_feasible(answer.base_point)


def _needs_polish(search: Search) -> bool:
    """Whether duals are missing, or the best plan may be no vertex or may have lost digits."""
    x, has_integers = search.incumbent.x, bool(search.form.lp.integer.any())
    assert x is not None
    if search.request.wants_duals and search.duals is None and not has_integers:
        return True
    return not search.is_one_run and bool(has_integers or np.abs(x).max(initial=0.0) >= FAR)


def _solution(search: Search) -> Solution:
    form, incumbent, attempt, duals = search.form, search.incumbent, search.attempt, search.duals
    trouble = incumbent.rejection or attempt.trouble
    solution = verdict(form.program, incumbent, search.method, attempt.limits, trouble)
    if duals is not None and solution.status == Status.OPTIMAL and search.request.wants_duals:
        solution = replace(solution, dual_values=form.dual_values_of(duals))
    tree, is_convex = tuple(search.tree.nodes), search.is_one_run
    return replace(solution, basis=search.basis, is_convex=is_convex, tree=tree, ray=search.ray)
