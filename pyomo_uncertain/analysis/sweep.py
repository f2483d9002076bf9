"""Solve one model at many levels of belief."""

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from tqdm import tqdm

from pyomo_uncertain._errors import ArgumentError, ModelError
from pyomo_uncertain._futures import as_ended, submitted
from pyomo_uncertain.driver.arguments import settings_of
from pyomo_uncertain.driver.dispatch import request_after, solve_program
from pyomo_uncertain.driver.instance import read_to_solve
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.engine.search.status import Status
from pyomo_uncertain.plots.sweep import plot_levels
from pyomo_uncertain.program.metadata import Metadata
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.results.result import Result, results_table, unsolved
from pyomo_uncertain.results.table import Short, Table, Tabular
from pyomo_uncertain.results.values import Values, head_of, numbers_of
from pyomo_uncertain.theory.levels import checked_alpha

# A task holds neighbouring levels, to reuse bases. Many small tasks balance the workers' load.
_MOST_LEVELS_A_TASK, _TASKS_WANTED = 8, 8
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
        plans = [numbers_of(each.values) for each in self]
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
        constraints: The uncertain rows that take each level. By default, all of them.
        **solve_options: Those of `solve`. The limits hold for each level.
    """
    if solve_options.pop("load_solution", False):
        raise ArgumentError("sweep loads no solution. Choose a result, and call its `load(model)`.")
    settings = settings_of(**solve_options)
    if isinstance(alphas, str) or not isinstance(alphas, Iterable):
        raise ArgumentError(f"alphas is {alphas!r}. Give a list of levels, such as [0.8, 0.9].")
    asked = [checked_alpha(alpha) for alpha in alphas]
    instance = read_to_solve(model, settings)
    rows, levels = instance.chosen_rows(constraints), sorted(set(asked))
    if not rows.any():
        warnings.warn(
            "The model has no UncertainConstraint, so every level gives the same answer. sweep "
            "leaves an objective's criterion alone. To sweep a value at risk, optimise a variable "
            "z, and bound it by an UncertainConstraint such as profit >= z.",
            stacklevel=2,
        )
    program = instance.program
    if 1 in levels and isinstance(program, Program):
        _ = program.at_level(1.0, rows).reduced  # It may raise, which is best before a long run.
    if executor is not None and isinstance(program, Program):
        reduced = [(alpha, program.at_level(alpha, rows).reduced) for alpha in levels]
        results = _solve_in_workers(reduced, settings, executor)
    else:
        if executor is not None:
            warnings.warn(
                "A nonlinear model cannot be sent to workers, so it is solved here.", stacklevel=2
            )
        programs = ((alpha, program.at_level(alpha, rows)) for alpha in levels)
        results = _solve_levels(programs, settings, instance.model_map)

    done: dict[float | None, Result] = {}
    try:
        progress = tqdm(results, "sweep", len(levels), False, unit="level", disable=None, delay=1)
        for result in progress:
            done[result.alpha] = instance.with_fixed(result)
    except KeyboardInterrupt:
        pass  # The levels that are done are worth keeping.
    left_out = _unsolved(instance.program, settings, Status.INTERRUPTED)
    return Sweep([done.get(alpha) or replace(left_out, alpha=alpha) for alpha in asked])


def _solve_levels(
    programs: Iterable[tuple[float, Metadata]], settings: Settings, model_map: Any = None
) -> Iterator[Result]:
    earlier = None
    for alpha, program in programs:
        limits = Limits(settings)
        with limits.catching_ctrl_c():
            result, solution = solve_program(
                program, settings, limits, request_after(earlier), model_map
            )
        earlier = earlier if solution.plan is None else solution
        yield replace(result, alpha=alpha)
        if limits.halt == Status.INTERRUPTED:
            return


def _task(programs: Sequence[tuple[float, Metadata]], settings: Settings) -> list[Result]:
    return list(_solve_levels(programs, settings))


def _solve_in_workers(
    programs: Sequence[tuple[float, Metadata]], settings: Settings, executor: Executor
) -> Iterator[Result]:
    size = max(1, min(_MOST_LEVELS_A_TASK, math.ceil(len(programs) / _TASKS_WANTED)))
    chunks = [programs[start : start + size] for start in range(0, len(programs), size)]
    futures = {submitted(executor, _task, chunk, settings): chunk for chunk in chunks}
    try:
        for future in as_ended(futures):
            try:
                for result in future.result():
                    yield _with_own_names(result, futures[future][0][1])
            except ModelError:
                raise
            except Exception as error:  # The levels that are done are worth keeping.
                message = f"The worker failed with {type(error).__name__}: {error}"
                for alpha, program in futures[future]:
                    failed = _unsolved(program, settings, Status.ERROR)
                    yield replace(failed, alpha=alpha, message=message)
    finally:
        for future in futures:
            future.cancel()


def _with_own_names(result: Result, program: Metadata) -> Result:
    """Restore the link from names to Pyomo variables, which a worker's result has lost."""
    if not result.values:
        return result
    x = np.array(list(result.values.values()))
    return replace(result, values=Values(program.names.columns, x))


def _unsolved(program: Metadata, settings: Settings, status: Status) -> Result:
    return replace(unsolved(status, settings.method, program.sense, Limits(settings)), seconds=0.0)
