"""The convex-concave procedure: good plans for a nested program whose means are not convex.

A convex mean that the model wants high lies above its linearisation at any point. With that in its
place, a convex program is left whose plans are all feasible. The linearisation at its solution
gives the next program, whose optimum is no worse. A mean that is neither convex nor concave gets no
such promise, so every plan is checked by its true value. The procedure proves no bound.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.outer_approximation.iterate import Iterate
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.engine.search_state import Request
from pyomo_uncertain.program.check import Checked, CheckedPlan
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.reductions.outer_approximation.relaxation import Relaxation
from pyomo_uncertain.reductions.solver_range import TooLargeError

# The procedure only looks for plans, so this limit trades its time against their quality.
_MOST_STEPS = 40
# A run has converged, or is cycling, once a cost recurs within this share of the gap.
_SHARE_OF_GAP = 0.01

AffineSolver = Callable[[LoweredProgram, Settings, Limits, Request], Solution]


def checked_start(relaxation: Relaxation, settings: Settings, start: Floats | None) -> Checked:
    """The user's MIP start as a plan, if each variable has a value within its bounds."""
    program = relaxation.source
    if start is None or not np.all((program.lower <= start) & (start <= program.upper)):
        return ""
    checked = Iterate.of(relaxation, start).checked(settings)
    return "" if isinstance(checked, str) else checked


@dataclass
class ConvexConcave:
    """Runs of the procedure on one program. Each convex subproblem goes to `solve_affine`.

    A run returns its best plan, or an empty string if it has found none.
    """

    relaxation: Relaxation
    settings: Settings
    limits: Limits
    request: Request
    solve_affine: AffineSolver
    _calls: int = 0

    def is_due(self) -> bool:
        """Whether to run now: true at the 1st, 2nd, 4th, 8th, ... call, to limit the time spent."""
        self._calls += 1
        return self._calls.bit_count() == 1

    def from_scratch(self) -> Checked:
        """Run from the first point, and if that finds no plan, from the lower and upper bounds."""
        program = self.relaxation.source
        start = self.relaxation.first_point(self.request.guess)
        corners = (np.where(np.isfinite(end), end, start) for end in (program.lower, program.upper))
        for x in dict.fromkeys(tuple(each.tolist()) for each in (start, *corners)):
            if plan := self.from_point(np.array(x)):
                return plan
        return ""

    def from_point(self, start: Floats) -> Checked:
        """Run from a point, which need not be feasible."""
        best: CheckedPlan | None = None
        costs: list[float] = []
        for iterate in self._iterates(start):
            cost, plan = iterate.at.cost, iterate.checked(self.settings)
            close = _SHARE_OF_GAP * min(self.settings.gap, 1.0) * abs(cost)
            if isinstance(plan, CheckedPlan):
                # Of two equal plans, the later has its duals from the nearer linearisation.
                if best is None or cost <= best.at.cost + close:
                    duals = plan.dual_values and replace(plan.dual_values, of_one_branch=True)
                    best = replace(plan, dual_values=duals)
                if any(abs(cost - earlier) <= close for earlier in costs):
                    break
            costs.append(cost)
        return best or ""

    def _iterates(self, x: Floats) -> Iterator[Iterate]:
        request = Request(wants_duals=self.request.wants_duals, start=self.request.start)
        convex = self.relaxation.linearised(x)
        quiet, visited = replace(self.settings, tee=False), list[Floats]()
        while len(visited) < _MOST_STEPS and not self.limits.must_halt():
            try:
                found = self.solve_affine(convex.program, quiet, self.limits, request)
            except TooLargeError:
                return
            if found.plan is None:
                return
            yield (iterate := Iterate.of(convex, found.plan, found))
            if any(np.array_equal(iterate.x, earlier) for earlier in visited):
                return
            visited.append(iterate.x)
            convex.refine(found.plan, iterate.nodes)
