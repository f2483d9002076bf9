"""Why a model is infeasible, in the user's own rows, and the level of belief that would work."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pyomo_uncertain._arrays import Bools
from pyomo_uncertain.analysis.conflict import Conflict, ConflictSearch
from pyomo_uncertain.analysis.max_belief import greatest_level
from pyomo_uncertain.driver.arguments import settings_of
from pyomo_uncertain.driver.instance import Instance, read_instance
from pyomo_uncertain.engine.search.limits import Halt, Limits
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.results.screen import SCREEN_ROWS, by_component
from pyomo_uncertain.results.table import Table, Tabular, shown

# The order of a grouped table, so that what is cut off matters least.
_KINDS = ("uncertain row", "row", "bound")


@dataclass(frozen=True, repr=False, eq=False)
class Explanation(Tabular):
    """Why a model is infeasible. It prints as a table, and has `to_csv` and `to_frame`.

    Attributes:
        status: infeasible or feasible, or what stopped the search before that was known.
        conflict: The user's rows that cannot all hold within the variables' bounds.
        bounds: The bounds of variables that take part, as text such as "x >= 4".
        irreducible: Whether it is proved that each row of the conflict is needed.
        crisp_rows_clash: Whether the certain rows are infeasible by themselves. None if unknown.
        alpha: The greatest level, set on all uncertain rows, that was found feasible, or None.
        message: All of this in words.
    """

    status: str
    conflict: Sequence[Any] = ()
    bounds: Sequence[str] = ()
    irreducible: bool = False
    crisp_rows_clash: bool | None = None
    alpha: float | None = None
    message: str = ""
    _levels: Sequence[float] = ()
    _names: Sequence[str] = ()
    _model: Any = None  # Pyomo's rows need their model, but do not keep it alive.

    def _table(self) -> Table:
        """A line for each row and bound, or for each component if those would overfill a screen."""
        table = self._csv_table()
        if len(table.rows) <= SCREEN_ROWS:
            return table
        count = f"{len(self.conflict):,} rows and {len(self.bounds):,} bounds"
        note = f"The conflict has {count}. Each is in `conflict`, `bounds` and `to_frame()`."
        lines = sorted(_grouped(table.rows), key=lambda line: _KINDS.index(line[1]))
        return replace(table, rows=lines, notes=[note, *table.notes], fits_screen=True)

    def _csv_table(self) -> Table:
        rows = [
            [str(row), "row", None] if np.isnan(alpha) else [str(row), "uncertain row", alpha]
            for row, alpha in zip(self._names or self.conflict, self._levels, strict=True)
        ]
        rows += [[bound, "bound", None] for bound in self.bounds]
        return Table(("conflict", "kind", "alpha"), rows, self.message.splitlines())

    def __repr__(self) -> str:
        return str(self._table()) if self.conflict or self.bounds else self.message


def explain(model: Any, *, time_limit: float | None = None) -> Explanation:
    """For an infeasible model: the alpha that would work, and the rows that clash.

    The model is left as it was. If the time runs out, the conflict is true but may be too large.
    """
    limits = Limits(settings_of(time_limit=time_limit))
    with limits.catching_ctrl_c():
        try:
            instance = read_instance(model, limits.check, needs_objective=False)
        except Halt:
            assert limits.halt is not None
            return _not_infeasible(limits.halt.value)
        program = instance.program
        search = ConflictSearch(program, limits, partial(_with_assumed_bounds, instance))
        uncertain = program.uncertain[
            : program.layout.constraint_count - len(instance.auxiliary_owners)
        ]
        found = search.feasibility(np.ones_like(uncertain))
        if found.status != "infeasible":
            return _not_infeasible(found.status)
        crisp = search.feasibility(~uncertain) if found.rows[uncertain].any() else found
        crisp_rows_clash = {"infeasible": True, "feasible": False}.get(crisp.status)
        level = None
        if not crisp_rows_clash:
            level = greatest_level(program, program.uncertain, limits.settings, limits)
        conflict = search.conflict(crisp if crisp_rows_clash else found)
    rows, own_rows = np.flatnonzero(conflict.rows).tolist(), instance.rows
    alpha = level.alpha if level else None
    explanation = Explanation(
        "infeasible",
        [own_rows[row] for row in rows],
        _bounds_in_words(program, conflict),
        conflict.is_irreducible,
        False if alpha is not None else crisp_rows_clash,
        alpha,
        _levels=program.alpha[rows].tolist(),
        _names=[program.names.rows[row] for row in rows],
        _model=instance.model_map.outermost if instance.model_map else None,
    )
    message = _in_words(explanation, conflict, limits, bool(level and level.is_sure))
    return replace(explanation, message=message)


def _not_infeasible(status: str) -> Explanation:
    if status == "feasible":
        message = "The model is feasible, so nothing clashes."
        return Explanation(status, [], [], crisp_rows_clash=False, message=message)
    return Explanation(status, [], [], message=f"Feasibility was not settled: {status}.")


def _with_assumed_bounds(instance: Instance[Program], rows: Bools) -> Bools:
    """The variables in those rows that have a ξ and are not affine.

    Such a row has been read with the signs that their bounds give, so it holds only within them.
    """
    reading: Any = instance.model_map
    found = np.zeros(instance.program.layout.variable_count, dtype=bool)
    nested = [row for row in getattr(reading, "not_affine", ()) if row < len(rows) and rows[row]]
    if nested:
        from pyomo_uncertain.modeling.walks import leaves_of  # A file model needs no Pyomo.

        columns = {id(variable): column for column, variable in enumerate(reading.variables)}
        parameters = set(map(id, reading.xi))
        for row in nested:
            leaves = set(map(id, leaves_of(reading.rows[row].expr)))
            if not leaves.isdisjoint(parameters):
                found[[columns[leaf] for leaf in leaves if leaf in columns]] = True
    return found


def _bounds_in_words(program: Program, conflict: Conflict) -> list[str]:
    ends = program.lower.tolist(), program.upper.tolist()
    return [
        f"{program.names.columns[column]} {('>=', '<=')[side]} {shown(ends[side][column])}"
        for column, side in np.argwhere(conflict.bounds.T).tolist()
    ]


def _grouped(lines: Sequence[Sequence[Any]]) -> list[list[Any]]:
    """One line for the rows of each component, and one for each side of a variable's bounds."""
    groups: dict[tuple[str, ...], list[Sequence[Any]]] = {}
    for line in lines:
        name, *relation = line[0].rsplit(" ", 2) if line[1] == "bound" else [line[0]]
        groups.setdefault((by_component(name), line[1], *relation[:1]), []).append(line)
    found = []
    for (pattern, kind, *sense), members in sorted(groups.items(), key=lambda each: len(each[1])):
        if len(members) == 1:
            found.append(list(members[0]))
            continue
        levels, text = {line[2] for line in members}, f"{pattern}: {len(members):,} rows"
        if sense:
            ends = {line[0].rsplit(" ", 1)[1] for line in members}
            end = ends.pop() if len(ends) == 1 else "..."
            text = f"{pattern} {sense[0]} {end}: {len(members):,} bounds"
        found.append([text, kind, levels.pop() if len(levels) == 1 else None])
    return found


def _in_words(found: Explanation, conflict: Conflict, limits: Limits, alpha_is_sure: bool) -> str:
    lines = ["These cannot all hold."]
    if not found.irreducible:
        cause = "The search was cut short" if limits.halt else "Some subsets could not be settled"
        lines[0] += f" {cause}, so some of them may not be needed."
    elif found.conflict:
        lines[0] += " Drop any one row, and the rest can. The model may have other conflicts too."
    if conflict.has_concave_terms:
        lines.append("No single LP shows it: with concave terms, every sign branch fails.")
    if conflict.has_integers:
        lines.append("The conflict takes integer variables as whole; fractions might resolve it.")
    if found.crisp_rows_clash:
        lines.append("The crisp rows and bounds clash by themselves, so no alpha would work.")
    elif found.alpha is not None:
        ending = "up to" if alpha_is_sure else "at least at"
        lines.append(
            f"With one level for all rows, it is feasible {ending} alpha = {found.alpha:.7g}."
        )
    elif alpha_is_sure:
        lines.append(
            "The crisp rows can hold, but no alpha, however low, makes the model feasible."
        )
    else:
        lines.append("No alpha that would work was found before the search stopped.")
    return "\n".join(lines)
