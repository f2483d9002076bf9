"""Solve a nested program, box by box if a mean that is not convex depends on few variables.

The floor of such a mean can have hundreds of concave kinks, far too many to branch on. But in a
small box of its variables the bounds decide nearly all of them. So boxes are halved, and judged by
one LP each, until few kinks are left or the box cannot hold a better plan. Descents from the
LPs' points find plans on the way.
"""

import heapq
import math
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.concave.relaxation import ChordRelaxation
from pyomo_uncertain.engine.highs.options import Tuning
from pyomo_uncertain.engine.outer_approximation.convex_concave import (
    ConvexConcave,
    Step,
    checked_start,
)
from pyomo_uncertain.engine.outer_approximation.loop import OuterApproximation, solve_with_highs
from pyomo_uncertain.engine.outer_approximation.true_incumbent import least_cost
from pyomo_uncertain.engine.proof.lp import solve_lp
from pyomo_uncertain.engine.search.attempt import Attempt, AttemptFailedError
from pyomo_uncertain.engine.search.gaps import relative_gap
from pyomo_uncertain.engine.search.limits import Halt, Limits
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.engine.search.solution import DualValues, Solution
from pyomo_uncertain.engine.search_state import Request
from pyomo_uncertain.program.check import evaluate, leeway
from pyomo_uncertain.program.nested import NestedProgram
from pyomo_uncertain.reductions.big_m import split_bounds_of
from pyomo_uncertain.reductions.crisp import CrispForm, crisp_form
from pyomo_uncertain.reductions.outer_approximation.relaxation import Relaxation

_FEW_VARIABLES, _FEW_BITS, _FEW_KINKS = 4, 14, 20
# A box is not halved once each side is this share of what it was.
_NARROW = 2.0**-6
# A box that ends in doubt is halved if it is this many times as wide as the plan is large.
_OVERSIZED = 8
# A plan may miss its rows by the tolerance, and so cost this share less than the bound.
_NOISE = 2e-6


@dataclass(order=True)
class _Box:
    bound: float
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)


def solve_nested(
    program: NestedProgram, settings: Settings, limits: Limits, request: Request
) -> Solution:
    """Solve a program that has maxima, means or variances."""
    relaxation = Relaxation(program)
    columns = relaxation.nonconvex_columns
    widths = (program.upper[columns] - program.lower[columns]).clip(0)
    is_few = len(columns) <= _FEW_VARIABLES or (
        program.integer[columns].all() and np.log2(widths + 1).sum() <= _FEW_BITS
    )
    if len(columns) and is_few:
        return _Boxes(program, relaxation, settings, limits, request).solve()
    return OuterApproximation(program, relaxation, settings, limits, request).solve()


