"""Hand a whole crisp model to HiGHS: as it is, or with one binary for each open concave split."""

from dataclasses import replace

import numpy as np

from pyomo_uncertain.engine.highs import Answer, Solver
from pyomo_uncertain.engine.progress import Progress
from pyomo_uncertain.engine.root import Root
from pyomo_uncertain.program.check import ABSOLUTE, dual_bound
from pyomo_uncertain.program.compact import compact_milp, require_bounds

_WIDE = 1e6


def solve_convex(progress: Progress) -> None:
    """One run of HiGHS, for a form without concave splits.

    A run from an earlier basis counts only if its duals prove its status. Else it is done cold.
    """
    form, job = progress.form, progress.job
    job.start_node()
    solver = Solver(form.lp, job, show_log=True)
    warm = progress.basis is not None and job.warm
    solver.start_from(progress.basis if warm else None)
    answer = solver.solve()
    progress.offer(answer.x)
    if warm and not _is_proved(progress, solver, answer):
        solver = Solver(form.lp, job, show_log=True)
        answer = solver.solve()
        progress.offer(answer.x)
    # Over a very wide range, a reduced cost within HiGHS's tolerance can still be worth much.
    widths = form.lp.upper - form.lp.lower
    is_wide = np.any((widths > _WIDE) & (widths < np.inf)) and not form.lp.integer.any()
    if (
        is_wide
        and answer.x is not None
        and not job.careful
        and not _is_proved(progress, solver, answer)
    ):
        job.trouble = "the duals do not prove the solution optimal"
        return
    progress.bound = answer.bound
    progress.keep_node(None, "root", answer.status, answer.bound)
    if answer.status == "unbounded":
        progress.prove_unbounded(progress.positive)
    elif answer.status == "optimal" and not form.lp.integer.any():
        progress.duals, progress.basis = solver.duals(), solver.basis()


def _is_proved(progress: Progress, solver: Solver, answer: Answer) -> bool:
    lp = progress.form.lp
    if answer.status == "optimal":
        return dual_bound(lp, solver.duals()[0]) >= progress.cutoff
    ray = solver.farkas() if answer.status == "infeasible" else None
    return ray is not None and dual_bound(replace(lp, cost=0 * lp.cost, offset=0), ray) > ABSOLUTE


def solve_compact(root: Root) -> None:
    """Solve the compact model, with the root's cuts and bounds and from its best solution."""
    progress, form, job = root.progress, root.progress.form, root.progress.job
    if root.is_done:
        return
    job.check()
    remedy = "Bound the variables, or use method='branch', which needs no bounds."
    require_bounds(form, root.box, remedy)
    solver = Solver(compact_milp(form, root.lp, root.box), job, show_log=True)
    if progress.x is not None:
        h, switches = form.h(progress.x), progress.positive[root.box.open]
        solver.suggest(np.concatenate([progress.x, h.clip(0), (-h).clip(0), switches]))
    answer = solver.solve()
    if answer.x is not None:
        root.descent.improve(answer.x)  # It removes what the binaries' tolerance let through.
        if answer.bound < progress.cutoff:
            progress.offer(answer.x)
    progress.raise_bound(answer.bound)
    progress.log("milp")
