"""Run a method, and let no answer out before it is confirmed.

Every solution has been checked against the program when it was offered. Here the winning branch
is solved once more, cold and in a new HiGHS object. Any doubt starts a second, careful attempt,
and a doubt that remains is the status `error`.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyomo_uncertain.engine.branch import branch_and_bound
from pyomo_uncertain.engine.highs import RejectedCallError, Solver
from pyomo_uncertain.engine.job import Halt
from pyomo_uncertain.engine.milp import solve_compact, solve_convex
from pyomo_uncertain.engine.progress import Progress
from pyomo_uncertain.engine.root import Root
from pyomo_uncertain.program.compact import SAFE_BIG_M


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
            progress.job.log("The compact model's answer is not confirmed. Branching on.")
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
        if was_one_run or Solver(form.lines(progress.positive), job).solve().status == "unbounded":
            return "unbounded"
        job.trouble = "a cold solve does not confirm that the model is unbounded"
        progress.forget()
        return None
    if progress.cost - progress.bound > progress.slack:
        return None
    if was_one_run or confirm_winner(progress):
        if progress.bound <= progress.cost + _rounding(progress):
            return "optimal"
        job.trouble = "HiGHS's bound lies above a solution that passes the check"
        progress.bound = -math.inf
    return None


def confirm_winner(progress: Progress) -> bool:
    """Solve the winning branch cold, with the integers as they are, and take its solution."""
    form, job, claimed = progress.form, progress.job, progress.cost
    assert progress.x is not None
    lp = form.branch(progress.positive)
    held = np.zeros(len(lp.cost))
    held[: len(progress.x)] = progress.x
    lower, upper = np.where(lp.integer, held, lp.lower), np.where(lp.integer, held, lp.upper)
    solver = Solver(replace(lp.relaxed(), lower=lower, upper=upper), job)
    answer = solver.solve()
    if answer.status == "unsettled":
        return False
    bound, rounding = progress.bound, _rounding(progress)
    progress.forget()
    if not bound - rounding <= progress.offer(answer.x) <= claimed + rounding:
        job.trouble = "a cold solve of the winning branch gives another answer"
        return False
    progress.bound = bound
    if not lp.integer.any():
        progress.duals = solver.duals()
    return True


def _rounding(progress: Progress) -> float:
    """How far two honest solves of one LP may differ."""
    assert progress.x is not None
    size = progress.form.program.b.size(progress.x)[-1] + abs(progress.cost)
    return float(1e-6 * (size + progress.form.lp.cost_unit))
