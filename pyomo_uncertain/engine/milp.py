"""Hand a whole crisp model to HiGHS: as it is, or with one binary for each open concave split."""

import numpy as np

from pyomo_uncertain.engine.highs.options import Tuning
from pyomo_uncertain.engine.lp import LpSolver
from pyomo_uncertain.engine.mip import MipSolver
from pyomo_uncertain.engine.progress import Progress
from pyomo_uncertain.engine.root import Root
from pyomo_uncertain.program.compact import compact_milp, require_bounds
from pyomo_uncertain.program.linear import FAR


def solve_convex(progress: Progress) -> None:
    """One LP or MILP, for a form without concave splits."""
    form, job = progress.form, progress.job
    job.start_node()
    if form.lp.integer.any():
        answer = MipSolver(form.lp, job, show_log=True).solve()
    else:
        solver = LpSolver(form.lp, job, Tuning(show_log=True))
        solver.start_from(progress.basis if job.warm else None)
        answer = solver.solve()
        if answer.status == "optimal":
            progress.duals, progress.basis = answer.duals, solver.basis()
    progress.offer(answer.x)
    progress.bound = answer.bound
    progress.keep_node(None, "root", answer.status, answer.bound)
    if answer.status == "unbounded" and progress.passes(answer.foot):
        progress.prove_unbounded(progress.positive)


def solve_compact(root: Root) -> None:
    """Solve the compact model, with the root's cuts and bounds and from its best solution."""
    progress, form, job = root.progress, root.progress.form, root.progress.job
    if root.is_done:
        return
    job.check()
    remedy = "Bound the variables, or use method='branch', which needs no bounds."
    require_bounds(form, root.box, remedy)
    if root.box.big_m >= FAR:
        job.log("A big-M is too large for HiGHS's tolerances.")
        return
    start = None
    if progress.x is not None:
        h, switches = form.h(progress.x), progress.positive[root.box.open]
        start = np.concatenate([progress.x, h.clip(0), (-h).clip(0), switches])
    answer = MipSolver(compact_milp(form, root.lp, root.box), job, start, show_log=True).solve()
    if answer.x is not None:
        root.descent.improve(answer.x)  # It removes what the binaries' tolerance let through.
        progress.offer(answer.x)
    progress.raise_bound(answer.bound)
    progress.log("milp")
