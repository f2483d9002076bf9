"""What holds for the whole search: the relaxation with its cuts, and the proved bounds."""

import math
from dataclasses import replace

import numpy as np

from pyomo_uncertain.engine.concave.bounds import BoundProver
from pyomo_uncertain.engine.concave.descent import Descent
from pyomo_uncertain.engine.concave.envelope import Envelope
from pyomo_uncertain.engine.concave.relaxation import Relaxation
from pyomo_uncertain.engine.highs.options import Tuning
from pyomo_uncertain.engine.proof.lp import solve_lp
from pyomo_uncertain.engine.search_state import Search
from pyomo_uncertain.program.big_m import box_of

# A gap this wide at the root points to loose bounds, which LPs close faster than branching does.
_LOOSE = 0.15
# Tightening goes on while a round closes this share of the gap.
_WORTH_A_ROUND = 0.1
_MOST_ROUNDS = 10
_MOST_CUT_ROUNDS = 30


class Root:
    """Solves the root node when it is made.

    Every solution that beats the best one lies in `lp` within `box`, and `bound` is their floor.
    """

    def __init__(self, search: Search) -> None:
        form, incumbent, attempt = search.form, search.incumbent, search.attempt
        attempt.limits.start_node()
        self.search = search
        self.lp = form.lp
        self.box = box_of(form, form.lp)
        self.bound = -math.inf
        self.relaxation = Relaxation(form, form.lp, attempt, Tuning(jumps=True))
        self.descent = Descent(search)
        if search.request.guess is not None and attempt.warm:
            self.descent.improve(search.request.guess / form.program.units.columns)
        if self.box.far.any():
            self.descent.improve(np.zeros(len(form.lp.cost)))
        else:
            self._solve()
        if not incumbent.cost - self.bound < _LOOSE * abs(incumbent.cost):
            self.tighten()

    @property
    def is_done(self) -> bool:
        """Whether nothing is left to search."""
        return self.bound >= self.search.incumbent.cutoff

    def tighten(self) -> None:
        """Prove bounds against the best solution and cut again, for as long as that pays."""
        incumbent = self.search.incumbent
        for _ in range(_MOST_ROUNDS):
            if self.is_done:
                return
            before = incumbent.cost - self.bound
            if not self._prove_bounds():
                self.bound = math.inf
            self._solve()
            if not incumbent.cost - self.bound < (1 - _WORTH_A_ROUND) * before:
                return

    def _prove_bounds(self) -> bool:
        """Narrow the box and the bounds on x. False means that nothing is left in them."""
        incumbent, form = self.search.incumbent, self.search.form
        prover = BoundProver(form, self.lp, self.search.attempt, incumbent.cost, optional=True)
        if self.box.far.any():
            typical = None if incumbent.x is None else np.abs(form.h(incumbent.x)[form.concave])
            box = prover.finite_box(self.box, typical)
        else:
            box = prover.tighter_box(self.box)
        bounds = None if box is None else prover.tighter_columns(box)
        if box is None or bounds is None:
            return False
        self.lp = replace(self.lp, lower=bounds[0], upper=bounds[1])
        self.box = box & box_of(form, self.lp)
        self.relaxation.live.set_bounds(np.arange(len(self.lp.cost)), *bounds)
        return True

    def _solve(self) -> None:
        search, live = self.search, self.relaxation.live
        if not self.is_done:
            self.relaxation.set_box(self.box)
            envelope = Envelope(search.form, self.lp.lower, self.lp.upper)
            answer, added = solve_lp(live, search.attempt), []
            for _ in range(_MOST_CUT_ROUNDS):
                self.bound = max(self.bound, answer.bound)
                cuts = None if answer.x is None else envelope.cuts(answer.x)
                if cuts is None:
                    break
                added.append(cuts)
                live.add_rows(*cuts)
                answer = solve_lp(live, search.attempt)
            for matrix, upper in added:
                self.lp = self.lp.with_rows(matrix, np.full(len(upper), -np.inf), upper)
            if answer.x is not None:
                self.descent.improve(answer.x)
        search.incumbent.raise_bound(self.bound)
        search.log.show_state("root")
