"""Choose between our branch and bound and the big-M MILP, and fall back if one gives up."""

from pyomo_uncertain.engine.concave.branch import BranchAndBound
from pyomo_uncertain.engine.concave.budget import Budget
from pyomo_uncertain.engine.concave.milp import solve_compact
from pyomo_uncertain.engine.concave.root import Root
from pyomo_uncertain.engine.proof.mip import is_modest
from pyomo_uncertain.engine.search_state import Search
from pyomo_uncertain.reductions.big_m import SAFE_BIG_M


def solve_concave(search: Search) -> None:
    """Search by the method that the settings ask for. `search.method` is the first choice."""
    asked = search.attempt.settings.method
    root = Root(search)
    if asked != "milp" and _suits_our_tree(root):
        fallback, search.method = search.method, "branch"
        BranchAndBound(root, takes_integers=True).search()
        if _has_ended(search):
            return
        search.log.say("Branching on the integers has not closed the gap. Leaving them to HiGHS.")
        search.method = fallback
        search.tree.nodes.clear()
    if search.method == "milp":
        if asked == "milp" and root.split_bounds.far.any():  # Without big-Ms it cannot start.
            root.tighten(Budget(search.attempt.limits, share=1.0))
        elif not root.was_loose or root.split_bounds.big_m > SAFE_BIG_M:
            root.tighten(root.budget)
        if asked == "auto" and root.split_bounds.big_m > SAFE_BIG_M:
            search.method = "branch"
        else:
            solve_compact(root)
            if _has_ended(search):
                return
            search.log.say("The compact model has not closed the gap. Branching on the signs.")
    BranchAndBound(root, takes_integers=False).search()


def _suits_our_tree(root: Root) -> bool:
    """Whether to branch on the integers. Hard ones need the cuts and the presolve of HiGHS."""
    is_usual = not root.is_done and not root.search.attempt.careful
    return root.has_easy_integers and is_usual and is_modest(root.lp)


def _has_ended(search: Search) -> bool:
    return search.incumbent.bound >= search.incumbent.cutoff or search.attempt.limits.must_halt()
