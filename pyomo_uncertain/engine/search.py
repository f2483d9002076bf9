"""Run a method, and let no answer out before it is confirmed.

Every solution has been checked against the program, and every bound has been proved. Here they
have to meet. If they do not, a second, careful attempt starts, and a doubt that remains is the
status `error`.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyomo_uncertain.engine.branch import branch_and_bound
from pyomo_uncertain.engine.highs.model import RejectedCallError
from pyomo_uncertain.engine.job import Halt
from pyomo_uncertain.engine.lp import LpSolver
from pyomo_uncertain.engine.milp import solve_compact, solve_convex
from pyomo_uncertain.engine.mip import solve_program
from pyomo_uncertain.engine.progress import Progress
from pyomo_uncertain.engine.root import Root
from pyomo_uncertain.program.compact import SAFE_BIG_M
from pyomo_uncertain.program.linear import FAR


def solve_arrays(progress: Progress) -> None:
    """The methods `branch` and `milp`, and `auto`, which chooses between them."""
    form, asked = progress.form, progress.job.settings.method
    has_integers = form.lp.integer.any()
    if asked == "auto":
        progress.method = "milp" if has_integers else "branch"
    if not len(form.concave):
        solve_convex(progress)
        return
    root = Root(progress)
    if progress.method == "milp":
        root.tighten()
        if asked == "auto" and root.box.big_m > SAFE_BIG_M:
            progress.method = "branch"
        else:
            solve_compact(root)
            if progress.bound >= progress.cutoff or progress.job.must_halt():
                return
            progress.job.log("The compact model has not closed the gap. Branching on the signs.")
    branch_and_bound(root)


def settle(progress: Progress, method: Callable[[Progress], None]) -> str:
    """Run the method until its answer can be trusted, and return the status."""
    job = progress.job
    for job.careful in (False, True):
        try:
            with suppress(Halt):
                method(progress)
            status = _confirmed_status(progress)
        except RejectedCallError as error:
            job.trouble, status = str(error), None
            if progress.cost == -math.inf:
                progress.forget()
        if status is not None or job.must_halt():
            break
        job.log(f"In doubt: {job.trouble}.")
    job.careful = False
    return status or job.halt or "error"


def _confirmed_status(progress: Progress) -> str | None:
    form, job = progress.form, progress.job
    if progress.cost == math.inf:
        return "infeasible" if progress.bound == math.inf else None
    was_one_run = not len(form.concave) and progress.method != "enumerate"
    if progress.cost == -math.inf:
        if was_one_run or progress.passes(solve_program(form.lines(progress.positive), job).foot):
            return "unbounded"
        job.trouble = "a cold solve does not confirm that the model is unbounded"
        progress.forget()
        return None
    if progress.cost - progress.bound > progress.slack:
        return None
    if not was_one_run and (progress.wants_duals or _is_rough(progress)):
        polish_winner(progress)
    # A point may miss its rows by the tolerance, and so cost a little less than the bound.
    if progress.bound - progress.cost > progress.slack + 1e-6 * (abs(progress.cost) + 1):
        job.trouble = "the bound lies above a solution that passes the check"
        progress.forget()
        return None
    return "optimal" if progress.cost - progress.bound <= progress.slack else None


def _is_rough(progress: Progress) -> bool:
    """Whether the best solution may be no vertex, or one that has lost digits."""
    assert progress.x is not None
    return bool(progress.form.lp.integer.any() or np.abs(progress.x).max(initial=0.0) >= FAR)


def polish_winner(progress: Progress) -> None:
    """Solve the winning branch cold, with the integers as they are, for its vertex and its duals.

    The best solution stays unless that vertex passes the check and closes the gap.
    """
    assert progress.x is not None
    lp = progress.form.branch(progress.positive)
    held = np.zeros(len(lp.cost))
    held[: len(progress.x)] = progress.x
    lower, upper = np.where(lp.integer, held, lp.lower), np.where(lp.integer, held, lp.upper)
    answer = LpSolver(replace(lp, lower=lower, upper=upper), progress.job).solve()
    is_taken = progress.offer(answer.x, preferred=True) <= progress.cost + progress.slack
    if is_taken and answer.status == "optimal" and not lp.integer.any():
        progress.duals = answer.duals
