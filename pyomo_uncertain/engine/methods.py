"""The methods that work on arrays: `branch` and `milp`, and `auto`, which chooses between them."""

from pyomo_uncertain.engine.concave.branch import branch_and_bound
from pyomo_uncertain.engine.concave.milp import solve_compact
from pyomo_uncertain.engine.concave.root import Root
from pyomo_uncertain.engine.highs.options import Tuning
from pyomo_uncertain.engine.proof.kept_lp import KeptLp
from pyomo_uncertain.engine.proof.lp import solve_lp
from pyomo_uncertain.engine.proof.mip import solve_mip
from pyomo_uncertain.engine.search_state import Search
from pyomo_uncertain.program.big_m import SAFE_BIG_M


def solve_arrays(search: Search) -> None:
    """Search by the method that the settings ask for."""
    form, incumbent, asked = search.form, search.incumbent, search.attempt.settings.method
    if asked == "auto":
        search.method = "milp" if form.lp.integer.any() else "branch"
    if not len(form.concave):
        _solve_convex(search)
        return
    root = Root(search)
    if search.method == "milp":
        root.tighten()
        if asked == "auto" and root.box.big_m > SAFE_BIG_M:
            search.method = "branch"
        else:
            solve_compact(root)
            if incumbent.bound >= incumbent.cutoff or search.attempt.limits.must_halt():
                return
            search.log.say("The compact model has not closed the gap. Branching on the signs.")
    branch_and_bound(root)


def _solve_convex(search: Search) -> None:
    """One LP or MILP, for a form without concave splits."""
    lp, attempt, incumbent = search.form.lp, search.attempt, search.incumbent
    attempt.limits.start_node()
    if lp.integer.any():
        answer = solve_mip(lp, attempt, show_log=True)
    else:
        live = (search.request.kept_lp or KeptLp()).live(lp, attempt, Tuning(show_log=True))
        live.start_from(search.request.basis if attempt.warm else None)
        answer = solve_lp(live, attempt)
        if answer.status == "optimal":
            search.duals = answer.duals if search.request.wants_duals else None
            search.basis = live.basis() if search.request.wants_basis else None
    incumbent.try_solution(answer.x)
    incumbent.bound = answer.bound
    search.tree.add(None, "root", answer.status, answer.bound)
    if answer.status == "unbounded" and incumbent.is_feasible(answer.foot):
        incumbent.set_unbounded(incumbent.positive)
