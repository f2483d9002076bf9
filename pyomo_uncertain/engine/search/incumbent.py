"""The best checked solution so far, and the bound that has been proved."""

import math

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain.arrays.linear_program import ROUNDING
from pyomo_uncertain.engine.search.gaps import allowance
from pyomo_uncertain.program.check import Evaluation, evaluate, first_fault
from pyomo_uncertain.reductions.crisp import CrispForm


class Incumbent:
    """Costs are scaled and minimised. A solution gets in only through `try_solution`.

    Attributes:
        x: The best solution, if any.
        cost: Its cost: inf without one, and -inf once the program is found unbounded.
        positive: The sign of each concave split in the branch of that cost.
        bound: No solution costs less. That holds whenever the search can be halted.
        slack: How far the bound may stay below the cost of a solution that counts as optimal.
        cutoff: Nothing that costs this much or more needs to be searched.
        rejection: What was wrong with the last point that failed the check.
    """

    def __init__(self, form: CrispForm, gap: float) -> None:
        self._form, self._gap, self._least_cost = form, gap, form.lp.least_cost
        self.positive: Bools = np.zeros(0, dtype=bool)
        self.rejection = ""
        self.bound = -math.inf
        self._take(None, math.inf, 0.0)

    @property
    def closes_gap(self) -> bool:
        """Whether there is a solution, and the bound is near enough to call it optimal."""
        return self.x is not None and self.cost - self.bound <= self.slack

    @property
    def reported_bound(self) -> float:
        """The bound, or the cost where only rounding parts them."""
        noise = allowance(0.0, 0.0, 0.0) + self._rounding
        return self.cost if self.bound >= self.cost - noise else self.bound

    def try_solution(self, point: Floats | None, *, preferred: bool = False) -> float:
        """Check a point against the program, keep it if it is the best, and return its cost.

        The cost of a point that fails the check is inf. A `preferred` one is kept even if it costs
        a little more, as long as it closes the gap.
        """
        checked = self._checked(point)
        if checked is None:
            return math.inf
        x, at = checked
        if at.cost < self.cost or (preferred and at.cost <= self.bound + 0.99 * self.slack):
            self._take(x, at.cost, ROUNDING * at.cost_size)
            self.positive = self._form.signs_at(x)
        return at.cost

    def is_feasible(self, point: Floats | None) -> bool:
        """Whether a point passes the check against the program."""
        return self._checked(point) is not None

    def raise_bound(self, bound: float) -> None:
        """Record a floor under the solutions that beat the best one."""
        self.bound = max(self.bound, min(bound, self.cost))

    def set_unbounded(self, positive: Bools) -> None:
        """Record that the branch with these signs has solutions of any cost."""
        self._take(None, -math.inf, 0.0)
        self.bound, self.positive = -math.inf, positive

    def clear(self) -> None:
        """Drop the solution and the bound."""
        self._take(None, math.inf, 0.0)
        self.bound = -math.inf

    def _take(self, x: Floats | None, cost: float, rounding: float) -> None:
        self.x, self.cost, self._rounding = x, cost, rounding
        self.slack = allowance(self._gap, cost, self._least_cost) + rounding
        self.cutoff = cost - 0.9 * self.slack

    def _checked(self, point: Floats | None) -> tuple[Floats, Evaluation] | None:
        if point is None:
            return None
        program = self._form.program
        x = point[program.layout.variables]
        x = np.where(program.integer, np.round(x), x) + 0.0  # No -0.0.
        at = evaluate(program, x)
        fault = first_fault(program, x, at)
        if fault:
            self.rejection = f"HiGHS's solution fails the check against the model: {fault}"
            return None
        return x, at
