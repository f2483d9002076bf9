"""Run instances × methods × levels × warm or cold into a CSV file, skipping finished runs."""

import hashlib
import math
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from itertools import product
from typing import Any

import numpy as np
from tqdm import tqdm

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain._futures import as_ended, submitted
from pyomo_uncertain.benchmarking.comparison import Comparison
from pyomo_uncertain.benchmarking.isolated import solve_isolated, stop_all
from pyomo_uncertain.benchmarking.run_log import RunLog
from pyomo_uncertain.driver.arguments import settings_of
from pyomo_uncertain.driver.instance import read_instance
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.files.text import FilePath
from pyomo_uncertain.program.nested import ReducedProgram
from pyomo_uncertain.theory.levels import checked_alpha

_Planned = tuple[dict[str, Any], ReducedProgram, Settings]


def bench(
    instances: Mapping[str, Any],
    output: FilePath,
    *,
    methods: Iterable[str] = ("branch", "milp"),
    alphas: Iterable[float] | None = None,
    warm_starts: Iterable[bool] = (True,),
    repeats: int = 1,
    time_limit: float = 300.0,
    gap: float = 1e-6,
    executor: Executor | None = None,
) -> Comparison:
    """Time every combination, each in a process of its own, and compare the contenders.

    Each run goes to the CSV file as it ends, and a run that stands there already is not repeated.
    Ctrl-C returns the comparison so far.

    Args:
        instances: What `solve` takes, by name.
        output: The CSV file.
        methods: The methods of `solve`.
        alphas: The levels for all uncertain rows. By default, each model's own.
        warm_starts: The values of `warm_start`.
        repeats: How often each run is made.
        time_limit: Seconds for each run. One that overruns it by far is killed.
        gap: The relative gap at which a solution counts as optimal.
        executor: Any `concurrent.futures.Executor`. By default, one run at a time.
    """
    if not isinstance(repeats, int) or repeats < 1 or time_limit in (None, math.inf):
        raise ArgumentError("A benchmark needs 1 or more repeats and a finite time limit.")
    contenders = [
        settings_of(method=method, warm_start=warm, time_limit=time_limit, gap=gap)
        for method, warm in product(dict.fromkeys(methods), dict.fromkeys(warm_starts))
    ]
    levels = [None] if alphas is None else list(dict.fromkeys(map(checked_alpha, alphas)))
    plan = list(_plan(instances, levels, contenders, repeats))
    log = RunLog(output)
    lost = _carry_out([each for each in plan if log.find(each[0]) is None], log, executor)
    runs = [row for label, _, _ in plan if (row := log.find(label))]
    unstarted = len(plan) - len(runs) - len(lost)
    if unstarted:
        lost.append(f"{unstarted} runs, after an interruption")
    return Comparison(runs, lost)


def _plan(
    instances: Mapping[str, Any], levels: Iterable[Any], contenders: list[Settings], repeats: int
) -> Iterator[_Planned]:
    for name, model in instances.items():
        own = read_instance(model).program
        for alpha in levels:
            program = (own if alpha is None else own.at_level(alpha)).reduced
            problem = {"instance": name, "digest": _digest(program), "alpha": alpha}
            problem["sense"] = "min" if program.sense > 0 else "max"
            for repeat, settings in product(range(1, repeats + 1), contenders):
                label = problem | {
                    "method": settings.method,
                    "start": "warm" if settings.warm_start else "cold",
                    "repeat": repeat,
                    "time_limit": settings.time_limit,
                    "gap_limit": settings.gap,
                }
                yield label, program, settings


def _carry_out(plan: list[_Planned], log: RunLog, executor: Executor | None) -> list[str]:
    """Do and log the runs. Return a message for each lost one, which the next call repeats."""
    lost = []
    with ExitStack() as cleanup:
        executor = executor or cleanup.enter_context(ThreadPoolExecutor(1))
        futures = {submitted(executor, solve_isolated, *each[1:]): each[0] for each in plan}
        ended = as_ended(futures)
        try:
            for future in tqdm(ended, "bench", len(plan), leave=False, unit="run", disable=None):
                label = futures[future]
                try:
                    outcome = future.result()
                except Exception as error:
                    lost.append(
                        f"{label['instance']}, {label['method']}: {type(error).__name__} {error}"
                    )
                else:
                    log.add(label | outcome)
        except KeyboardInterrupt:
            pass
        finally:
            started = [future for future in futures if not future.cancel()]
            if not all(future.done() for future in started):
                stop_all()
    return lost


def _digest(program: ReducedProgram) -> str:
    """A short hash of the program's numbers, so that a run is repeated if its data change."""
    terms = program.terms
    arrays = [program.lower, program.upper, program.integer, program.row_lower, program.row_upper]
    arrays += [*program.b.entries(), *terms.g.entries(), terms.row, terms.up, terms.down]
    numbers = np.concatenate([np.asarray(array, dtype="<f8") for array in arrays])
    return "d" + hashlib.sha256(numbers.tobytes()).hexdigest()[:11]
