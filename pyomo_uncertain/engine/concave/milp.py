"""The method `milp`: hand HiGHS the compact model, with one binary for each open concave split."""

from pyomo_uncertain.arrays.linear_program import FAR
from pyomo_uncertain.engine.concave.root import Root
from pyomo_uncertain.engine.proof.mip import solve_mip
from pyomo_uncertain.reductions.big_m import compact_milp, compact_point, require_bounds


def solve_compact(root: Root) -> None:
    """Solve the compact model, with the root's cuts and bounds and from its best solution."""
    search = root.search
    form, incumbent, attempt = search.form, search.incumbent, search.attempt
    if root.is_done:
        return
    attempt.limits.check()
    remedy = "Bound the variables, or use method='branch', which needs no bounds."
    require_bounds(form, root.split_bounds, remedy)
    if root.split_bounds.big_m >= FAR:
        search.log.say("A big-M is too large for HiGHS's tolerances.")
        return
    if not root.split_bounds.open.any() and not form.lp.integer.any():
        return  # It is an LP, whose bound can be proved.
    start = None if incumbent.x is None else compact_point(form, root.split_bounds, incumbent.x)
    milp = compact_milp(form, root.lp, root.split_bounds)
    answer = solve_mip(milp, attempt, start, show_log=True)
    if answer.x is not None:
        root.descent.improve(answer.x)  # It removes what the binaries' tolerance let through.
        search.offer(answer.x)
    search.raise_bound(answer.bound)
    search.log.show_state("milp")
