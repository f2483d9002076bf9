"""An irreducible infeasible set of an LP's rows, within all its bounds, from a Farkas ray.

Only the first rows of the LP are the user's. The others define auxiliary columns, and always stay.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain.arrays.linear_program import LinearProgram
from pyomo_uncertain.engine.conflict.deletion_filter import Trial, deletion_filter
from pyomo_uncertain.engine.conflict.rotation import Rotation
from pyomo_uncertain.engine.highs.options import Tuning
from pyomo_uncertain.engine.proof.answer import UNSETTLED, Answer
from pyomo_uncertain.engine.proof.certificates import Checker
from pyomo_uncertain.engine.proof.live_lp import LiveLp
from pyomo_uncertain.engine.proof.lp import solve_lp
from pyomo_uncertain.engine.search.attempt import Attempt, AttemptFailedError

# A conflict of at most this many rows can be read at a glance, so no smaller one is looked for.
_SMALL = 12
# The search for a smaller one is given up after so many simplex iterations, or rounds.
_MOST_ITERATIONS, _MOST_ROUNDS = 10_000, 200


@dataclass(frozen=True)
class LinearConflict:
    """The user's `rows` that a Farkas ray needs, with the lower and the upper `bounds`."""

    lp: LinearProgram
    rows: Bools
    bounds: Bools

    @classmethod
    def of(cls, lp: LinearProgram, ray: Floats, user_rows: int) -> "LinearConflict":
        """The conflict that a checked ray proves."""
        rows, bounds = Checker(lp).support(ray)
        return cls(lp, rows[:user_rows], bounds)

    def least(self, attempt: Attempt) -> tuple["LinearConflict", bool]:
        """A small conflict of the same LP, and whether each of its rows is proved to be needed."""
        found = [self._irreducible(attempt)]
        with suppress(AttemptFailedError):
            if (other := found[0][0]._by_elastic_filter(attempt)) is not None:
                found.append(other._irreducible(attempt))
        return min(found, key=lambda each: (not each[1], each[0].rows.sum()))

    def _by_elastic_filter(self, attempt: Attempt) -> "LinearConflict | None":
        """Another conflict, from Chinneck's elastic filter, unless this one is small already.

        The filter minimises the rows' violation, enforces those that are violated, and repeats.
        Each round enforces a row of every conflict, so a small one tends to be completed first.
        """
        (height, width), count = self.lp.matrix.shape, len(self.rows)
        size, limits = int(self.rows.sum()), attempt.limits
        if size <= _SMALL or limits.must_halt():
            return None
        elastic = self.lp.elastic()
        slacks = width + np.arange(2 * height).reshape(2, height)
        elastic.upper[slacks[:, count:]] = 0.0
        # Unequal weights break the ties among the rows, which would spread a violation over many.
        elastic.cost[slacks] = np.random.default_rng(0).uniform(1, 2, height)
        live = LiveLp(elastic, attempt, Tuning(most_iterations=_MOST_ITERATIONS))
        last = limits.iterations + _MOST_ITERATIONS
        for _ in range(min(size, _MOST_ROUNDS)):
            answer = solve_lp(live, attempt, optional=True, checks_point=False)
            if answer.status == "infeasible" and answer.duals is not None:
                return self.of(self.lp, answer.duals, count)
            if answer.x is None or limits.iterations > last:
                break
            enforced = slacks[:, (answer.x[slacks] > 0).any(axis=0)].ravel()
            live.set_bounds(enforced, np.zeros(len(enforced)), np.zeros(len(enforced)))
        return None

    def _irreducible(self, attempt: Attempt) -> tuple["LinearConflict", bool]:
        if attempt.limits.must_halt():
            return self, False
        trials = _Trials(self, attempt)
        _, is_proved = deletion_filter(np.ones(self.rows.sum(), bool), trials.of, attempt.limits)
        return trials.conflict, is_proved


class _Trials:
    """Solves subsets of a conflict's rows, each from the last basis. `conflict` is the least."""

    def __init__(self, conflict: LinearConflict, attempt: Attempt) -> None:
        self.conflict, self._attempt = conflict, attempt
        self._members = np.flatnonzero(conflict.rows)
        auxiliary = np.arange(len(conflict.rows), len(conflict.lp.row_lower))
        lp = conflict.lp.only_rows(np.append(self._members, auxiliary)).without_cost()
        self._columns = np.unique(lp.matrix.indices)
        self._lp = lp.only_columns(self._columns)
        self._live = LiveLp(self._lp, attempt, Tuning(presolve=False))
        self._rotation = Rotation(self._lp)
        # The rows that the LP in HiGHS has now, and those of the least conflict.
        self._held = self._kept = np.ones(len(lp.row_lower), dtype=bool)

    def of(self, members: Bools) -> Trial:
        """Solve with only these rows of the conflict."""
        lp, count = self._lp, len(members)
        held = np.append(members, self._held[count:])
        for row in np.flatnonzero(held != self._held).tolist():
            sides = (lp.row_lower[row], lp.row_upper[row]) if held[row] else (-np.inf, np.inf)
            self._live.set_sides(row, *sides)
        self._held, answer = held, self._solve()
        if answer.status == "infeasible" and answer.duals is not None:
            return Trial("infeasible", self._shrink(answer.duals))
        if answer.x is None:
            return Trial("unsettled")
        dropped = np.flatnonzero(self._kept & ~held)
        if len(dropped) > 1:
            return Trial("feasible")
        return Trial("feasible", self._rotation.needed(answer.x, int(dropped[0]), held)[:count])

    def _solve(self) -> Answer:
        with suppress(AttemptFailedError):
            return solve_lp(self._live, self._attempt)
        return UNSETTLED

    def _shrink(self, ray: Floats) -> Bools:
        """Make the support of a ray the least conflict, and return its members."""
        count, (own_rows, own_bounds) = len(self._members), self._live.checker.support(ray)
        rows, bounds = np.zeros_like(self.conflict.rows), np.zeros_like(self.conflict.bounds)
        rows[self._members], bounds[:, self._columns] = own_rows[:count], own_bounds
        self.conflict = replace(self.conflict, rows=rows, bounds=bounds)
        self._kept = np.append(own_rows[:count], self._kept[count:])
        return own_rows[:count]
