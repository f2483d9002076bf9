"""Solve a mixed-integer program, for which HiGHS gives no certificate.

Its points are checked, but its bounds cannot be. A bound is taken in three cases:

- HiGHS saw only numbers of modest size (`is_modest`), and no option that could change its verdict.
- Our own tree, whose bounds are proved, reaches it. That tree is tried first where the numbers are
  large, and after every claim of "infeasible".
- Two runs of HiGHS reach it by different routes.

A bound that lies above a checked point is dropped. Unboundedness is always proved, by a ray of the
relaxation and an integer-feasible point.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.arrays.linear_program import FAR, ROUNDING, LinearProgram
from pyomo_uncertain.engine.highs.model import HighsModel
from pyomo_uncertain.engine.highs.options import Tuning, can_sway
from pyomo_uncertain.engine.proof.answer import INFEASIBLE, UNSETTLED, Answer
from pyomo_uncertain.engine.proof.integer_tree import IntegerTree
from pyomo_uncertain.engine.search.attempt import Attempt
from pyomo_uncertain.engine.search.gaps import allowance
from pyomo_uncertain.engine.search.limits import Halt

# A coefficient above _STEEP, times HiGHS's tolerance of 1e-7, moves a row by over 0.01. One below 1
# / _STEEP may be overlooked, which matters if its variable's range exceeds _NARROW.
_STEEP = 2.0**17
_NARROW = 2.0**10
# Node limits of our own tree, which is slow without cuts: for a first try, and as the last resort.
_FEW_NODES, _MANY_NODES = 100, 20_000
# The share of the gap that the search may leave open. The rest is for rounding the solution.
_SHARE_OF_GAP = 0.5
_RESCALING = 32.0  # It gives HiGHS other numbers for a second opinion. A power of 2 is exact.


def solve_mip(
    lp: LinearProgram, attempt: Attempt, start: Floats | None = None, *, show_log: bool = False
) -> Answer:
    """The best checked point, and the best bound that can be taken.

    `start` is a first point, with NaN for each value that is not known.
    """
    return _Verdict(lp, attempt, start, show_log).solve()


def is_modest(lp: LinearProgram) -> bool:
    """Whether HiGHS's tolerances are small beside all numbers, and large beside their rounding."""
    sizes = np.abs(np.concatenate([lp.matrix.data, lp.cost]))
    widths = lp.upper - lp.lower
    widths = np.concatenate([widths[lp.matrix.indices], widths])
    is_lost = (sizes > 0) & (sizes < 1 / _STEEP) & (widths > _NARROW)
    return lp.largest_side() < FAR and sizes.max() <= _STEEP and not is_lost.any()


@dataclass(frozen=True)
class _Route:
    """A relaxation of the program for HiGHS, whose point y stands for x = origin + scales·y."""

    lp: LinearProgram
    tuning: Tuning
    origin: Floats | float = 0.0
    scales: Floats | float = 1.0


