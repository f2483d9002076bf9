"""How time and memory grow. Each measurement has a new process, and needs Linux's /proc."""

import time
from pathlib import Path
from typing import Any

import highspy
import pyomo.environ as pyo

from benchmarks.concave import family_model
from benchmarks.measure import alone, optimum, peak_megabytes, show
from pyomo_uncertain import Linear, UncertainConstraint, UncertainParam, solve

_PER_ROW = 20


def with_size(_: Path) -> None:
    """Our own seconds (all but HiGHS's run) and the peak memory above start-up, by model size."""
    sizes = (50_000, 500_000, 1_000_000)
    runs = [sorted(alone(_packing, size) for _ in range(3))[1] for size in sizes]
    rows = [
        [size, own, own / runs[0][0], added, added / runs[0][1], peak]
        for size, (own, added, peak) in zip(sizes, runs, strict=True)
    ]
    show(["coefficients", "seconds", "growth", "added MB", "growth", "peak MB"], rows)


def on_long_runs(_: Path) -> None:
    """The peak memory of runs that end at their time limit."""
    rows = [
        [method, str(size), limit, *alone(_long_run, method, size, limit)]
        for method, size in (("branch", (60, 30, 12)), ("enumerate", (20, 10, 4)))
        for limit in (10, 60)
    ]
    show(["method", "size", "seconds", "nodes", "peak MB"], rows)


def _packing(count: int) -> tuple[float, float, float]:
    """Four rows share each 20 variables, and one variable in 50 may be negative."""
    inside, run = [0.0], highspy.Highs.run

    def timed_run(highs: Any) -> Any:
        inside[0] -= time.perf_counter()
        status = run(highs)
        inside[0] += time.perf_counter()
        return status

    highspy.Highs.run = timed_run
    rows, before, started = count // _PER_ROW, peak_megabytes(), time.perf_counter()
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count // 4), bounds=lambda _, j: (-1 if j % 50 == 0 else 0, 1))
    m.xi = UncertainParam(range(count), distribution=lambda _, k: Linear(1 + k % 7, 2 + k % 7))
    m.profit = pyo.Objective(expr=sum(m.x.values()), sense=pyo.maximize)
    m.rows = UncertainConstraint(
        range(rows),
        rule=lambda m, i: (
            sum(m.xi[i * _PER_ROW + k] * m.x[i // 4 * _PER_ROW + k] for k in range(_PER_ROW)) <= 96
        ),
        alpha=0.9,
    )
    optimum(solve(m))
    return time.perf_counter() - started - inside[0], peak_megabytes() - before, peak_megabytes()


def _long_run(method: str, size: tuple[int, int, int], limit: float) -> tuple[int, float]:
    return solve(family_model(size, 101), method=method, time_limit=limit).nodes, peak_megabytes()
