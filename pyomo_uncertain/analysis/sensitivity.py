"""What each belief costs: the optimum if that quantity alone were certain, at its median."""

import math
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

from pyomo.core import Block
from pyomo.gdp import Disjunct

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.analysis.series import Case, Series
from pyomo_uncertain.driver.array_model import ArrayModel
from pyomo_uncertain.driver.instance import read_to_solve
from pyomo_uncertain.modeling.medians import AtMedians
from pyomo_uncertain.modeling.ownership import model_of
from pyomo_uncertain.modeling.param import UncertainParam, UncertainParamData
from pyomo_uncertain.modeling.walks import leaves_of
from pyomo_uncertain.plots.tornado import plot_tornado
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.reading.contents import active_parts
from pyomo_uncertain.reading.members import Finder, Selection
from pyomo_uncertain.reading.nonlinear_model import PASSED_ON
from pyomo_uncertain.results.result import Result
from pyomo_uncertain.results.table import Table, Tabular, shown
from pyomo_uncertain.theory.piecewise import Linear

# Two objectives that differ by less than this share are taken for equal. That much is rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Saving:
    """One line of a sensitivity analysis.

    Attributes:
        parameter: The name of what was made certain.
        objective: The objective then, or None without a plan.
        saving: By how much that is better than with all beliefs. It is infinite if the model then
            becomes feasible or unbounded, and None if it is not known.
        result: The Result of that solve, with its status and its plan.
    """

    parameter: str
    objective: float | None
    saving: float | None
    result: Result = field(repr=False)


class Sensitivity(Tabular, Sequence[Saving]):
    """What `sensitivity` returns: a Saving for each parameter, by position or by name.

    The greatest saving comes first. `base` is the Result with all beliefs.
    """

    def __init__(self, base: Result, lines: list[Saving]) -> None:
        self.base = base
        self._lines = sorted(lines, key=lambda line: (line.saving is None, -(line.saving or 0.0)))

    def __len__(self) -> int:
        return len(self._lines)

    def __getitem__(self, key: Any) -> Any:
        key = getattr(key, "name", key)
        return (
            {line.parameter: line for line in self}[key]
            if isinstance(key, str)
            else self._lines[key]
        )

    def __iter__(self) -> Iterator[Saving]:
        return iter(self._lines)

    def plot(self, path: str | PathLike[str] | None = None, *, ax: Any = None) -> Any:
        """Draw a tornado chart, save it if given a path, and return the Axes."""
        return plot_tornado(self.base, [(line.parameter, line.result) for line in self], path, ax)

    def _table(self) -> Table:
        base, table = self.base, self._csv_table()
        title = f"With all beliefs, {base.status}"
        title += (
            "" if base.objective is None else f": {base._objective_name} = {shown(base.objective)}"
        )
        notes = ["Each line is with that parameter alone certain, at its median."]
        notes += [
            f"{line.parameter}: {line.result.message}"
            for line in self
            if line.result.status == "error"
        ]
        return replace(table, notes=notes, title=title, fits_screen=True)

    def _csv_table(self) -> Table:
        rows = [[line.parameter, line.objective, line.saving, line.result.status] for line in self]
        return Table(("parameter", "objective", "saving", "status"), rows)


