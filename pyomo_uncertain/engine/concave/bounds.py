"""Optimisation-based bound tightening of the concave splits h = plus - minus, and of x.

The greatest h is the greatest `plus` over the relaxation with `minus` at zero, and vice versa. Each
new bound tightens a chord at once, which helps the next. Given a cutoff, the bounds hold only for
the solutions that cost less, and are much tighter.
"""

import math

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.arrays.linear_program import FAR, LinearProgram
from pyomo_uncertain.arrays.sparse import Matrix
from pyomo_uncertain.engine.concave.budget import Budget
from pyomo_uncertain.engine.concave.relaxation import ChordRelaxation
from pyomo_uncertain.engine.highs.options import LEAST_TOLERANCE, Tuning
from pyomo_uncertain.engine.proof.answer import UNSETTLED, Answer
from pyomo_uncertain.engine.proof.live_lp import LiveLp
from pyomo_uncertain.engine.proof.lp import solve_lp
from pyomo_uncertain.engine.search.attempt import Attempt
from pyomo_uncertain.program.standard_form import INFINITE
from pyomo_uncertain.reductions.big_m import (
    SAFE_BIG_M,
    SplitBounds,
    require_bounds,
    split_bounds_of,
)
from pyomo_uncertain.reductions.crisp import CrispForm, crisp_form
from pyomo_uncertain.reductions.solver_range import require_finite

# Each proved bound is widened by this share, so that no solution within the tolerances is cut off.
_MARGIN = 1e-6
# A big-M as small as a solver's tolerance misleads it: SCIP then loses feasible points.
_LEAST_BIG_M = 0.125


class BoundProver:
    """Proves bounds over `lp`, the crisp form with any cuts. None means that no solution is left.

    With a `budget`, the bounds are optional: an LP that is slow or in doubt is given up at once,
    and none is started once the budget is spent.
    """

    def __init__(
        self,
        form: CrispForm,
        lp: LinearProgram,
        attempt: Attempt,
        cutoff: float,
        budget: Budget | None,
    ) -> None:
        self._form, self._attempt, self._budget = form, attempt, budget
        self._optional = budget is not None
        if abs(cutoff - lp.offset) < INFINITE:
            sides = np.array([-np.inf]), np.array([cutoff - lp.offset])
            lp = lp.with_rows(Matrix.of_dense(lp.cost[None, :]), *sides)
        self._lp = lp.without_cost()

    def finite_bounds(
        self, split_bounds: SplitBounds, typical: Floats | None = None
    ) -> SplitBounds | None:
        """Bound the splits whose bounds are infinite or huge, as far as that can be done.

        `typical` holds the sizes that the splits are expected to have, if any are known.
        """
        weights = np.ones(len(self._form.concave))
        if typical is not None:
            weights = np.minimum(typical + 1, FAR)
        missing = math.inf
        while split_bounds.far.any() and (ends := _far_ends(split_bounds)) < missing:
            missing = ends
            tighter = self._bound_together(split_bounds, weights)
            if tighter is not None and tighter.far.any():
                tighter = self.tighter_bounds(tighter)
            if tighter is None:
                return None
            split_bounds = tighter
        return split_bounds

    def tighter_bounds(self, split_bounds: SplitBounds) -> SplitBounds | None:
        """Tighten both bounds of each split whose sign is undecided, by one LP each."""
        relaxation = self._relax(self._lp, split_bounds)
        parts = np.array([self._form.plus, self._form.minus])
        limit = np.array([split_bounds.high, -split_bounds.low])
        attained = np.zeros(limit.shape, dtype=bool)
        for split in np.flatnonzero(split_bounds.open).tolist():
            ruled_out = 0
            for side in (0, 1):
                if attained[side, split]:
                    continue
                relaxation.live.set_bound(int(parts[1 - side, split]), 0.0, 0.0)
                answer = self._greatest(relaxation.live, {int(parts[side, split]): 1.0})
                ruled_out += answer.status == "infeasible"
                limit[side, split] = np.clip(_widened(answer), 0.0, limit[side, split])
                if answer.x is not None:
                    attained |= answer.x[parts] >= limit * (1 - _MARGIN)
                relaxation.narrow(split, -limit[1, split], limit[0, split])
            if ruled_out == 2:
                return None
        return SplitBounds(-limit[1], limit[0])

    def tighter_columns(self, split_bounds: SplitBounds) -> tuple[Floats, Floats] | None:
        """(lower, upper) for all columns, after tightening the undecided splits' variables."""
        live = self._relax(self._lp, split_bounds).live
        h = self._form.h.take(self._form.concave[split_bounds.open])
        with_others = np.diff(h.matrix.indptr)[h.entry_rows] > 1
        limit = np.array([self._lp.upper, -self._lp.lower])
        attained = np.zeros(limit.shape, dtype=bool)
        for column in np.unique(h.matrix.indices[with_others]).tolist():
            for side, sign in enumerate((1.0, -1.0)):
                if attained[side, column]:
                    continue
                answer = self._greatest(live, {column: sign})
                if answer.status == "infeasible":
                    return None
                limit[side, column] = min(limit[side, column], _widened(answer))
                if answer.x is not None:
                    attained |= np.array([answer.x, -answer.x]) >= limit - _MARGIN
        limit = np.where(self._lp.integer, np.floor(limit), limit)
        is_crossed = self._lp.integer & (limit[0] < -limit[1])
        return None if is_crossed.any() else (-limit[1], limit[0])

    def _bound_together(self, split_bounds: SplitBounds, weights: Floats) -> SplitBounds | None:
        """Bound splits jointly, where the relaxation of the others leaves each one unbounded.

        Let T be the greatest |h| / weight at a solution. Then plus + minus <= weight·T holds for
        all of them. If LPs show ±h / weight <= a + θ·T for each, the greatest of them gives
        T <= a / (1 - θ), and that bounds them all.
        """
        chosen = np.flatnonzero(split_bounds.far)
        count, t_column = len(chosen), len(self._lp.cost)
        plus, minus, weight = self._form.plus[chosen], self._form.minus[chosen], weights[chosen]
        caps = Matrix.of_entries(
            np.tile(np.arange(count), 3),
            np.concatenate([plus, minus, np.full(count, t_column)]),
            np.concatenate([np.ones(2 * count), -weight]),
            (count, t_column + 1),
        )
        lp = self._lp.with_columns(np.array([np.inf]))
        lp = lp.with_rows(caps, np.full(count, -np.inf), np.zeros(count))
        live = self._relax(lp, split_bounds).live
        for theta in (0.5, 0.95):  # A greater θ succeeds more often, but gives looser bounds.
            a = np.empty((2, count))
            for side, split in np.ndindex(2, count):
                sign, scale = 1.0 - 2 * side, weight[split]  # A small cost would be overlooked.
                goal = {int(plus[split]): sign, int(minus[split]): -sign, t_column: -theta * scale}
                a[side, split] = _widened(self._greatest(live, goal)) / scale
                if a[side, split] == -np.inf:
                    return None
                if a[side, split] >= FAR:
                    break
            else:
                limit = np.full((2, len(split_bounds.low)), np.inf)
                limit[:, chosen] = weight * (a + theta * max(a.max(), 0.0) / (1 - theta)).clip(0)
                return split_bounds & SplitBounds(-limit[1], limit[0])
        return split_bounds

    def _relax(self, lp: LinearProgram, split_bounds: SplitBounds) -> ChordRelaxation:
        # The limit on iterations is a heuristic, which trades tight bounds for time.
        most = 1000 + 2 * sum(lp.matrix.shape) if self._optional else None
        tuning = Tuning(primal=True, optimality=LEAST_TOLERANCE, most_iterations=most)
        return ChordRelaxation(self._form, lp, split_bounds, self._attempt, tuning)

    def _greatest(self, live: LiveLp, goal: dict[int, float]) -> Answer:
        self._attempt.limits.check()
        if self._budget is not None and self._budget.is_spent:
            return UNSETTLED
        for column, slope in goal.items():
            live.set_cost(column, -slope)
        answer = solve_lp(live, self._attempt, optional=self._optional)
        for column in goal:
            live.set_cost(column, 0.0)
        return answer


