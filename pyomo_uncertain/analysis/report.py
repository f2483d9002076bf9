"""The uncertain rows of a model at its current solution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain._digits import short
from pyomo_uncertain._labelled import is_indexed
from pyomo_uncertain.analysis.belief import beliefs_at, current_point
from pyomo_uncertain.analysis.deciding import DecidingValues
from pyomo_uncertain.driver.dispatch import dual_values_at
from pyomo_uncertain.driver.instance import BRANCH_DUALS
from pyomo_uncertain.program.check import (
    evaluate,
    given_plan_scales,
    unchosen_rows,
    variable_faults,
)
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.reading.model import read_model
from pyomo_uncertain.results.table import Short, Table, Tabular

_HEADER = ("row", "alpha", "belief", "slack", "dual")
_MOST_SHOWN_VALUES = 6  # More would not fit on a line.


@dataclass(frozen=True)
class RowReport:
    """One uncertain row.

    Attributes:
        name: The row's name.
        alpha: The belief that is asked of it.
        belief: The belief that it has.
        slack: The room that is left at alpha, in the row's own units. It is negative if none is.
        dual: The objective's change for one more unit on the side without variables, or on the
            greater side if both have some. It is None where there is none.
        values: The value that each uncertain parameter takes at alpha, by name or by parameter.
        chosen: False in a Disjunct that is not chosen. Such a row need not hold, and its numbers
            only say how it would fare.
    """

    name: str
    alpha: float
    belief: float
    slack: float
    dual: float | None
    values: Mapping[Any, float]
    chosen: bool = True


class Report(Tabular, Sequence[RowReport]):
    """What `report` returns: a RowReport for each row, by position, by name or by constraint.

    An indexed constraint gives a dict of them, by index.
    `to_frame` has a line for each row, and `to_csv` one for each uncertain parameter in each row.
    If any row depends on the choice of a Disjunct, both end with the column `chosen`.
    """

    _has_choices = False  # Some pickles lack it.

    def __init__(self, rows: list[RowReport], notes: list[str], has_choices: bool = False) -> None:
        self._rows, self._notes, self._has_choices = rows, notes, has_choices
        self._by_name = {row.name: row for row in rows}

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, key: Any) -> Any:
        if is_indexed(key):
            own = {index: self._by_name.get(row.name) for index, row in key.items()}
            return {index: row for index, row in own.items() if row is not None}
        key = getattr(key, "name", key)
        return self._by_name[key] if isinstance(key, str) else self._rows[key]

    def _table(self) -> Table:
        lines = []
        for row in self._rows:
            cells: list[Any] = [None, None, None, "not chosen"]
            if row.chosen:
                dual = None if row.dual is None else Short(row.dual)
                values = [f"{name} = {short(value)}" for name, value in row.values.items()]
                cells = [Short(row.belief), Short(row.slack), dual, _some_of(values)]
            lines.append([row.name, row.alpha, *cells])
        return Table((*_HEADER, "deciding values"), lines, self._notes)

    def _frame_table(self) -> Table:
        return self._export(["values"], [(row, [dict(row.values)]) for row in self])

    def _csv_table(self) -> Table:
        nothing: list[Any] = [(None, None)]
        lines = [(row, pair) for row in self for pair in row.values.items() or nothing]
        return self._export(["parameter", "value"], lines)

    def _export(self, header: list[str], lines: Sequence[tuple[RowReport, Sequence[Any]]]) -> Table:
        """The common columns and those of `header`. Each line is a row with its further cells."""
        if self._has_choices:
            header = [*header, "chosen"]
            lines = [(row, [*cells, row.chosen]) for row, cells in lines]
        rows = [[row.name, row.alpha, row.belief, row.slack, row.dual, *own] for row, own in lines]
        return Table((*_HEADER, *header), rows)


def report(model: Any) -> Report:
    """Each uncertain row's alpha, belief, slack and dual, at the variables' current values.

    It also gives the value of each uncertain parameter that decides the row.

    The duals cost one more LP. There are none with integer variables, or at a point that is not
    optimal. A point that is not feasible gets a note that names what it breaks.
    """
    model_map = read_model(model, needs_objective=False)
    program, x = model_map.program, current_point(model_map)
    reduced = program.reduced
    at = evaluate(reduced, x)
    indices = np.flatnonzero(program.uncertain).tolist()
    has_objective = bool(program.names.rows[program.layout.objective])
    dual_values = dual_values_at(reduced, x) if has_objective else None
    duals = {} if dual_values is None else dict(enumerate(dual_values.duals.tolist()))
    slack = np.minimum(program.row_upper - at.rows, at.rows - program.row_lower)
    scales = given_plan_scales(reduced, at)
    slack[np.abs(slack) < 1e-4 * at.tolerances(scales)] = 0.0  # That little is rounding.
    beliefs = beliefs_at(program.only(program.uncertain), x)
    deciding = DecidingValues(model_map, x, at)
    unchosen, rows = set(unchosen_rows(program.conditions, x)), []
    for index in indices:
        alpha, found, room = (float(each[index]) for each in (program.alpha, beliefs, slack))
        name, values, chosen = model_map.rows[index].name, deciding.of(index), index not in unchosen
        rows.append(RowReport(name, alpha, found, room, duals.get(index), values, chosen))
    notes = [BRANCH_DUALS] if dual_values and dual_values.of_one_branch else []
    if broken := _broken(program, x, at.missed(scales)):
        notes.append(
            f"This plan is not feasible: it breaks {_some_of(broken)}. If `sweep` or `max_belief` "
            "found it at a lower level, assign that to the rows' alpha. Otherwise, a solve that "
            "found no solution may have left earlier values in the model."
        )
    return Report(rows, notes, has_choices=any(index in program.conditions for index in indices))


def _broken(program: Program, x: Floats, is_missed: Bools) -> list[str]:
    """The names of the rows, bounds and integrality conditions that x violates."""
    names, scales = program.names, np.minimum(program.best_scales.columns, 1.0)
    is_outside, is_fraction = variable_faults(program, x, scales)
    broken = [names.rows[row] for row in np.flatnonzero(is_missed).tolist()]
    for what, is_broken in (("bounds", is_outside), ("integrality", is_fraction)):
        broken += [f"the {what} of {names.columns[k]}" for k in np.flatnonzero(is_broken).tolist()]
    return broken


def _some_of(texts: list[str]) -> str:
    omitted = len(texts) - _MOST_SHOWN_VALUES
    shown_texts = ", ".join(texts[:_MOST_SHOWN_VALUES])
    return f"{shown_texts}, and {omitted} more" if omitted > 0 else shown_texts
