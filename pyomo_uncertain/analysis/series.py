"""Solve a series of similar programs, each warm, here or on an executor."""

import math
import warnings
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from tqdm import tqdm

from pyomo_uncertain._errors import ArgumentError, ModelError
from pyomo_uncertain._futures import as_ended, submitted
from pyomo_uncertain.driver.arguments import settings_of
from pyomo_uncertain.driver.dispatch import request_after, solve_program
from pyomo_uncertain.driver.instance import Instance
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.engine.search.status import Status
from pyomo_uncertain.program.array_program import ArrayProgram
from pyomo_uncertain.program.metadata import Metadata
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.results.result import Result, unsolved
from pyomo_uncertain.results.values import Values

if TYPE_CHECKING:
    from pyomo_uncertain.reading.cache import ReadingCache

# A task holds neighbouring cases, to reuse bases. Many small tasks balance the workers' load.
_MOST_CASES_A_TASK, _TASKS_WANTED = 8, 8


class Case(NamedTuple):
    """A program to solve, and the instance that leads from it to the user's model."""

    program: Metadata
    instance: Instance[Any]


class Series:
    """The solves of the public function `name`. With `from_first`, all start from the first."""

    def __init__(
        self,
        name: str,
        executor: Executor | None,
        solve_options: dict[str, Any],
        *,
        from_first: bool = False,
    ) -> None:
        if solve_options.pop("load_solution", False):
            raise ArgumentError(
                f"{name} loads no solution. Choose a result, and call its `load(model)`."
            )
        self.settings = settings_of(**solve_options)
        self._name, self._executor, self._from_first = name, executor, from_first

    @cached_property
    def cache(self) -> "ReadingCache":
        """With this, a Pyomo model is read again without multiplying its rows out again."""
        from pyomo_uncertain.reading.cache import ReadingCache  # A file model needs no Pyomo.

        return ReadingCache()

    def solve(
        self, cases: Generator[Case, None, None], count: int, sample: Metadata
    ) -> list[Result]:
        """A result for each case, in order. `sample` is a program of their kind.

        A nonlinear model is read while it is solved, so a case is done before the next is taken.
        """
        if self._executor is not None and isinstance(sample, ArrayProgram):
            results = self._in_workers(cases, self._executor)
        else:
            if self._executor is not None:
                warnings.warn(
                    "A nonlinear model cannot be sent to workers, so it is solved here.",
                    stacklevel=3,
                )
            results = enumerate(_solve_each(cases, self.settings, self._from_first))
        done: dict[int, Result] = {}
        # After Ctrl-C, the cases that are done are worth keeping.
        with closing(cases), suppress(KeyboardInterrupt):
            for index, result in tqdm(
                results, self._name, count, False, unit="solve", disable=None, delay=1
            ):
                done[index] = result
        left_out = _unsolved(sample, self.settings, Status.INTERRUPTED)
        return [done.get(index, left_out) for index in range(count)]

    def _in_workers(
        self, given: Iterable[Case], executor: Executor
    ) -> Iterator[tuple[int, Result]]:
        cases = [
            Case(own.reduced if isinstance(own, Program) else own, instance)
            for own, instance in given
        ]
        size = max(1, min(_MOST_CASES_A_TASK, math.ceil(len(cases) / _TASKS_WANTED)))
        futures = {}
        for start in range(0, len(cases), size):
            programs = [case.program for case in cases[start : start + size]]
            futures[submitted(executor, _task, programs, self.settings)] = start
        try:
            for future in as_ended(futures):
                own = cases[futures[future] : futures[future] + size]
                try:
                    results = list(map(_with_own_names, future.result(), own))
                except ModelError:
                    raise
                except Exception as error:  # The cases that are done are worth keeping.
                    message = f"The worker failed with {type(error).__name__}: {error}"
                    failed = _unsolved(own[0].program, self.settings, Status.ERROR)
                    results = [replace(failed, message=message)] * len(own)
                yield from enumerate(results, futures[future])
        finally:
            for future in futures:
                future.cancel()


def _solve_each(cases: Iterable[Case], settings: Settings, from_first: bool) -> Iterator[Result]:
    earlier: Solution | None = None
    for program, instance in cases:
        limits, request = Limits(settings), request_after(earlier)
        if request.guess is not None and len(request.guess) != len(program.lower):
            request = request_after(None)
        with limits.catching_ctrl_c():
            result, solution = solve_program(program, settings, limits, request, instance.model_map)
        is_a_start = solution.plan is not None or (
            earlier is None and from_first and solution.basis is not None
        )
        if is_a_start and (earlier is None or not from_first):
            earlier = solution
        yield instance.completed(result)
        if limits.halt == Status.INTERRUPTED:
            return


def _task(programs: Sequence[Metadata], settings: Settings) -> list[Result]:
    return list(_solve_each((Case(each, Instance(each)) for each in programs), settings, False))


def _with_own_names(result: Result, case: Case) -> Result:
    """Restore the link from names to Pyomo variables, which a worker's result has lost."""
    if result.values:
        x = np.array(list(result.values.values()))
        result = replace(result, values=Values(case.program.names.columns, x))
    return case.instance.completed(result)


def _unsolved(program: Metadata, settings: Settings, status: Status) -> Result:
    return replace(unsolved(status, settings.method, program.sense, Limits(settings)), seconds=0.0)
