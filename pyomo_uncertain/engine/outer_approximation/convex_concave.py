"""Find good plans for a nested program whose means are not convex.

A mean that must be kept high lies above each of its tangents. So with the tangents at any point in
place of such means, a convex program is left whose plans are all feasible. The tangents at its
solution give the next one, which is no worse. Other means get no such promise, so every plan is
judged by its true value. A descent proves no bound.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.outer_approximation.true_incumbent import TrueIncumbent
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.engine.search_state import Request
from pyomo_uncertain.program.check import Evaluation, evaluate
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.program.nested import NestedProgram
from pyomo_uncertain.reductions.outer_approximation.relaxation import Relaxation
from pyomo_uncertain.reductions.solver_range import TooLargeError

_MOST_STEPS = 40
# A descent has settled, or goes in a circle, once a cost returns within this share of the gap.
_SHARE_OF_GAP = 0.01

AffineSolver = Callable[[LoweredProgram, Settings, Limits, Request], Solution]
# A solution of an affine stand-in, and the true values at its plan.
Step = tuple[Solution, Evaluation]


def first_point(program: NestedProgram, guess: Floats | None) -> Floats:
    """Where to take the first tangents."""
    return np.clip(1.0 if guess is None else guess, program.lower, program.upper)


def checked_start(
    program: NestedProgram, relaxation: Relaxation, settings: Settings, start: Floats | None
) -> Step | None:
    """The user's MIP start, if it has all values and keeps to all rows and bounds."""
    if start is None or not np.all((program.lower <= start) & (start <= program.upper)):
        return None
    at = evaluate(program, start)
    if TrueIncumbent(program, relaxation, settings).fault(at, leniently=False):
        return None
    method = settings.method.replace("auto", "branch")
    return Solution("feasible", method, -program.sense * math.inf, start), at


class ConvexConcave:
    """The descents of one solve. Each affine program goes to `solve_affine`."""

    def __init__(
        self,
        program: NestedProgram,
        settings: Settings,
        limits: Limits,
        request: Request,
        solve_affine: AffineSolver,
    ) -> None:
        self._program, self._limits, self._solve_affine = program, limits, solve_affine
        self._settings, self._request = replace(settings, tee=False), request
        self._chances = 0

    def is_due(self) -> bool:
        """Count a chance to descend. Ever fewer are taken, which leaves the time to the bound."""
        self._chances += 1
        return self._chances.bit_count() == 1

    def from_scratch(self, relaxation: Relaxation) -> Step | None:
        """The end of the first descent that finds a plan. A tangent may be flat where it starts."""
        program = self._program
        start = first_point(program, self._request.guess)
        corners = (np.where(np.isfinite(end), end, start) for end in (program.lower, program.upper))
        starts = dict.fromkeys(tuple(each.tolist()) for each in (start, *corners))
        return next(filter(None, (self.from_point(relaxation, np.array(x)) for x in starts)), None)

    def from_point(self, relaxation: Relaxation, start: Floats) -> Step | None:
        """The best plan on the way down from a point, which need not be feasible."""
        best, costs = None, list[float]()
        for found, at, is_feasible in self._steps(relaxation, start):
            close = _SHARE_OF_GAP * min(self._settings.gap, 1.0) * abs(at.cost)
            # Of two equal plans, the later has its prices from the nearer tangents.
            if is_feasible and (best is None or at.cost <= best[1].cost + close):
                dual_values = found.dual_values and replace(found.dual_values, of_one_branch=True)
                best = replace(found, dual_values=dual_values), at
            if is_feasible and any(abs(at.cost - earlier) <= close for earlier in costs):
                break
            costs.append(at.cost)
        return best

    def _steps(
        self, relaxation: Relaxation, x: Floats
    ) -> Iterator[tuple[Solution, Evaluation, bool]]:
        program = self._program
        request = Request(wants_duals=self._request.wants_duals, start=self._request.start)
        convex = relaxation.linearised(program.node_values(x))
        judge = TrueIncumbent(program, convex, self._settings)
        visited: list[Floats] = []
        for _ in range(_MOST_STEPS):
            if self._limits.must_halt():
                return
            try:
                found = self._solve_affine(convex.program, self._settings, self._limits, request)
            except TooLargeError:
                return
            if found.plan is None:
                return
            x = found.plan[program.layout.variables]
            at = evaluate(program, x)
            yield found, at, judge.fault(at, leniently=False) is None
            if any(np.array_equal(x, earlier) for earlier in visited):
                return
            visited.append(x)
            assert at.nodes is not None
            convex.refine(found.plan, at.nodes)
