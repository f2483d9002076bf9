"""Solve one model at many levels of belief."""

import warnings
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from pyomo_uncertain._errors import ArgumentError, ModelError
from pyomo_uncertain._labelled import listed
from pyomo_uncertain.analysis.series import Case, Series
from pyomo_uncertain.driver.instance import Instance, read_to_solve
from pyomo_uncertain.plots.sweep import plot_levels
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.results.result import Result, results_table
from pyomo_uncertain.results.table import Short, Table, Tabular
from pyomo_uncertain.results.values import head_of, numbers_of
from pyomo_uncertain.theory.levels import checked_alpha

# The printed table has room for this many variables, in this many letters.
_MOST_COLUMNS, _WIDTH_OF_PLAN = 7, 68


class Sweep(Tabular, Sequence[Result]):
    """What `sweep` returns: one Result for each level, in the order in which they were given.

    It prints each level's objective and as many decisions as fit. `to_csv` and `to_frame` have a
    row for each level, with every field and then every variable. In the frame, a variable with a
    field's name, such as `gap`, is headed "gap (variable)".
    """

    def __init__(self, results: list[Result]) -> None:
        self._results = results

    def __len__(self) -> int:
        return len(self._results)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, float):
            raise TypeError(
                f"A sweep is indexed by position, and not by level. For the level {index:g}, write "
                f"next(each for each in levels if each.alpha == {index:g})."
            )
        return self._results[index]

    def plot(self, path: str | PathLike[str] | None = None, *, ax: Any = None) -> Any:
        """Draw the objective against alpha, save it if given a path, and return the Axes."""
        return plot_levels(self._results, self._objective_name, path, ax)

    @property
    def _objective_name(self) -> str:
        names = (each._objective_name for each in self if each.objective is not None)
        return next(names, "objective")

    def _table(self) -> Table:
        plans = [
            numbers_of(each.values)[: len(each.values) - each._dependent_count] for each in self
        ]
        solved = [each.values for each in self if each.values]
        indices = _columns_to_show([plan for plan in plans if plan])
        names = [name for name, _ in head_of(solved[0], indices)] if solved else []
        while len(names) > 1 and sum(max(len(name), 7) + 2 for name in names) > _WIDTH_OF_PLAN:
            del names[-1], indices[-1]
        if solved and len(indices) == len(solved[0]):
            names, indices = list(solved[0]), sorted(indices)
        rows = []
        for each, plan in zip(self, plans, strict=True):
            decisions = [Short(plan[k]) if plan else None for k in indices]
            rows.append([each.alpha, each.status, each.objective, *decisions])
        notes = [f"alpha {each.alpha:g}: {each.message}" for each in self if each.message]
        if solved and (left := len(solved[0]) - len(indices)):
            notes.insert(0, f"Not shown: {left:,} of the variables. `to_frame()` has them all.")
        return Table(("alpha", "status", self._objective_name, *names), rows, notes)

    def _csv_table(self) -> Table:
        return results_table(self._results)

    def _frame_table(self) -> Table:
        table = self._csv_table()
        fields = len(table.header) - max((len(each.values) for each in self), default=0)
        taken, names = table.header[:fields], table.header[fields:]
        own = [f"{name} (variable)" if name in taken else name for name in names]
        return replace(table, header=[*taken, *own])


def _columns_to_show(plans: list[list[float]]) -> list[int]:
    """The indices of a few variables: first those that vary by over 1e-6, and then the nonzero."""
    if not plans:
        return []
    table = np.array(plans)
    changes = ~np.isclose(table, table[0], rtol=1e-6, atol=0).all(axis=0)
    return [*np.lexsort((~table.any(axis=0), ~changes))[:_MOST_COLUMNS].tolist()]


def sweep(
    model: Any,
    alphas: Iterable[float],
    *,
    executor: Executor | None = None,
    constraints: Any = None,
    **solve_options: Any,
) -> Sweep:
    """Solve at each level, and return the Results, with `to_csv`, `to_frame` and `plot`.

    The model is read once and left as it was: each plan is in its result, whose `load` puts it
    into the model. A level that is infeasible or unbounded is a result like any other.

    Args:
        model: What `solve` takes.
        alphas: The levels.
        executor: Any `concurrent.futures.Executor`. It is sent arrays, never the model.
        constraints: The uncertain rows that take each level. By default, all of them. If it holds
            an UncertainObjective, its criterion takes each level too.
        **solve_options: Those of `solve`. The limits hold for each level.
    """
    series = Series("sweep", executor, solve_options)
    if isinstance(alphas, str) or not isinstance(alphas, Iterable):
        raise ArgumentError(f"alphas is {alphas!r}. Give a list of levels, such as [0.8, 0.9].")
    asked = [checked_alpha(alpha) for alpha in alphas]
    instance, levels = read_to_solve(model, series.settings), sorted(set(asked))
    goal, constraints = _objective_among(instance, constraints)
    instance, rows = instance.with_own_level(constraints)
    if not rows.any() and goal is None:
        warnings.warn(
            "The model has no UncertainConstraint, so every level gives the same answer. To sweep "
            "the level of an objective's criterion, such as ValueAtRisk, give the objective in "
            "constraints=.",
            stacklevel=2,
        )

    def cases(levels: list[float]) -> Generator[Case, None, None]:
        own, chosen = instance, rows
        for alpha in levels:
            with nullcontext() if goal is None else _at_level(goal, alpha):
                if goal is not None:
                    own = read_to_solve(model, series.settings, cache=series.cache)
                    own, chosen = own.with_own_level(constraints)
                yield Case(own.program.at_level(alpha, chosen), own)

    if 1 in levels and isinstance(instance.program, Program):
        [(program, _)] = cases([1.0])
        assert isinstance(program, Program)
        _ = program.reduced  # It may raise, which is best before a long run.
    results = dict(
        zip(levels, series.solve(cases(levels), len(levels), instance.program), strict=True)
    )
    return Sweep([replace(results[alpha], alpha=alpha) for alpha in asked])


def _objective_among(instance: Instance[Any], constraints: Any) -> tuple[Any, Any]:
    """The objective, if `constraints` holds it, and the rest of `constraints`."""
    if constraints is None or instance.model_map is None:
        return None, constraints
    goal, model, found, rest = instance.model_map.objective, instance.model_map.model, None, []
    for given in listed(constraints):
        own = model.find_component(given) if isinstance(given, str) else given
        if own is goal or own is goal.parent_component():
            found = goal
        else:
            rest.append(given)
    if found is not None and not hasattr(getattr(goal, "criterion", None), "alpha"):
        raise ModelError(
            f"constraints= holds {goal.name}, which has no level of belief. Give an "
            "UncertainObjective with the criterion ValueAtRisk, TailValueAtRisk or Hurwicz."
        )
    return found, rest


@contextmanager
def _at_level(goal: Any, alpha: float) -> Iterator[None]:
    """Give an objective's criterion another level for a while."""
    before = getattr(goal, "_own_criterion", None)
    goal._own_criterion = replace(goal.criterion, alpha=alpha)
    try:
        yield
    finally:
        goal._own_criterion = before
