"""What a solve returns."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.driver.enumeration.leaves import Leaf, Leaves
from pyomo_uncertain.driver.table import Table, Tabular
from pyomo_uncertain.driver.values import Values
from pyomo_uncertain.engine.gaps import relative_gap
from pyomo_uncertain.engine.limits import Limits
from pyomo_uncertain.engine.solution import Solution
from pyomo_uncertain.engine.tree_record import TreeNode
from pyomo_uncertain.program.program import Program

FIELDS = ("status", "objective", "bound", "gap", "method", "nodes", "iterations", "seconds")


@dataclass(frozen=True, repr=False, eq=False)
class Result(Tabular):
    """The outcome of a solve. It prints as a table and has `to_csv`.

    Attributes:
        status: optimal, infeasible, unbounded, time_limit, node_limit, interrupted or error. With
            `solver=` it can also be feasible: the plan holds, but is not proved optimal.
        objective: The value of the best solution, or None without one.
        bound: No solution is better than this. It may be infinite.
        gap: |objective - bound| / max(1, |objective|), or None without a solution.
        method: The method, or the solver, that ran.
        nodes: The number of subproblems solved.
        iterations: The number of simplex iterations.
        seconds: The wall time of the whole call.
        values: The plan: each variable's value, by its name or by the variable itself.
        alpha: The level, in a result of `sweep` or `max_belief`.
        message: The cause of an error, or a caution about the duals.
    """

    status: str
    objective: float | None
    bound: float
    gap: float | None
    method: str
    nodes: int
    iterations: int
    seconds: float
    values: Mapping[Any, float] = field(default_factory=dict)
    alpha: float | None = None
    message: str = ""
    _leaves: Leaves | None = None
    _tree: Sequence[TreeNode] = ()

    @property
    def leaves(self) -> list[Leaf]:
        """The nodes of the last level after `enumerate`. It is empty after any other method."""
        return [] if self._leaves is None else self._leaves.leaves

    def table(self) -> str:
        """The leaves of `enumerate`, laid out as in Table 1 of the paper."""
        if self._leaves is None:
            raise ModelError(
                f"This result of the method '{self.method}' has no table of branches. "
                "Solve with method='enumerate'."
            )
        return str(self._leaves.table())

    def _table(self) -> Table:
        rows = [(name, getattr(self, name)) for name in FIELDS[1:]]
        rows[-1] = ("seconds", round(self.seconds, 3))
        rows[2] = ("gap", None if self.gap is None else float(f"{self.gap:.2g}"))
        if self.alpha is not None:
            rows.insert(0, ("alpha", self.alpha))
        return Table(("status", self.status), rows, [self.message] if self.message else [])

    def _csv_table(self) -> Table:
        return results_table([self])


def results_table(results: Sequence[Result]) -> Table:
    """One row for each result: its fields, and then its plan."""
    has_alpha = any(result.alpha is not None for result in results)
    fields = ("alpha", *FIELDS) if has_alpha else FIELDS
    names = next((list(result.values) for result in results if result.values), [])
    rows = [
        [*(getattr(result, name) for name in fields), *map(result.values.get, names)]
        for result in results
    ]
    return Table([*fields, *names], rows)


def result_of(
    solution: Solution, program: Program, limits: Limits, leaves: Leaves | None = None
) -> Result:
    """A solution with the user's names, and with the work that the call has done."""
    plan, objective = solution.plan, solution.objective
    return Result(
        status=solution.status,
        objective=objective,
        bound=solution.bound,
        gap=None if objective is None else relative_gap(objective, solution.bound),
        method=solution.method,
        nodes=limits.nodes,
        iterations=limits.iterations,
        seconds=limits.seconds,
        values={} if plan is None else Values(program.names.columns, plan),
        message=solution.message,
        _leaves=leaves,
        _tree=solution.tree,
    )


def unsolved(status: str, method: str, sense: float, limits: Limits) -> Result:
    """The result of a call that ended before it knew anything."""
    work = limits.nodes, limits.iterations, limits.seconds
    return Result(status, None, -sense * math.inf, None, method, *work)