def proved_split_bounds(form: CrispForm, remedy: str) -> SplitBounds:
    """Unscaled bounds on the splits, valid for every solution, for an external solver's big-Ms."""
    scaled = crisp_form(form.program.scaled())
    require_finite(scaled)
    split_bounds = scaled_split_bounds(scaled, Attempt.alone())
    require_bounds(scaled, split_bounds, remedy)
    unit = scaled.program.splits.h_scale[form.origin[form.concave]]
    return SplitBounds(split_bounds.low * unit, split_bounds.high * unit)


def scaled_split_bounds(scaled: CrispForm, attempt: Attempt) -> SplitBounds:
    """The bounds on the splits of a scaled form, as far as they can be proved.

    LPs are solved only where the variables' bounds give no big-M, or an unsafe one.
    """
    split_bounds = split_bounds_of(scaled, scaled.lp)
    if split_bounds.big_m <= SAFE_BIG_M:
        return split_bounds
    prover = BoundProver(scaled, scaled.lp, attempt, math.inf, budget=None)
    proved = prover.finite_bounds(split_bounds)
    proved = proved and prover.tighter_bounds(proved)
    if proved is None:  # The model is infeasible, so any bounds are valid.
        return SplitBounds(*np.zeros((2, len(split_bounds.low))))
    low = np.where(proved.open, np.minimum(proved.low, -_LEAST_BIG_M), proved.low)
    high = np.where(proved.open, np.maximum(proved.high, _LEAST_BIG_M), proved.high)
    return split_bounds & SplitBounds(low, high)


def _far_ends(split_bounds: SplitBounds) -> int:
    return int(np.count_nonzero(np.abs([split_bounds.low, split_bounds.high]) >= FAR))


def _widened(answer: Answer) -> float:
    """The proved maximum, plus a margin: inf if there is none, and -inf if the LP is infeasible."""
    ceiling = answer.rounding - answer.bound
    return ceiling + _MARGIN * (1 + abs(ceiling)) if math.isfinite(ceiling) else ceiling
