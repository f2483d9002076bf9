"""The best checked plan so far, the bound that has been proved, and whether the two have met."""

import math

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.search.gaps import LEAST_GAP, allowance
from pyomo_uncertain.program.check import Checked, CheckedPlan

# A plan may violate rows by a solver's tolerance, and so undercut a valid bound by this fraction.
_BELOW_BOUND = 1e-6


class Incumbent:
    """The best plan and the lower bound of a minimisation.

    A plan is optimal if cost - bound <= `slack`, which is gap·max(|cost|, least_cost), but at least
    the `resolution` of the solver's costs, plus rounding error. `cost` is inf without a plan, and
    -inf if the program is unbounded. A subproblem whose bound reaches `cutoff` can be pruned.
    """

    def __init__(self, gap: float, least_cost: float, resolution: float = 0.0) -> None:
        self._gap, self.least_cost, self._resolution = gap, least_cost, resolution
        self.bound = -math.inf  # It must be valid whenever the search can be halted.
        self.cost_scale = 1.0  # The cost that is 1 to the solver.
        self.rejection = ""  # What was wrong with the last plan that failed the check.
        self._take(None, math.inf)

    @property
    def x(self) -> Floats | None:
        """The variables' values in the best plan."""
        return None if self.plan is None else self.plan.x

    @property
    def is_refuted(self) -> bool:
        """Whether the best plan shows that the bound is false."""
        room = self.slack + _BELOW_BOUND * (abs(self.cost) + self.cost_scale)
        return self.plan is not None and self.bound - self.cost > room

    @property
    def reported_bound(self) -> float:
        """The bound: -inf if it is refuted, and the cost if the two differ only by rounding."""
        if self.is_refuted:
            return -math.inf
        # Where large parts of a cost cancel, its rounding allowance may hide a real gap.
        noise = min(self._noise, self._slack(0.0) - self._rounding)
        is_met = self.plan is not None and self.cost - self.bound <= noise
        return self.cost if is_met else self.bound

    def closes(self, gap: float | None = None) -> bool:
        """Whether the best plan is optimal, at the gap of the solve or at this one."""
        if self.plan is None or self.is_refuted:
            return False
        return self.cost - self.bound <= (self.slack if gap is None else self._slack(gap))

    def offer(self, checked: Checked, *, preferred: bool = False) -> float:
        """Keep a plan if it is the best, and return its cost. That is inf if it failed the check.

        A `preferred` plan, such as one with dual values, may cost more if it closes the gap too.
        """
        if isinstance(checked, str):
            self.rejection = checked or self.rejection
            return math.inf
        cost = checked.at.cost
        # The last hundredth of the slack is left for its change with the cost.
        if cost < self.cost or (preferred and cost <= self.bound + 0.99 * self.slack):
            self._take(checked, cost)
        return cost

    def raise_bound(self, bound: float) -> None:
        """Record that no plan costs less than this."""
        self.bound = max(self.bound, bound)

    def set_unbounded(self) -> None:
        """Record that the cost is unbounded below."""
        self._take(None, -math.inf)
        self.bound = -math.inf

    def set_least_cost(self, least_cost: float) -> None:
        """Change what the gap of a small cost is relative to."""
        self.least_cost = least_cost
        self._take(self.plan, self.cost)

    def clear(self) -> None:
        """Drop the plan and the bound."""
        self._take(None, math.inf)
        self.bound = -math.inf

    def _take(self, plan: CheckedPlan | None, cost: float) -> None:
        self.plan, self.cost = plan, cost
        self._rounding = 0.0 if plan is None else plan.at.rounding * plan.at.cost_size
        self._noise = min(self._resolution, LEAST_GAP) + self._rounding
        self.slack = self._slack(self._gap)
        self.cutoff = cost - 0.9 * self.slack  # The last tenth is for rounding in the bounds.

    def _slack(self, gap: float) -> float:
        return allowance(gap, self.cost, self.least_cost, self._resolution) + self._rounding
