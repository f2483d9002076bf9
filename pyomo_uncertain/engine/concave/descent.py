"""The convex-concave procedure: linearise each concave split at the current point, and repeat.

The linearised LP's solution may cross a kink, and gives the next signs. Each iterate is feasible
and no worse than the one before, so the signs soon settle.
"""

import math
import random

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain.engine.concave.branching_rule import INTEGRALITY
from pyomo_uncertain.engine.concave.budget import Budget
from pyomo_uncertain.engine.proof.answer import UNSETTLED, Answer
from pyomo_uncertain.engine.proof.live_lp import LiveLp
from pyomo_uncertain.engine.proof.lp import solve_lp
from pyomo_uncertain.engine.search_state import Search

_MOST_STEPS = 30  # A cap on the time of one run. Stopping early loses no more than a good plan.


class ConvexConcave:
    """A local search, which offers the last point of each run to the incumbent."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._form = form = search.form
        self._incumbent, self._attempt = search.incumbent, search.attempt
        self._live = LiveLp(form.lp, search.attempt)
        self._sign_parts = np.concatenate([form.plus, form.minus])
        self._integers = np.flatnonzero(form.lp.integer)
        self._lower, self._upper = form.lp.lower[self._integers], form.lp.upper[self._integers]

    def improve(self, x: Floats, most_steps: int = _MOST_STEPS) -> None:
        """Descend from x, which need not be feasible. Integers stay where they start, rounded."""
        if len(self._integers):
            fixed = np.clip(np.round(x[self._integers]), self._lower, self._upper)
            self._live.set_bounds(self._integers, fixed, fixed)
        end, positive = self._descend(x, most_steps)
        if end.status == "unbounded":
            self._search.set_unbounded(positive)
        elif end.cost < self._incumbent.cost - 1e-3 * self._incumbent.slack:  # Worth a check.
            self._search.offer(end.x)

    def round(self, x: Floats) -> float:
        """Descend with the integers relaxed, round them one by one, and return the relaxed cost."""
        lower, upper = self._lower.copy(), self._upper.copy()
        self._live.set_bounds(self._integers, lower, upper)
        answer = relaxed = self._descend(x, _MOST_STEPS)[0]
        for _ in range(3 * len(self._integers) + 1):  # A general integer may need several steps.
            if answer.x is None:
                break
            values, positive = answer.x[self._integers], self._form.signs_at(answer.x)
            distance = np.abs(values - np.round(values))
            if distance.max() <= INTEGRALITY:
                self.improve(answer.x)
                break
            index = int(np.where(distance > INTEGRALITY, distance, 1.0).argmin())
            below = math.floor(values[index])
            sides = [(lower[index], below), (below + 1, upper[index])]
            if values[index] - below > 0.5:
                sides.reverse()
            for side in sides:
                lower[index], upper[index] = side
                self._live.set_bound(int(self._integers[index]), *side)
                answer = self._step(positive)
                if answer.x is not None:
                    break
        return relaxed.cost

    def restart(self, patience: int, budget: Budget) -> None:
        """Descend from random points, until `patience` of them in a row bring no improvement.

        It does nothing if there are integers, with which a random point is seldom of use.
        """
        if len(self._integers) or not patience:
            return
        program, incumbent = self._form.program, self._incumbent
        centre = np.clip(0.0, program.lower, program.upper)
        chance, failures = random.Random(0), 0
        while failures < patience and incumbent.bound < incumbent.cutoff and not budget.is_spent:
            reach = 1.0 if incumbent.x is None else 1 + np.abs(incumbent.x).max()
            lower = np.maximum(program.lower, centre - reach)
            upper = np.minimum(program.upper, centre + reach)
            before = incumbent.cutoff
            self.improve(lower + (upper - lower) * [chance.random() for _ in centre])
            failures = 0 if incumbent.cost < before else failures + 1

    def _descend(self, x: Floats, most_steps: int) -> tuple[Answer, Bools]:
        """The last answer that was an improvement, and the signs at which the descent ended."""
        positive, best = self._form.signs_at(x), UNSETTLED
        for _ in range(most_steps):
            answer = self._step(positive)
            if answer.status == "unbounded":
                return answer, positive
            if answer.x is None or answer.cost >= best.cost:
                break
            best, before, positive = answer, positive, self._form.signs_at(answer.x)
            if np.array_equal(before, positive):
                break
        return best, positive

    def _step(self, positive: Bools) -> Answer:
        lines, parts = self._form.linearised(positive), self._sign_parts
        self._live.set_bounds(parts, lines.lower[parts], lines.upper[parts])
        return solve_lp(self._live, self._attempt)
