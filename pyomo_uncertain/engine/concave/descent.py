"""Find good solutions: fix each concave split's line at the current point, solve, and repeat.

The LP with those lines may cross a kink, and its point gives the next signs. Each step is feasible
and no worse than the one before, so the signs soon settle.
"""

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.proof.live_lp import LiveLp
from pyomo_uncertain.engine.proof.lp import solve_lp
from pyomo_uncertain.engine.search_state import Search

_MOST_STEPS = 30


class Descent:
    """The end of each descent is tried as a solution. Integers stay where they start, rounded."""

    def __init__(self, search: Search) -> None:
        self._form = form = search.form
        self._incumbent, self._attempt = search.incumbent, search.attempt
        self._live = LiveLp(form.lp, search.attempt)
        self._halves = np.concatenate([form.plus, form.minus])
        self._integers = np.flatnonzero(form.lp.integer)

    def improve(self, x: Floats) -> None:
        """Descend from x, which need not be feasible."""
        form, live, halves = self._form, self._live, self._halves
        if len(integers := self._integers):
            whole = np.clip(np.round(x[integers]), form.lp.lower[integers], form.lp.upper[integers])
            live.set_bounds(integers, whole, whole)
        positive, best = form.signs_at(x), None
        for _ in range(_MOST_STEPS):
            lines = form.lines(positive)
            live.set_bounds(halves, lines.lower[halves], lines.upper[halves])
            answer = solve_lp(live, self._attempt)
            if answer.status == "unbounded":
                self._incumbent.set_unbounded(positive)
            if answer.x is None or (best is not None and answer.cost >= best.cost):
                break
            best, before, positive = answer, positive, form.signs_at(answer.x)
            if np.array_equal(before, positive):
                break
        if best is not None and best.cost < self._incumbent.cost - 1e-3 * self._incumbent.slack:
            self._incumbent.try_solution(best.x)
