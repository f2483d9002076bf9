"""A Result as people read it: its verdict, its plan, and then the work that it took."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pyomo_uncertain.driver.table import Short, Table, shown
from pyomo_uncertain.driver.values import MOST_SHOWN, head_of, numbers_of

if TYPE_CHECKING:
    from pyomo_uncertain.driver.result import Result

_ADVICE = {
    "infeasible": "No plan keeps to all rows and bounds. `explain` names those that clash.",
    "unbounded": "The objective improves without end. A bound or a row may be missing.",
}


def result_table(result: Result, most: int | None = MOST_SHOWN) -> Table:
    """The plan is cut to `most` lines. If it is long, its zeros are left out first."""
    verdict = result.status
    if result.alpha is not None:
        verdict += f" at alpha = {shown(result.alpha)}"
    if result.objective is not None and result._objective_name:
        verdict += f": {result._objective_name} = {shown(result.objective)}"
    rows, notes = _plan(result.values, most)
    if message := result.message or result._advice or _ADVICE.get(result.status):
        notes.append(message)
    return Table(("variable", "value") if rows else (), rows, [*notes, "", _work(result)], verdict)


def _plan(values: Mapping[Any, float], most: int | None) -> tuple[list[Any], list[str]]:
    numbers = numbers_of(values)
    places = [k for k, number in enumerate(numbers) if number or len(numbers) <= MOST_SHOWN]
    rows = [(name, Short(number)) for name, number in head_of(values, places[:most])]
    if len(rows) < len(places):
        left = len(places) - len(rows)
        return rows, [f"{left:,} more are not 0. `values` and `to_frame()` have all variables."]
    if len(rows) < len(numbers):
        return rows, ["All other variables are 0." if rows else "All variables are 0."]
    return rows, []


def _work(result: Result) -> str:
    way = result._kind or f"method {result.method}"
    if not result._kind or result.nodes > 1:
        way += f", {_count(result.nodes, 'node')}"
    facts = f"{way}, {_count(result.iterations, 'iteration')}, {result.seconds:.2g} s"
    if result._objective_name and (result.gap is not None or math.isfinite(result.bound)):
        facts += f"; bound {shown(result.bound)}"
        if result.gap is not None:
            facts += f", gap {result.gap:.2g}"
    return f"Search: {facts}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
