"""The methods that work on arrays: `branch` and `milp`, and `auto`, which chooses between them."""

import numpy as np

from pyomo_uncertain.engine.highs.options import Tuning
from pyomo_uncertain.engine.proof.lp import solve_lp
from pyomo_uncertain.engine.proof.lp_cache import LpCache
from pyomo_uncertain.engine.proof.mip import solve_mip
from pyomo_uncertain.engine.search_state import Search


def solve_arrays(search: Search) -> None:
    """Search by the method that the settings ask for."""
    form, asked = search.form, search.attempt.settings.method
    if asked == "auto":
        search.method = "milp" if form.lp.integer.any() else "branch"
    if not len(form.concave):
        _solve_convex(search)
        return
    from pyomo_uncertain.engine.concave.strategy import solve_concave  # Few scripts need it.

    solve_concave(search)


def _solve_convex(search: Search) -> None:
    """Solve a form without concave splits, which is one LP or MILP."""
    lp, attempt, incumbent = search.form.lp, search.attempt, search.incumbent
    attempt.limits.start_node()
    if lp.integer.any():
        start = None if search.start is None else search.form.with_sign_parts(search.start)
        answer = solve_mip(lp, attempt, start, show_log=True)
    else:
        # From no basis, n linked functions cost n pivots of O(n) each.
        has_segments = search.request.has_segments
        is_cold = has_segments and search.request.basis is None and not attempt.careful
        tuning = Tuning(show_log=True, scaling=not has_segments, interior=is_cold)
        live = (search.request.lp_cache or LpCache()).live(lp, attempt, tuning)
        splits = len(search.form.h)  # A relaxation grows before its splits' rows and columns.
        live.start_from(search.request.basis if attempt.warm else None, (splits, 2 * splits))
        answer = solve_lp(live, attempt)
        if answer.status == "optimal" and search.request.wants_duals:
            search.duals = answer.duals
        if answer.status in ("optimal", "infeasible") and search.request.wants_basis:
            search.basis = live.basis()
    search.offer(answer.x)
    incumbent.bound = answer.bound  # A second attempt does not rely on the bound of the first.
    search.tree.add(None, "root", answer.status, answer.bound)
    if answer.status == "unbounded" and search.is_feasible(answer.base_point):
        search.set_unbounded(np.zeros(0, dtype=bool))
