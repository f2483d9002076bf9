"""What a search has proved so far: the best checked solution, and a valid bound."""

import math
from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain.engine.answer import allowance
from pyomo_uncertain.engine.certificates import NOISE
from pyomo_uncertain.engine.highs.model import Basis
from pyomo_uncertain.engine.job import Job
from pyomo_uncertain.program.check import Evaluation, evaluate, first_fault
from pyomo_uncertain.program.crisp import CrispForm
from pyomo_uncertain.program.linear import ROUNDING

# Row duals and reduced costs.
Prices = tuple[Floats, Floats]

# How many nodes of a tree are kept for its picture.
_KEPT_NODES = 255
_SECONDS_BETWEEN_LINES = 1.0


@dataclass(frozen=True)
class TreeNode:
    """A solved node. `parent` is a place in the same list, and `value` is the user's objective."""

    parent: int | None
    label: str
    status: str
    value: float | None


class Progress:
    """Costs are scaled and minimised. `cost` is -inf once the program is proved unbounded.

    `bound` is a floor under the cost of every solution, at any moment at which the job may be
    halted. `positive` holds the signs of the branch of `x`. `basis` is the one to start from, and
    afterwards the optimal one, where the form is a single LP. `guess` is a point to descend from.
    """

    def __init__(self, form: CrispForm, job: Job) -> None:
        self.form = form
        self.job = job
        self.method = job.settings.method
        self.x: Floats | None = None
        self.positive: Bools = np.zeros(0, dtype=bool)
        self.cost = math.inf
        self.bound = -math.inf
        self.duals: Floats | None = None
        self.wants_duals = False
        self.basis: Basis | None = None
        self.guess: Floats | None = None
        self.tree: list[TreeNode] = []
        self.rounding = 0.0
        self._least_cost = form.lp.least_cost
        self._last_line: float | None = None

    @property
    def slack(self) -> float:
        """How far the bound may stay below the cost of a solution that counts as optimal."""
        return allowance(self.job.settings.gap, self.cost, self._least_cost) + self.rounding

    @property
    def cutoff(self) -> float:
        """Nothing that costs this much or more needs to be searched."""
        return self.cost - 0.9 * self.slack

    @property
    def reported_bound(self) -> float:
        """The bound, or the cost where only rounding parts them."""
        noise = allowance(0.0, 0.0, 0.0) + self.rounding
        return self.cost if self.bound >= self.cost - noise else self.bound

    def offer(self, point: Floats | None, *, preferred: bool = False) -> float:
        """Check a point against the program, keep it if it is the best, and return its cost.

        The cost of a point that fails the check is inf. A `preferred` one is kept even if it costs
        a little more, as long as it closes the gap.
        """
        checked = self._checked(point)
        if checked is None:
            return math.inf
        x, at = checked
        if at.cost < self.cost or (preferred and at.cost <= self.bound + 0.99 * self.slack):
            self.x, self.cost, self.positive = x, at.cost, self.form.signs_at(x)
            self.rounding = ROUNDING * at.cost_size
        return at.cost

    def passes(self, point: Floats | None) -> bool:
        """Whether a point passes the check against the program."""
        return self._checked(point) is not None

    def _checked(self, point: Floats | None) -> tuple[Floats, Evaluation] | None:
        if point is None:
            return None
        program = self.form.program
        x = point[: len(program.lower)]
        x = np.where(program.integer, np.round(x), x) + 0.0  # No -0.0.
        at = evaluate(program, x)
        fault = first_fault(program, x, at)
        if fault:
            self.job.trouble = f"HiGHS's solution fails the check against the model: {fault}"
            return None
        return x, at

    @property
    def plan(self) -> Floats | None:
        """The best solution in the user's own units."""
        return None if self.x is None else self.x * self.form.program.units.columns

    def prices(self) -> Prices | None:
        """The duals of the user's own rows and columns, with the user's signs, if there are any."""
        if self.duals is None or not self.wants_duals:
            return None
        program, lp = self.form.program, self.form.lp
        reduced = lp.cost - lp.matrix.T @ self.duals
        reduced[np.abs(reduced) <= NOISE * (abs(lp.matrix).T @ np.abs(self.duals))] = 0.0
        units, worth = program.units, program.as_objective(1.0)
        rows = (
            self.duals[program.layout.constraints]
            * program.row_sign[program.layout.constraints]
            / units.rows
        )
        columns = reduced[: len(program.lower)] / units.columns
        return worth * rows + 0.0, worth * columns + 0.0

    def raise_bound(self, bound: float) -> None:
        """Record a floor under the solutions that beat the best one."""
        self.bound = max(self.bound, min(bound, self.cost))

    def forget(self) -> None:
        """Drop the solution and the bound, which are in doubt."""
        self.x, self.cost, self.bound, self.duals = None, math.inf, -math.inf, None
        self.rounding = 0.0

    def prove_unbounded(self, positive: Bools) -> None:
        """Record that the branch with these signs has solutions of any cost."""
        self.x, self.cost, self.bound, self.positive = None, -math.inf, -math.inf, positive

    @property
    def keeps_nodes(self) -> bool:
        """Whether the picture of the tree has room for another node."""
        return len(self.tree) < _KEPT_NODES

    def keep_node(self, parent: int | None, label: str, status: str, cost: float) -> int | None:
        """Keep one of the first nodes for the picture of the tree, and return its place."""
        if not self.keeps_nodes:
            return None
        value = self.form.program.as_objective(cost) if math.isfinite(cost) else None
        self.tree.append(TreeNode(parent, label, status, value))
        return len(self.tree) - 1

    def line_is_due(self) -> bool:
        """Whether the log wants a line."""
        last = self._last_line
        return self.job.settings.tee and (
            last is None or self.job.seconds - last >= _SECONDS_BETWEEN_LINES
        )

    def log(self, event: str, waiting: int = 0) -> None:
        """Print one line of the branch-and-bound log."""
        job, program = self.job, self.form.program
        if not job.settings.tee:
            return
        layout = "{:>8} {:>7} {:>15} {:>15} {:>9} {:>10} {:>8}  {}".format
        if self._last_line is None:
            job.log(layout("nodes", "open", "best", "bound", "gap", "iterations", "seconds", ""))
        self._last_line = job.seconds
        bound = min(self.bound, self.cost)
        values = program.as_objective(self.cost), program.as_objective(bound)
        gap = relative_gap(*values)
        best, floor = (f"{value:.9g}" for value in values)
        best = "-" if self.cost == math.inf else best
        shown = f"{gap:.2%}" if math.isfinite(gap) else "-"
        seconds = f"{job.seconds:.2f}"
        job.log(layout(job.nodes, waiting, best, floor, shown, job.iterations, seconds, event))


def relative_gap(cost: float, bound: float) -> float:
    """The distance from a cost to its bound, over the cost's size, or over 1 if that is less."""
    return abs(cost - bound) / max(abs(cost), 1.0) if math.isfinite(cost) else math.inf
