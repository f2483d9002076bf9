"""Timing, agreement and printing."""

import gc
import math
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any

from pyomo_uncertain.results.table import Table

Contenders = Mapping[str, Callable[[], float]]


def race(contenders: Contenders, repeats: int, tolerance: float = 1e-5) -> dict[str, float]:
    """Each contender's median seconds. They take turns, and must return the same objective.

    One that needs more than three seconds runs only once. One that gave up returns NaN.
    """
    times: dict[str, list[float]] = {name: [] for name in contenders}
    objectives = {}
    for _ in range(repeats):
        for name, contender in contenders.items():
            if times[name] and times[name][0] > 3:
                continue
            gc.collect()
            started = time.perf_counter()
            objectives[name] = contender()
            times[name].append(time.perf_counter() - started)
    require_agreement(objectives, tolerance)
    return {name: median(own) for name, own in times.items()}


def require_agreement(objectives: Mapping[str, float], tolerance: float = 1e-5) -> None:
    """Stop unless the objectives agree. NaN stands for a contender that gave up."""
    first, *others = (found for found in objectives.values() if not math.isnan(found))
    if not all(abs(other - first) <= tolerance * (1 + abs(first)) for other in others):
        raise SystemExit(f"The objectives disagree: {objectives}")


def optimum(result: Any) -> float:
    """The objective of a result that must be optimal."""
    if result.status != "optimal":
        raise SystemExit(f"A solve was not optimal:\n{result}")
    return float(result.objective)


def show(header: list[str], rows: list[list[Any]]) -> None:
    """Print a table, with three significant digits."""
    cells = [[float(f"{x:.3g}") if isinstance(x, float) else x for x in row] for row in rows]
    print(Table(header, cells), flush=True)


def peak_megabytes() -> float:
    """The most memory that this process has held. It needs Linux's /proc."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024


def alone(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a new process."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
