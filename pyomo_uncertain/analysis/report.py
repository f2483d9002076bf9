"""The uncertain rows of a model at its current solution."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress, islice
from typing import Any

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain._digits import short
from pyomo_uncertain._errors import ModelError
from pyomo_uncertain._labelled import is_indexed
from pyomo_uncertain.analysis.belief import beliefs_at, beliefs_of, current_point
from pyomo_uncertain.analysis.deciding import DecidingValues
from pyomo_uncertain.driver.dispatch import dual_values_at
from pyomo_uncertain.driver.instance import BRANCH_DUALS
from pyomo_uncertain.modeling.dependent import depth_of
from pyomo_uncertain.modeling.functions import distribution_of
from pyomo_uncertain.modeling.objective import UncertainGoal
from pyomo_uncertain.modeling.ownership import model_of
from pyomo_uncertain.program.check import (
    evaluate,
    given_plan_scales,
    unchosen_rows,
    variable_faults,
)
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.reading.contents import require_instance
from pyomo_uncertain.reading.model import Chains, Reading, read_model
from pyomo_uncertain.results.screen import SCREEN_ROWS, SCREEN_WIDTH
from pyomo_uncertain.results.table import Short, Table, Tabular

_HEADER = ("row", "alpha", "belief", "slack", "dual")
# Up to this many stocks, each row lists all its ξ. In a longer chain that would be quadratic.
_LONGEST_CHAIN_IN_FULL = 200
_MOST_SHOWN_VALUES = 6  # More would not be read.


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

    # Some pickles lack these. `_binding` names the rows whose slack is 0 within the tolerance.
    _has_choices, _binding = False, frozenset[str]()

    def __init__(
        self,
        rows: list[RowReport],
        notes: list[str],
        has_choices: bool = False,
        binding: Iterable[str] = (),
    ) -> None:
        self._rows, self._notes, self._has_choices = rows, notes, has_choices
        self._binding = frozenset(binding)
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
        """The rows that are broken, then those that bind, and then the others."""
        if not self._rows:
            return Table(
                (), [], [*self._notes, "The model has no uncertain rows."], fits_screen=True
            )
        rows, lines = sorted(self._rows, key=self._urgency), list[list[Any]]()
        for row in rows:
            dual = None if row.dual is None else Short(row.dual)
            numbers = [Short(row.belief), Short(row.slack), dual] if row.chosen else [None] * 3
            lines.append([row.name, row.alpha, *numbers])
        first = str(Table(_HEADER, lines[:SCREEN_ROWS])).splitlines()
        width = SCREEN_WIDTH - 2 - max(map(len, first))
        for row, line in zip(rows, lines, strict=True):
            values = (f"{name} = {short(value)}" for name, value in row.values.items())
            line.append(_some_of(values, len(row.values), width) if row.chosen else "not chosen")
        notes = list(self._notes)
        if len(rows) > SCREEN_ROWS:
            broken, binding = (
                sum(self._urgency(row)[0] == rank for row in rows) for rank in (0, 1)
            )
            counts = f"{len(rows):,} rows: {broken:,} broken, {binding:,} binding."
            notes.insert(0, f"{counts} `to_frame` and `to_csv` have them all.")
        return Table((*_HEADER, "deciding values"), lines, notes, fits_screen=True)

    def _urgency(self, row: RowReport) -> tuple[int, float]:
        """The rank of a row's kind (broken, binding, slack, not chosen), and its place in that."""
        if not row.chosen:
            return 3, 0.0
        if row.slack == 0 or row.name in self._binding:
            return 1, -abs(row.dual or 0.0)
        return (0 if row.slack < 0 else 2), row.belief - row.alpha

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

    It also gives the value of each uncertain parameter that decides the row, and an uncertain
    objective's value and spread. It prints a screen, with the broken and the binding rows first.

    The duals cost one more LP. There are none with integer variables, or at a point that is not
    optimal. A point that is not feasible gets a note that names what it breaks.
    """
    require_instance(model)
    is_short = depth_of(model_of(model)) <= _LONGEST_CHAIN_IN_FULL
    chains = Chains.MULTIPLIED_OUT if is_short else Chains.WITH_AUXILIARIES
    model_map = read_model(model, needs_objective=False, chains=chains)
    program, x = model_map.program, current_point(model_map)
    reduced = program.reduced
    at = evaluate(reduced, x)
    indices = np.flatnonzero(program.uncertain[: len(model_map.rows)]).tolist()
    has_objective = bool(program.names.rows[program.layout.objective])
    dual_values = dual_values_at(reduced, x) if has_objective and indices else None
    duals = {} if dual_values is None else dict(enumerate(dual_values.duals.tolist()))
    slack = np.minimum(program.row_upper - at.rows, at.rows - program.row_lower)
    scales = given_plan_scales(reduced, at)
    slack[np.abs(slack) < 1e-4 * at.tolerances(scales)] = 0.0  # That little is rounding.
    beliefs = beliefs_at(program.only(program.uncertain), x)
    if chained := [row for row in model_map.auxiliaries.functions if row < len(model_map.rows)]:
        beliefs[chained] = beliefs_of([model_map.rows[row] for row in chained])
    deciding = DecidingValues(model_map, x, at)
    unchosen, rows = set(unchosen_rows(program.conditions, x)), []
    for index in indices:
        alpha, found, room = (float(each[index]) for each in (program.alpha, beliefs, slack))
        name, values, chosen = model_map.rows[index].name, deciding.of(index), index not in unchosen
        rows.append(RowReport(name, alpha, found, room, duals.get(index), values, chosen))
    notes = _objective_in_words(model_map, at.cost)
    notes += [BRANCH_DUALS] if rows and dual_values and dual_values.of_one_branch else []
    if broken := _broken(program, x, at.missed(scales)):
        some = _some_of(broken, len(broken))
        notes.append(
            f"This plan is not feasible: it breaks {some}. If `sweep` or `max_belief` "
            "found it at a lower level, assign that to the rows' alpha. Otherwise, a solve that "
            "found no solution may have left earlier values in the model."
        )
    binds = (np.abs(slack) <= at.tolerances(scales))[indices]
    has_choices = any(index in program.conditions for index in indices)
    return Report(rows, notes, has_choices, (row.name for row in compress(rows, binds)))


def _broken(program: Program, x: Floats, is_missed: Bools) -> list[str]:
    """The names of the rows, bounds and integrality conditions that x violates."""
    names, scales = program.names, np.minimum(program.best_scales.columns, 1.0)
    is_outside, is_fraction = variable_faults(program, x, scales)
    broken = [names.rows[row] for row in np.flatnonzero(is_missed).tolist()]
    for what, is_broken in (("bounds", is_outside), ("integrality", is_fraction)):
        broken += [f"the {what} of {names.columns[k]}" for k in np.flatnonzero(is_broken).tolist()]
    return broken


def _objective_in_words(model_map: Reading, cost: float) -> list[str]:
    """An uncertain objective's criterion, value and spread."""
    program, goal, row = model_map.program, model_map.objective, model_map.program.layout.objective
    if not len(program.terms.of_row(row)) and row not in model_map.not_affine:
        return []
    value = short(program.as_objective(cost))
    subject = "The objective" + ("" if goal.name == "objective" else f" {goal.name}")
    if not isinstance(goal, UncertainGoal):
        return [f"{subject} is {value}."]
    lines = [f"{subject} is {value}, by the criterion {goal.criterion!r}."]
    with suppress(ModelError):  # A criterion may have a value where the distribution has none.
        low, high = map(short, distribution_of(goal.expr).ppf([0.05, 0.95]))
        lines.append(f"Its spread, from the belief 0.05 to 0.95, is {low} to {high}.")
    return lines


def _some_of(texts: Iterable[str], count: int, width: int = 3 * SCREEN_WIDTH) -> str:
    """The first few of `count` texts: as many as fit the width, but at least one."""
    found = list(islice(texts, _MOST_SHOWN_VALUES))
    while True:
        text = ", ".join(found + [f"and {count - len(found):,} more"] * (count > len(found)))
        if len(text) <= width or len(found) <= 1:
            return text
        found.pop()