class _Verdict:
    """One solve. It holds the bounds that runs of HiGHS have claimed, trusted or doubted."""

    def __init__(
        self, lp: LinearProgram, attempt: Attempt, start: Floats | None, show_log: bool
    ) -> None:
        self._lp, self._attempt = lp, attempt
        self._tuning = Tuning(show_log=show_log, independent=attempt.careful)
        self._tree = IntegerTree(lp, attempt)
        self._start = start
        if start is not None:  # The tree completes a point whose integers are all given.
            self._tree.try_solution(np.where(lp.integer, start, np.nan_to_num(start)))
        self._trusted: list[float] = []
        self._doubted: list[float] = []

    def solve(self) -> Answer:
        with suppress(Halt):
            if is_modest(self._lp) and not self._attempt.careful:
                self._ask(_Route(self._lp, self._tuning))
                if self._tree.x is not None and self._is_settled():
                    return self._answer()
            self._attempt.limits.check()
            if self._tree.root.status == "unbounded":
                return self._unbounded_or_infeasible()
            if self._tree.root.status == "unsettled" and (self._trusted or self._doubted):
                return self._answer()  # HiGHS has failed on the program and on its relaxation.
            self._tree.search(_FEW_NODES, gap=0.0)
            for route in self._other_routes():
                if self._is_settled():
                    break
                self._ask(route)
            if not self._is_settled():
                self._tree.search(_MANY_NODES, self._attempt.settings.gap)
        return self._answer()

    def _other_routes(self) -> Iterator[_Route]:
        lp, centre = self._lp, self._tree.root.x
        # With the origin at the relaxation's optimum, the sides that are active are small.
        origin = np.zeros(len(lp.cost))
        if centre is not None and np.abs(centre).max() >= FAR:
            origin = np.round(centre)
        near = lp.shifted(origin).without_far_sides()
        if not self._trusted and not self._doubted:
            yield _Route(near, self._tuning, origin)
        plain = replace(self._tuning, independent=True, seed=1)
        if can_sway(self._attempt.settings.options):
            yield _Route(near, plain, origin)
        scales = np.where(lp.integer, 1.0, _RESCALING)
        yield _Route(near.rescaled(scales), replace(plain, seed=2), origin, scales)
        yield _Route(near, replace(plain, presolve=False, feasibility=1e-9), origin)

    def _ask(self, route: _Route) -> None:
        """Run HiGHS, check its point, and note its bound."""
        attempt, tree = self._attempt, self._tree
        attempt.limits.check()
        highs = HighsModel(route.lp, attempt.settings, route.tuning)
        start = self._start if tree.x is None else tree.x
        if start is not None:
            highs.suggest((start - route.origin) / route.scales)
        gap = _SHARE_OF_GAP * attempt.settings.gap
        _, bound, point = highs.run_mip(attempt, gap, allowance(gap, 0.0, self._lp.least_cost) / 2)
        is_swayed = can_sway(attempt.settings.options) and not route.tuning.independent
        is_near = point is None or np.abs(point).max() < FAR
        is_trusted = is_modest(route.lp) and is_near and not is_swayed and not attempt.careful
        if point is not None:
            tree.try_solution(route.origin + route.scales * point)
        if is_trusted:
            self._trusted.append(bound)
        else:
            self._doubted.append(-math.inf if is_swayed else bound)

    def _unbounded_or_infeasible(self) -> Answer:
        """Decide by feasibility: with rational data, a feasible MILP has its relaxation's rays."""
        found = solve_mip(self._lp.without_cost(), self._attempt, self._tree.x)
        if found.x is not None:
            return replace(self._tree.root, base_point=found.x)
        return INFEASIBLE if found.status == "infeasible" else UNSETTLED

    def _slack(self) -> float:
        tree, attempt = self._tree, self._attempt
        size = 0.0 if tree.x is None else float(np.abs(self._lp.cost) @ np.abs(tree.x))
        allowed = allowance(attempt.settings.gap, tree.cost, self._lp.least_cost)
        return 0.8 * allowed + ROUNDING * size  # Less than the 0.9 of `Incumbent.cutoff`.

    def _bound(self) -> float:
        cost = self._tree.cost
        ceiling = cost + max(self._slack(), 1e-7 * (1 + abs(cost)))  # HiGHS's own tolerance.
        trusted = [bound for bound in self._trusted if bound <= ceiling]
        doubted = sorted(bound for bound in self._doubted if bound <= ceiling)
        reached_twice = doubted[:-1]
        return min(max([self._tree.bound, *trusted, *reached_twice]), cost)

    def _is_settled(self) -> bool:
        return self._bound() >= self._tree.cost - self._slack()

    def _answer(self) -> Answer:
        tree = self._tree
        if self._is_settled():
            if tree.x is None:
                return INFEASIBLE
            return Answer("optimal", self._bound(), tree.x, tree.cost)
        if self._trusted or self._doubted:
            self._attempt.trouble = "no second route confirms HiGHS's verdict on the integers"
        return Answer("unsettled", self._bound(), tree.x, tree.cost)
