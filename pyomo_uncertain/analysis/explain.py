"""Why a model is infeasible, in the user's own rows.

The conflict is found by asking the exact solver about subsets of the rows, halving as QuickXplain
does. So it is a true conflict with concave terms and integers too, where no single LP shows one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyomo_uncertain._arrays import Bools
from pyomo_uncertain.analysis.max_belief import greatest_level
from pyomo_uncertain.driver.arguments import settings_of
from pyomo_uncertain.driver.dispatch import solve_program
from pyomo_uncertain.driver.instance import read_instance
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.reductions.crisp import crisp_form
from pyomo_uncertain.reductions.outer_approximation.relaxation import Relaxation
from pyomo_uncertain.results.table import Table, Tabular, shown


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
        rows = [
            [str(row), "row", None] if np.isnan(alpha) else [str(row), "uncertain row", alpha]
            for row, alpha in zip(self._names or self.conflict, self._levels, strict=True)
        ]
        rows += [[bound, "bound", None] for bound in self.bounds]
        return Table(("conflict", "kind", "alpha"), rows, self.message.splitlines())

    def __repr__(self) -> str:
        return str(self._table()) if self.conflict or self.bounds else self.message


def explain(model: Any, *, time_limit: float | None = None) -> Explanation:
    """For an infeasible model: the rows that clash, and the alpha that would work.

    The model is left as it was. If the time runs out, the conflict is true but may be too large.
    """
    settings = settings_of(time_limit=time_limit)
    limits = Limits(settings)
    instance = read_instance(model, needs_objective=False)
    program, oracle = instance.program, _FeasibilityOracle(instance.program, settings, limits)
    with limits.catching_ctrl_c():
        every_row = np.ones(program.layout.constraint_count, dtype=bool)
        status = oracle.status(every_row)
        if status == "feasible":
            message = "The model is feasible, so nothing clashes."
            return Explanation(status, [], [], crisp_rows_clash=False, message=message)
        if status != "infeasible":
            return Explanation(status, [], [], message=f"Feasibility was not settled: {status}.")
        crisp_status = oracle.status(~program.uncertain)
        crisp_rows_clash = {"infeasible": True, "feasible": False}.get(crisp_status)
        suspects = np.flatnonzero(~program.uncertain if crisp_rows_clash else every_row).tolist()
        rows = _needed(suspects, lambda some: oracle.status(_mask(some, program)) == "infeasible")
        irreducible, bounds = oracle.all_settled, _needed_bounds(oracle, _mask(rows, program))
        level = None
        if not crisp_rows_clash:
            level = greatest_level(program, program.uncertain, settings, limits)
    own_rows = instance.rows
    found = Explanation(
        status,
        [own_rows[row] for row in rows],
        bounds,
        irreducible,
        crisp_rows_clash,
        level.alpha if level else None,
        _levels=program.alpha[rows].tolist(),
        _names=[program.names.rows[row] for row in rows],
        _model=instance.model_map.outermost if instance.model_map else None,
    )
    message = _in_words(found, program.only(_mask(rows, program)), bool(level and level.is_sure))
    return replace(found, message=message)


class _FeasibilityOracle:
    """Solves feasibility problems on subsets of the rows, and notes if any was left undecided."""

    def __init__(self, program: Program, settings: Settings, limits: Limits) -> None:
        self.program, self._settings, self._limits = program, settings, limits
        self.all_settled = True

    def status(self, rows: Bools, *bounds: Any) -> str:
        if self._limits.halt is not None:
            status = self._limits.halt.value
        else:
            question = self.program.only(rows)
            question = question.within(*bounds) if bounds else question
            result, _ = solve_program(question, self._settings, self._limits)
            status = "feasible" if result.objective is not None else result.status
        self.all_settled &= status in ("feasible", "infeasible")
        return status


def _needed(suspects: list[Any], clash: Callable[[list[Any]], bool]) -> list[Any]:
    """QuickXplain: a minimal subset of the suspects that clashes, given that all together do."""

    def search(given: list[Any], rest: list[Any], has_grown: bool) -> list[Any]:
        if has_grown and clash(given):
            return []
        if len(rest) <= 1:
            return rest
        first, second = rest[: len(rest) // 2], rest[len(rest) // 2 :]
        from_second = search(given + first, second, True)
        return search(given + from_second, first, bool(from_second)) + from_second

    return sorted(search([], suspects, True))


def _needed_bounds(oracle: _FeasibilityOracle, rows: Bools) -> list[str]:
    part = oracle.program.only(rows)
    ends = np.array([part.lower, part.upper])
    used = part.lower > part.upper
    used[part.b.matrix.indices] = used[part.terms.g.matrix.indices] = True
    if part.evaluator is not None:
        used[part.evaluator.graph.used_columns] = True

    def clash(some: list[tuple[int, int]]) -> bool:
        loose = np.array([[-np.inf], [np.inf]]).repeat(len(used), axis=1)
        for column, side in some:
            loose[side, column] = ends[side, column]
        return oracle.status(rows, *loose) == "infeasible"

    suspects = [tuple(pair) for pair in np.argwhere((np.isfinite(ends) & used).T).tolist()]
    return [
        f"{part.names.columns[column]} {('>=', '<=')[side]} {shown(float(ends[side, column]))}"
        for column, side in _needed(suspects, clash)
    ]


def _mask(rows: list[int], program: Program) -> Bools:
    return np.isin(np.arange(program.layout.constraint_count), rows)


def _in_words(found: Explanation, part: Program, alpha_is_sure: bool) -> str:
    lines = ["These cannot all hold."]
    if not found.irreducible:
        lines[0] += " The search was cut short, so some of them may not be needed."
    elif found.conflict:
        lines[0] += " Drop any one row, and the rest can. The model may have other conflicts too."
    reduced = part.reduced
    lowered = reduced if isinstance(reduced, LoweredProgram) else Relaxation(reduced).program
    form = crisp_form(lowered)
    if len(form.concave):
        lines.append("No single LP shows it: with concave terms, every sign branch fails.")
    if form.lp.integer[form.lp.matrix.indices].any():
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