class _Boxes:
    """Bounds and costs are minimised. A closed box's bound stays in `_closed`."""

    def __init__(
        self,
        program: NestedProgram,
        root: Relaxation,
        settings: Settings,
        limits: Limits,
        request: Request,
    ) -> None:
        self._program, self._settings, self._limits = program, settings, limits
        self._request, self._root, self._columns = request, root, root.nonconvex_columns
        self._open = [_Box(-math.inf, program.lower, program.upper)]
        self._closed = self._cost = math.inf
        self._best = Solution("infeasible", settings.method.replace("auto", "branch"), math.inf)
        self._largest_cost = 0.0
        self._doubt: Solution | None = None
        plain = Request(request.guess, start=request.start)
        self._descent = ConvexConcave(program, settings, limits, plain, solve_with_highs)

    def solve(self) -> Solution:
        with suppress(Halt):
            self._keep(
                checked_start(self._program, self._root, self._settings, self._request.start)
            )
            self._keep(self._descent.from_scratch(self._root))
            while self._open and self._best.status != "unbounded":
                self._limits.check()
                children = self._visit(self._open[0])
                heapq.heappop(self._open)
                for child in children:
                    heapq.heappush(self._open, child)
        best = self._best
        if best.status == "unbounded":
            return best
        bound = min([self._closed, *(box.bound for box in self._open)])
        if self._closed >= self._cutoff:  # The cutoff has fallen since any box ended in doubt.
            self._doubt = None
        if bound - self._cost > _NOISE * (abs(self._cost) + 1):
            message = (
                "No answer could be trusted: the bound lies above a plan that passes the check."
            )
            self._doubt, bound = replace(best, message=message), -math.inf
        bound = min(bound, self._cost)
        best = replace(best, bound=self._program.sense * bound + 0.0, basis=None, tree=())
        if self._open or self._doubt is not None:
            message = self._doubt.message if self._doubt else self._limits.halt_message
            return replace(
                best, status=self._limits.halt or "error", message=message, dual_values=None
            )
        return (
            replace(best, status="optimal", message="", dual_values=self._prices())
            if best.plan is not None
            else best
        )

    @property
    def _cutoff(self) -> float:
        """No box with this bound can hold a plan that is better by more than the gap."""
        if not math.isfinite(self._cost):
            return self._cost
        size = max(abs(self._cost) / 2, least_cost(self._largest_cost))
        return self._cost - min(self._settings.gap, 1.0) * size

    def _visit(self, box: _Box) -> list[_Box]:
        """Return the halves of a box, or else close it."""
        if box.bound < self._cutoff:
            program = self._program.within(box.lower, box.upper)
            relaxation = Relaxation(program)
            form = crisp_form(relaxation.program.scaled())
            shares = self._shares(box)
            is_narrow, widest = shares.max() <= _NARROW, int(self._columns[shares.argmax()])
            if len(form.concave) <= _FEW_KINKS or is_narrow:
                doubt = self._solve_whole(box, program, relaxation)
                if doubt is not None and not is_narrow and self._is_oversized(box):
                    return self._halves(box, widest)
                self._doubt = doubt or self._doubt
            else:
                floor, point = self._floor(form)
                box.bound = max(box.bound, floor)
                if box.bound < self._cutoff:
                    self._descend(point)
                if box.bound < self._cutoff:
                    return self._halves(box, widest)
        self._closed = min(self._closed, box.bound)
        return []

    @property
    def _widths(self) -> Floats:
        """The range of each variable. Where that has no end, the best plan shows the scale."""
        widths, plan = self._program.upper - self._program.lower, self._best.plan
        scales = np.ones(len(widths)) if plan is None else np.maximum(np.abs(plan), 1.0)
        return np.where(np.isfinite(widths), widths, scales)

    def _shares(self, box: _Box) -> Floats:
        """How wide each side is. One that is far out counts as narrow, even if it has no end."""
        lower, upper, widths = (
            each[self._columns] for each in (box.lower, box.upper, self._widths)
        )
        has_ends = np.isfinite(self._program.upper - self._program.lower)[self._columns]
        distance = np.where(has_ends, 0.0, np.abs(np.clip(0.0, lower, upper)))
        shares = (upper - lower) / np.maximum(np.where(widths > 0, widths, 1.0), distance)
        return np.where(_NARROW * distance > widths, 0.0, shares)

    def _is_oversized(self, box: _Box) -> bool:
        """Whether it is far wider than the best plan is large. A floor's margin grows with that."""
        plan = self._best.plan
        if plan is None:
            return False
        is_wide = box.upper - box.lower > _OVERSIZED * np.maximum(np.abs(plan), 1.0)
        return bool(is_wide[self._columns].any())

    def _floor(self, form: CrispForm) -> tuple[float, Floats | None]:
        """The bound and the point from one LP, with a chord over each kink."""
        self._limits.start_node()
        attempt = Attempt(self._settings, self._limits)
        try:
            chords = ChordRelaxation(
                form, form.lp, split_bounds_of(form, form.lp), attempt, Tuning()
            )
            answer = solve_lp(chords.live, attempt, optional=True)
        except AttemptFailedError:
            return -math.inf, None
        scales, own = form.program.scales, self._program.layout.variables
        point = None if answer.x is None else answer.x[own] * scales.columns[own]
        return answer.bound * scales.cost, point

    def _descend(self, point: Floats | None) -> None:
        if point is not None and self._descent.is_due():
            self._keep(self._descent.from_point(self._root, point))

    def _keep(self, end: Step | None) -> None:
        if end is None or end[1].cost >= self._cost:
            return
        (found, at), program = end, self._program
        assert found.plan is not None
        plan, objective = found.plan[program.layout.variables], program.sense * at.cost + 0.0
        self._best, self._cost = replace(found, plan=plan, objective=objective), at.cost

    def _solve_whole(
        self, box: _Box, program: NestedProgram, relaxation: Relaxation
    ) -> Solution | None:
        """Refine within a box, and return the outcome if that leaves it in doubt."""
        sense, plan = self._program.sense, self._best.plan
        request = Request(self._request.guess, start=self._request.start)
        if plan is not None and np.all((box.lower <= plan) & (plan <= box.upper)):
            relaxation.cut_at(program.node_values(plan))
        refinement = OuterApproximation(program, relaxation, self._settings, self._limits, request)
        found = refinement.solve(self._cutoff)
        box.bound = max(box.bound, sense * found.bound)
        self._largest_cost = max(self._largest_cost, abs(found.objective or 0.0))
        if found.status == "unbounded":
            self._best = found
        elif found.objective is not None and sense * found.objective < self._cost:
            self._best, self._cost = found, sense * found.objective
        is_settled = found.status in ("optimal", "infeasible", "unbounded")
        return None if is_settled or box.bound >= self._cutoff else found

    def _halves(self, box: _Box, column: int) -> list[_Box]:
        middle = _middle(box.lower[column], box.upper[column], self._widths[column])
        lower, upper = box.lower.copy(), box.upper.copy()
        lower[column] = upper[column] = middle
        if self._program.integer[column]:
            lower[column], upper[column] = math.floor(middle) + 1, math.floor(middle)
        return [_Box(box.bound, box.lower, upper), _Box(box.bound, lower, box.upper)]

    def _prices(self) -> DualValues | None:
        """The prices, from a box around the plan, so that no side of a box takes a dual."""
        program, plan, columns = self._program, self._best.plan, self._columns
        if plan is None or not self._request.wants_duals or program.integer.any():
            return None
        lower, upper = program.lower.copy(), program.upper.copy()
        reach = _NARROW * self._widths[columns]
        lower[columns] = np.maximum(lower[columns], plan[columns] - reach)
        upper[columns] = np.minimum(upper[columns], plan[columns] + reach)
        near = program.within(lower, upper)
        found = OuterApproximation(
            near, Relaxation(near), self._settings, self._limits, self._request
        ).solve()
        return found.dual_values and replace(found.dual_values, of_one_branch=True)


def _middle(lower: float, upper: float, width: float) -> float:
    """Where to cut a side. One without an end is cut at 0, and then in ever longer steps."""
    if math.isfinite(lower) and math.isfinite(upper):
        return (lower + upper) / 2
    if lower < 0 < upper:
        return 0.0
    return 2 * (lower + width) if upper == math.inf else 2 * (upper - width)


def nested_dual_values_at(program: NestedProgram, plan: Floats) -> DualValues | None:
    """The prices of a nested program, if the plan is optimal."""
    at, settings = evaluate(program, plan), Settings()
    miss = at.misses
    is_inside = np.allclose(plan, plan.clip(program.lower, program.upper))
    if program.integer.any() or not is_inside or np.any(miss > leeway(program, at)):
        return None
    found = solve_nested(program, settings, Limits(settings), Request(plan, wants_duals=True))
    gap = relative_gap(program.as_objective(at.cost), found.bound)
    return found.dual_values if gap <= 2 * settings.gap else None