def sensitivity(
    model: Any, parameters: Any = None, *, executor: Executor | None = None, **solve_options: Any
) -> Sensitivity:
    """Solve again with each UncertainParam certain at its median, and rank what that saves.

    It tells which expert to ask again. The model is left as it was.

    Args:
        model: A Pyomo model that `solve` takes.
        parameters: What to make certain, one at a time: a list of UncertainParams, their members or
            their names. By default, each UncertainParam that the model uses, as a whole. A Param or
            a fixed Var, also the nominal model's, stands for what `make_uncertain` has made of it.
        executor: Any `concurrent.futures.Executor`. It is sent arrays, never the model.
        **solve_options: Those of `solve`. The limits hold for each solve.
    """
    series = Series("sensitivity", executor, solve_options, from_first=True)
    if isinstance(model, ArrayModel):
        raise ModelError("A file's model has no UncertainParams to choose. Pass its to_pyomo().")
    instance = read_to_solve(model, series.settings, cache=series.cache)
    chosen = _all_used(model) if parameters is None else _given(model, parameters)

    def cases() -> Generator[Case, None, None]:
        yield Case(_with_all_splits(instance.program, series), instance)
        for selection in chosen:
            with _certain(selection.members):
                own = read_to_solve(model, series.settings, cache=series.cache)
                yield Case(_with_all_splits(own.program, series), own)

    base, *results = series.solve(cases(), len(chosen) + 1, instance.program)
    lines = [
        Saving(
            selection.name, result.objective, _saving(base, result, instance.program.sense), result
        )
        for selection, result in zip(chosen, results, strict=True)
    ]
    return Sensitivity(base, lines)


def _all_used(model: Any) -> list[Selection]:
    parts, walked = active_parts(model, PASSED_ON), set[int]()
    leaves = (
        leaf for part in [*parts.rows, parts.objective] for leaf in leaves_of(part.expr, walked)
    )
    used = (leaf.parent_component() for leaf in leaves if isinstance(leaf, UncertainParamData))
    components = {id(component): component for component in used}.values()
    if not components:
        raise ModelError(
            f"The model {model.name} uses no UncertainParam, so no belief costs anything. Pass "
            "the model that make_uncertain has returned."
        )
    return [Selection(each.name, list(each.values()), list(each)) for each in components]


def _given(model: Any, parameters: Any) -> list[Selection]:
    components = model_of(model).component_objects(UncertainParam, descend_into=(Block, Disjunct))
    origins = [pair for each in components for pair in each._origins]
    made_for, sharers = (
        {id(member): xi for member, xi in origins},
        Counter(id(xi) for _, xi in origins),
    )
    found = Finder(model, by_name=True).select_each(parameters, "parameters")
    for index, selection in enumerate(found):
        members = [made_for.get(id(member), member) for member in selection.members]
        found[index] = replace(
            selection, members=[xi for xi in members if isinstance(xi, UncertainParamData)]
        )
        if not found[index].members:
            raise ModelError(
                f"parameters holds {selection.name}, which is not uncertain. Give the model's "
                "UncertainParams, or their members."
            )
        own = Counter(id(made_for[id(each)]) for each in selection.members if id(each) in made_for)
        shared = [xi for xi in found[index].members if 0 < own[id(xi)] < sharers[id(xi)]]
        if shared:
            raise ModelError(
                f"parameters holds {selection.name}, which shares the factor {shared[0].name} with "
                "other numbers, and so cannot be made certain alone. Give that factor."
            )
    return found


@contextmanager
def _certain(members: list[Any]) -> Iterator[None]:
    """Make some ξ certain for a while."""
    pairs, at_medians = (
        [(xi, xi._distribution) for xi in members if xi._distribution is not None],
        AtMedians(),
    )
    medians = [at_medians(xi) for xi, _ in pairs]
    try:
        for (xi, _), median in zip(pairs, medians, strict=True):
            xi._distribution = Linear(median, median)
        yield
    finally:
        for xi, distribution in pairs:
            xi._distribution = distribution


def _with_all_splits(program: Any, series: Series) -> Any:
    """A certain term needs no split. But with it the LP keeps its shape, and so its basis."""
    is_plain = isinstance(program, Program) and isinstance(program.reduced, LoweredProgram)
    if not is_plain or series.settings.method == "enumerate":
        return program
    return replace(program.reduced, keeps_splits=True)


def _saving(base: Result, result: Result, sense: float) -> float | None:
    before, after = _cost(base, sense), _cost(result, sense)
    if math.isnan(before - after):
        return None
    return 0.0 if math.isclose(before, after, rel_tol=_ROUNDING) else before - after


def _cost(result: Result, sense: float) -> float:
    if result.status in ("infeasible", "unbounded"):
        return math.inf if result.status == "infeasible" else -math.inf
    return math.nan if result.objective is None else sense * result.objective
