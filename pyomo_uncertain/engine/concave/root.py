"""The root node: the relaxation with its cuts, bound tightening, and the first plans."""

import math
from dataclasses import replace

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.concave.bounds import BoundProver
from pyomo_uncertain.engine.concave.budget import Budget
from pyomo_uncertain.engine.concave.descent import ConvexConcave
from pyomo_uncertain.engine.concave.envelope import Envelope
from pyomo_uncertain.engine.concave.relaxation import ChordRelaxation
from pyomo_uncertain.engine.highs.options import Tuning
from pyomo_uncertain.engine.proof.lp import solve_lp
from pyomo_uncertain.engine.search_state import Search
from pyomo_uncertain.reductions.big_m import split_bounds_of

# These heuristics affect only speed: each trades time at the root against nodes in the tree. A
# relative gap this wide points to loose bounds, which LPs close faster than branching does.
_LOOSE = 0.15
# Tightening goes on while a round closes this share of the gap.
_WORTH_A_ROUND = 0.1
_MOST_ROUNDS = 10
_MOST_CUT_ROUNDS = 30
# Random restarts end after one failure in a row for each so many splits, so a small tree has none.
_SPLITS_FOR_A_RESTART = 128
_MOST_PATIENCE = 20
# Integers are easy if rounding them costs at most this many times the gap that the kinks leave.
_MOST_FROM_ROUNDING = 2.0


class Root:
    """The root node, which is solved on construction. It looks for a plan before any long work.

    Every plan that beats the incumbent lies in `lp` within `split_bounds`, and costs at least
    `bound`. `has_easy_integers` means that there are no more integers than splits, and that
    rounding them costs little. `was_loose` means that the bounds have been tightened already.
    """

    def __init__(self, search: Search) -> None:
        form, incumbent, attempt = search.form, search.incumbent, search.attempt
        attempt.limits.start_node()
        self.search = search
        self.budget = Budget(attempt.limits)
        self.lp = form.lp
        self.split_bounds = split_bounds_of(form, form.lp)
        self.bound = -math.inf
        self.has_easy_integers = 0 < int(form.lp.integer.sum()) <= len(form.concave)
        self._has_rounded = False
        tuning, open_splits = Tuning(devex=True), int(self.split_bounds.open.sum())
        self.relaxation = ChordRelaxation(form, form.lp, self.split_bounds, attempt, tuning)
        self.descent = ConvexConcave(search)
        self._patience = min(open_splits // _SPLITS_FOR_A_RESTART, _MOST_PATIENCE)
        if search.start is not None:
            self.descent.improve(np.nan_to_num(search.start))
        if search.request.guess is not None and attempt.warm:
            self.descent.improve(search.request.guess / form.program.scales.columns)
        origin = np.zeros(len(self.lp.cost))
        if self.split_bounds.far.any():  # A plan's cost, as a cutoff, helps to bound the splits.
            self.descent.improve(origin)
            self.descent.restart(self._patience, self.budget)
        else:
            if self._is_in_a_hurry:
                self.descent.improve(origin, most_steps=1)
            self._solve(self.budget, is_first=True)
        self.was_loose = not incumbent.cost - self.bound < _LOOSE * abs(incumbent.cost)
        if self.was_loose:
            self.tighten(self.budget)
        self.has_easy_integers &= self._has_rounded

    @property
    def is_done(self) -> bool:
        """Whether nothing is left to search."""
        return self.bound >= self.search.incumbent.cutoff

    def tighten(self, budget: Budget) -> None:
        """Tighten bounds against the incumbent's cost, and cut again, for as long as that pays."""
        incumbent = self.search.incumbent
        for _ in range(_MOST_ROUNDS):
            if self.is_done or (budget.is_spent and self.bound > -math.inf):
                return
            before = incumbent.cost - self.bound
            if not self._prove_bounds(budget):
                self.bound = math.inf
            self._solve(budget)
            if not incumbent.cost - self.bound < (1 - _WORTH_A_ROUND) * before:
                return

    def _prove_bounds(self, budget: Budget) -> bool:
        """Tighten the bounds on the splits and on x. False means that no better plan exists."""
        incumbent, form = self.search.incumbent, self.search.form
        prover = BoundProver(form, self.lp, self.search.attempt, incumbent.cost, budget)
        if self.split_bounds.far.any():
            typical = None if incumbent.x is None else np.abs(form.h(incumbent.x)[form.concave])
            split_bounds = prover.finite_bounds(self.split_bounds, typical)
        else:
            split_bounds = prover.tighter_bounds(self.split_bounds)
        bounds = None if split_bounds is None else prover.tighter_columns(split_bounds)
        if split_bounds is None or bounds is None:
            return False
        self.lp = replace(self.lp, lower=bounds[0], upper=bounds[1])
        self.split_bounds = split_bounds & split_bounds_of(form, self.lp)
        self.relaxation.live.set_bounds(np.arange(len(self.lp.cost)), *bounds)
        return True

    def _solve(self, budget: Budget, *, is_first: bool = False) -> None:
        if not self.is_done:
            self.relaxation.set_split_bounds(self.split_bounds)
            x = self._solve_relaxation()
            if is_first and x is not None and (self._patience or self._is_in_a_hurry):
                self.descent.improve(x)
                self.descent.restart(self._patience, budget)
            x = self._cut(x, budget)
            if x is not None:
                self.descent.improve(x)
                if self.has_easy_integers and not self.is_done:
                    self._round(x)
        self.search.raise_bound(self.bound)
        self.search.log.show_state("root")

    def _solve_relaxation(self) -> Floats | None:
        answer = solve_lp(self.relaxation.live, self.search.attempt)
        self.bound = max(self.bound, answer.bound)
        self.search.raise_bound(self.bound)
        return answer.x

    def _cut(self, x: Floats | None, budget: Budget) -> Floats | None:
        """Add cuts in rounds, and return the relaxation's solution after the last one."""
        envelope = Envelope(self.search.form, self.lp.lower, self.lp.upper)
        for _ in range(_MOST_CUT_ROUNDS):
            cuts = None if x is None or budget.is_spent else envelope.cuts(x)
            if cuts is None:
                break
            matrix, upper = cuts
            self.lp = self.lp.with_rows(matrix, np.full(len(upper), -np.inf), upper)
            self.relaxation.live.add_rows(matrix, upper)
            x = self._solve_relaxation()
            if self.search.log.is_due:
                self.search.log.show_state("cuts")
        return x

    @property
    def _is_in_a_hurry(self) -> bool:
        """Whether a time limit could end the search before it has any solution."""
        return (
            self.search.incumbent.x is None and self.search.attempt.limits.seconds_left < math.inf
        )

    def _round(self, x: Floats) -> None:
        """Round the integers. The first time, compare what that costs with the splits' gap."""
        relaxed_cost = self.descent.round(x)
        if not self._has_rounded:
            from_kinks = relaxed_cost - self.bound
            from_rounding = self.search.incumbent.cost - relaxed_cost
            self.has_easy_integers = from_rounding <= _MOST_FROM_ROUNDING * from_kinks < math.inf
            self._has_rounded = True
