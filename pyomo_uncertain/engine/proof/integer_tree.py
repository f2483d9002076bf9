"""Plain branch and bound on the integers. It has no cuts, but each of its bounds is proved."""

import heapq
import itertools
import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.arrays.linear_program import LinearProgram
from pyomo_uncertain.engine.proof.answer import Answer
from pyomo_uncertain.engine.proof.certificates import Checker
from pyomo_uncertain.engine.proof.live_lp import LiveLp
from pyomo_uncertain.engine.proof.lp import solve_lp, solve_once
from pyomo_uncertain.engine.search.attempt import Attempt
from pyomo_uncertain.engine.search.gaps import allowance

# Only points this near to integral are rounded, since completing one may cost an LP.
_NEARLY_INTEGRAL = 1e-4


@dataclass(order=True, slots=True)
class _Node:
    """`lower` and `upper` bound the integers. Among equal bounds, the older node goes first."""

    bound: float
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    age: int = field(default_factory=itertools.count().__next__)


class IntegerTree:
    """Holds the best checked point `x` of a mixed-integer program, wherever it came from.

    The search can be stopped and taken up again, and `bound` holds at any time.
    """

    def __init__(self, lp: LinearProgram, attempt: Attempt) -> None:
        self.x: Floats | None = None
        self.cost = math.inf
        self._lp, self._attempt = lp, attempt
        self._integers = np.flatnonzero(lp.integer)
        self._checker = Checker(lp)
        # Rounding moves a row by fraction·coefficient, so large coefficients get priority.
        weights = np.ones(len(lp.cost))
        np.maximum.at(weights, lp.matrix.indices, np.abs(lp.matrix.data))
        self._weights = weights[self._integers]
        self._queue = [_Node(-math.inf, lp.lower[self._integers], lp.upper[self._integers])]
        self._closed = math.inf

    @property
    def bound(self) -> float:
        """No solution costs less."""
        return min(self._closed, self.cost, self._queue[0].bound if self._queue else math.inf)

    @cached_property
    def root(self) -> Answer:
        """The answer of the relaxation."""
        answer = solve_lp(self._live, self._attempt)
        self._queue[0].bound = answer.bound
        return answer

    def try_solution(self, point: Floats | None) -> None:
        """Keep a point, with its integers rounded, if it is the best. An LP may complete it."""
        if point is None or not np.isfinite(point).all():
            return
        lp = self._lp
        rounded = np.clip(np.where(lp.integer, np.round(point), point), lp.lower, lp.upper)
        # A big-M would make the allowance for rounding excuse too much.
        x = rounded if self._checker.is_feasible(rounded, 0.0) else self._completed(rounded).x
        if x is not None and (cost := float(lp.cost @ x) + lp.offset) < self.cost:
            self.x, self.cost = x, cost

    def search(self, most_nodes: int, gap: float) -> None:
        """Go on until this gap is closed, or for this many nodes. A halt raises."""
        _ = self.root
        last = self._attempt.limits.nodes + most_nodes
        while self._queue and self._attempt.limits.nodes < last and self.bound < self._cutoff(gap):
            self._dive(heapq.heappop(self._queue), gap)

    @cached_property
    def _live(self) -> LiveLp:
        return LiveLp(self._lp, self._attempt)

    def _completed(self, rounded: Floats) -> Answer:
        """Solve the LP with the integers fixed. They are moved into the right-hand sides first."""
        integers = np.where(self._lp.integer, rounded, 0.0)
        rest = self._lp.shifted(integers)
        lower, upper = (np.where(rest.integer, 0.0, ends) for ends in (rest.lower, rest.upper))
        answer = solve_once(replace(rest, lower=lower, upper=upper), self._attempt)
        return answer if answer.x is None else replace(answer, x=integers + answer.x)

    def _cutoff(self, gap: float) -> float:
        return self.cost - allowance(gap, self.cost, 0.0) / 2

    def _dive(self, node: _Node | None, gap: float) -> None:
        """Follow the nearer child, but not for ever: an integer may have no bounds."""
        try:
            for _ in range(2 * len(self._integers) + 5):
                if node is None:
                    break
                self._attempt.limits.start_node()
                node = self._visit(node, gap)
        finally:
            if node is not None:
                heapq.heappush(self._queue, node)

    def _visit(self, node: _Node, gap: float) -> _Node | None:
        """Solve a node. Queue one of its children and return the other, or else close it."""
        self._live.set_bounds(self._integers, node.lower, node.upper)
        answer = solve_lp(self._live, self._attempt, self.cost)
        node.bound = max(node.bound, answer.bound)
        values = np.clip(0.0, node.lower, node.upper)
        if answer.x is not None:
            values = answer.x[self._integers]
        distance = np.abs(values - np.round(values))
        if distance.max(initial=0.0) <= _NEARLY_INTEGRAL:
            self.try_solution(answer.x)
        if node.bound < self._cutoff(gap):
            if distance.any():
                index = int((distance * self._weights).argmax())
                return self._branch(node, index, values[index])
            # The last digits of a big-M have misled the LP. With its integers fixed, it is exact.
            is_free = node.lower < node.upper
            if is_free.any():
                index = int((is_free * self._weights).argmax())
                step = 0.5 if values[index] < node.upper[index] else -0.5
                return self._branch(node, index, values[index] + step)
            integers = np.zeros(len(self._lp.cost))
            integers[self._integers] = values
            exact = self._completed(integers)
            self.try_solution(exact.x)
            node.bound = max(node.bound, exact.bound)
        self._closed = min(self._closed, node.bound)
        return None

    def _branch(self, node: _Node, index: int, value: float) -> _Node:
        below = _Node(node.bound, node.lower, node.upper.copy())
        above = _Node(node.bound, node.lower.copy(), node.upper)
        below.upper[index], above.lower[index] = math.floor(value), math.ceil(value)
        nearer, other = (below, above) if value - math.floor(value) < 0.5 else (above, below)
        heapq.heappush(self._queue, other)
        return nearer
