"""Find good solutions: fix each concave split's line at the current point, solve, and repeat.

The LP with those lines may cross a kink, and its point gives the next signs. Each step is feasible
and no worse than the one before, so the signs soon settle.
"""

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.lp import LpSolver
from pyomo_uncertain.engine.progress import Progress

_MOST_STEPS = 30


class Descent:
    """Offers the end of each descent to the progress. Integers stay where they start, rounded."""

    def __init__(self, progress: Progress) -> None:
        form = progress.form
        self._progress = progress
        self._solver = LpSolver(form.lp, progress.job)
        self._halves = np.concatenate([form.plus, form.minus])
        self._integers = np.flatnonzero(form.lp.integer)

    def improve(self, x: Floats) -> None:
        """Descend from x, which need not be feasible."""
        form, solver, halves = self._progress.form, self._solver, self._halves
        if len(integers := self._integers):
            whole = np.clip(np.round(x[integers]), form.lp.lower[integers], form.lp.upper[integers])
            solver.set_bounds(integers, whole, whole)
        positive, best = form.signs_at(x), None
        for _ in range(_MOST_STEPS):
            lines = form.lines(positive)
            solver.set_bounds(halves, lines.lower[halves], lines.upper[halves])
            answer = solver.solve()
            if answer.status == "unbounded":
                self._progress.prove_unbounded(positive)
            if answer.x is None or (best is not None and answer.cost >= best.cost):
                break
            best, before, positive = answer, positive, form.signs_at(answer.x)
            if np.array_equal(before, positive):
                break
        if best is not None and best.cost < self._progress.cost - 1e-3 * self._progress.slack:
            self._progress.offer(best.x)
