"""What a solve returns."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.engine.search.gaps import relative_gap
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.settings import METHODS
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.engine.search.status import Status
from pyomo_uncertain.engine.search.tree_record import TreeNode
from pyomo_uncertain.program.metadata import Metadata
from pyomo_uncertain.program.nested import NestedProgram
from pyomo_uncertain.results.table import Short, Table, Tabular, shown
from pyomo_uncertain.results.values import MOST_SHOWN, Values, head_of, numbers_of

if TYPE_CHECKING:
    from pyomo_uncertain.results.leaves import Leaf, Leaves

FIELDS = ("status", "objective", "bound", "gap", "method", "nodes", "iterations", "seconds")
_ADVICE = {
    "infeasible": "No plan keeps to all rows and bounds. `explain` names those that clash.",
    "unbounded": "The objective improves without end. A bound or a row may be missing.",
}


@dataclass(frozen=True, repr=False, eq=False)
class Result(Tabular):
    """The outcome of a solve. It prints its status, objective and plan, and then the work done.

    Attributes:
        status: optimal, infeasible, unbounded, time_limit, node_limit, interrupted or error. With
            `solver=` it can also be feasible: the plan holds, but is not proved optimal.
        objective: The value of the best solution, or None without one.
        bound: No solution is better than this. It may be infinite.
        gap: |objective - bound| / max(1, |objective|), or None without a solution.
        method: The method, or the solver, that ran. A single LP counts as branch, with one node.
        nodes: The number of subproblems solved.
        iterations: The number of simplex iterations.
        seconds: The wall time of the whole call.
        values: The plan: each variable's value, by its name or by the variable itself. An indexed
            variable gives a dict, by index. Dependent variables come last, at the data's medians.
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
    _objective_name: str = "objective"  # It is empty for a model without one.
    _kind: str = ""  # Printed in place of the method's name where that would mislead: "one LP".
    _advice: str = ""
    _fixed: Values | None = None  # The variables that were fixed in the solve.
    _prices: tuple[Values, Values] | None = None  # The duals and the reduced costs.
    _dependent_count: int = 0  # So many of the last `values` are those of dependent variables.

    def load(self, model: Any) -> None:
        """Put the plan into a model: the one that was solved, or one with the same names.

        Variables that were fixed in the solve get those values too. One that is fixed at another
        value now is refused. The suffixes `dual` and `rc` get this result's numbers, or are emptied
        if it has none. The model's alpha and other data stay as they are, and are not checked.
        """
        from pyomo_uncertain.results.loading_by_name import load_by_name

        if self.objective is None:
            raise ModelError(
                f"This result has no plan to load: its status is {self.status}. "
                "Load one whose `objective` is not None."
            )
        load_by_name(model, self.values, self._fixed or {}, self._prices)

    def to_frame(self) -> Any:
        """The plan as a pandas DataFrame, with the columns `variable` and `value`.

        The other fields are in its `attrs`. It needs the extra `pandas`.
        """
        frame = Table(("variable", "value"), list(self.values.items())).frame()
        frame.attrs = {name: getattr(self, name) for name in ("alpha", *FIELDS, "message")}
        return frame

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
        return result_table(self)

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
    solution: Solution, program: Metadata, limits: Limits, leaves: Leaves | None = None
) -> Result:
    """A solution with the user's names, and with the work that the call has done."""
    plan, objective, names, dual_values = solution.plan, solution.objective, program.names, None
    if solution.dual_values is not None:
        duals, costs = solution.dual_values.duals, solution.dual_values.reduced_costs
        dual_values = Values(names.rows, duals, np.arange(len(duals))), Values(names.columns, costs)
    return Result(
        status=solution.status.value,
        objective=objective,
        bound=solution.bound,
        gap=None if objective is None else relative_gap(objective, solution.bound),
        method=solution.method,
        nodes=limits.nodes,
        iterations=limits.iterations,
        seconds=limits.seconds,
        values={} if plan is None else Values(names.columns, plan),
        message=solution.message,
        _leaves=leaves,
        _tree=solution.tree,
        _objective_name=names.rows[program.layout.objective],
        _kind=_kind_of(solution, program, limits.nodes),
        _prices=dual_values,
    )


def _kind_of(solution: Solution, program: Metadata, nodes: int) -> str:
    is_approximated = isinstance(program, NestedProgram) and solution.method in METHODS
    if not solution.is_convex and not is_approximated:
        return ""
    if is_approximated and nodes > 1:
        return "refinement"
    has_integers = program.integer.any() or (is_approximated and solution.method == "milp")
    return "one MILP" if has_integers else "one LP"


def unsolved(status: Status | None, method: str, sense: float, limits: Limits) -> Result:
    """The result of a call that ended before it knew anything. Without a status, it is an error."""
    work = limits.nodes, limits.iterations, limits.seconds
    return Result((status or Status.ERROR).value, None, -sense * math.inf, None, method, *work)


def result_table(result: Result, most: int | None = MOST_SHOWN) -> Table:
    """The printed table, with at most `most` variables. A long plan is shown without its zeros."""
    verdict = result.status
    if result.alpha is not None:
        verdict += f" at alpha = {shown(result.alpha)}"
    if result.objective is not None and result._objective_name:
        verdict += f": {result._objective_name} = {shown(result.objective)}"
    decisions = len(result.values) - result._dependent_count
    rows, notes = _plan(
        result.values, range(decisions), most, "decisions " if result._dependent_count else ""
    )
    if result._dependent_count:
        indices = range(decisions, len(result.values))
        own, more = _plan(result.values, indices, most and most // 2, "dependent variables ")
        rows, notes = [*rows, ("", ""), ("dependent", "at the medians"), *own], notes + more
    if message := result.message or result._advice or _ADVICE.get(result.status):
        notes.append(message)
    return Table(("variable", "value") if rows else (), rows, [*notes, "", _work(result)], verdict)


def _plan(
    values: Mapping[Any, float], chosen: range, most: int | None, kind: str
) -> tuple[list[Any], list[str]]:
    numbers = numbers_of(values)
    indices = [k for k in chosen if numbers[k] or len(chosen) <= MOST_SHOWN]
    rows = [(name, Short(number)) for name, number in head_of(values, indices[:most])]
    if len(rows) < len(indices):
        left = f"{len(indices) - len(rows):,} more {kind}"
        return rows, [f"{left}are not 0. `values` and `to_frame()` have all variables."]
    if len(rows) < len(chosen):
        return rows, [f"All {'other ' if rows else ''}{kind or 'variables '}are 0."]
    return rows, []


def _work(result: Result) -> str:
    method = result._kind or f"method {result.method}"
    if not result._kind or result.nodes > 1:
        method += f", {_count(result.nodes, 'node')}"
    facts = f"{method}, {_count(result.iterations, 'iteration')}, {result.seconds:.2g} s"
    if result._objective_name and (result.gap is not None or math.isfinite(result.bound)):
        facts += f"; bound {shown(result.bound)}"
        if result.gap is not None:
            facts += f", gap {result.gap:.2g}"
    return f"Search: {facts}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
