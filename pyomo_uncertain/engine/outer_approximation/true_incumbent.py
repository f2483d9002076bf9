"""The best plan of a nested program by its true value, and the bound that has been proved.

Tolerances follow the values themselves. The sizes of their parts, which may cancel, count only for
rounding.
"""

import math

import numpy as np

from pyomo_uncertain.engine.search.gaps import allowance
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.program.check import TOLERANCE, Evaluation
from pyomo_uncertain.program.nested import NestedProgram
from pyomo_uncertain.reductions.outer_approximation.relaxation import Relaxation

# The share of its parts by which rounding may have moved a nested value.
_ROUNDING = 1e-13


def least_cost(largest_cost: float) -> float:
    """The gap of a cost near 0 is relative to this, given the largest cost that a plan has had."""
    return min(1.0, 1e-3 * largest_cost)


class TrueIncumbent:
    """Costs are minimised, in the user's units.

    While the relaxation can be tightened, plans are judged strictly. Once it cannot, they are
    judged `leniently`: by the tolerances with which the relaxation itself was solved.
    """

    def __init__(self, program: NestedProgram, relaxation: Relaxation, settings: Settings) -> None:
        self._program, self._relaxation, self._settings = program, relaxation, settings
        self.best: Solution | None = None
        self.cost, self.bound = math.inf, -math.inf
        self.trouble = "the bound does not reach the best solution"
        self._size = self._largest_cost = 0.0

    def try_solution(
        self, found: Solution, at: Evaluation, *, leniently: bool, preferred: bool = False
    ) -> None:
        """Keep a feasible plan if it is the best, or is `preferred` and closes the gap."""
        self._largest_cost = max(self._largest_cost, abs(at.cost))
        fault = self.fault(at, leniently=leniently)
        if fault:
            self.trouble = f"the solution fails the check against the model: {fault}"
        elif at.cost < self.cost or (preferred and self.closes(self._settings.gap, at.cost)):
            self.best, self.cost, self._size = found, at.cost, at.cost_size

    def fault(self, at: Evaluation, *, leniently: bool) -> str | None:
        """The row that a plan misses, if any."""
        program = self._program
        assert at.nodes is not None
        allowed = TOLERANCE * self._relaxation.program.best_scales.rows[program.layout.constraints]
        if self._settings.solver is not None:
            allowed += TOLERANCE * np.abs(at.rows)  # Their tolerance grows with a row's side.
        for row, form in program.graph.functions.items():
            if form and row < len(allowed) and not self._relaxation.is_exact:
                values = sum(abs(each * at.nodes.values[node]) for (_, node), each in form.items())
                strict = 1e-8 * values
                allowed[row] = (
                    max(allowed[row], 10 * strict) if leniently else min(allowed[row], strict)
                )
        holds = at.misses <= allowed + _ROUNDING * at.row_sizes
        if holds.all():
            return None
        row = int(holds.argmin())
        return f"{program.names.rows[row]} is missed by {at.misses[row]:g}"

    def closes(self, gap: float, cost: float | None = None, *, leniently: bool = False) -> bool:
        """Whether the bound has come within a gap of a cost, which is the best one by default."""
        cost = self.cost if cost is None else cost
        if self._is_refuted_by(cost, self._slack(gap, cost, leniently)):
            self.trouble = "the bound lies above a solution that passes the check"
            return False
        return cost < math.inf and cost - self.bound <= self._slack(gap, cost, leniently)

    @property
    def reported_bound(self) -> float:
        """The bound, unless the best plan shows that it is false."""
        slack = self._slack(self._settings.gap, self.cost, True)
        return -math.inf if self._is_refuted_by(self.cost, slack) else min(self.bound, self.cost)

    def _is_refuted_by(self, cost: float, slack: float) -> bool:
        unit = self._relaxation.program.best_scales.cost
        return self.bound - cost > slack + 1e-6 * (abs(cost) + min(unit, 1.0))

    def _slack(self, gap: float, cost: float, leniently: bool) -> float:
        unit = self._relaxation.program.best_scales.cost
        slack = max(gap, 1e-9) * max(abs(cost), least_cost(self._largest_cost))
        if leniently:
            slack = max(slack, min(unit, 1.0) * allowance(gap, cost / min(unit, 1.0), 1.0))
        return slack + _ROUNDING * self._size
