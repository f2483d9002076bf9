"""Beliefs on a model that exists. Each measurement has a new process, and needs Linux's /proc."""

import gc
import runpy
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks.measure import alone, optimum, peak_megabytes, require_agreement, show
from pyomo_uncertain import Relative, solve

_EXAMPLE = Path(__file__).parent.parent / "examples" / "energy_system.py"
# The example's beliefs as numbers: the quantiles of demand and wind, and the mean price of gas.
_BY_HAND = {"load": 1.08, "weather": 0.84, "price": 1.1}
_YEAR, _RUNS = 8760, 5

# A case builds a model of some length, and returns the step to measure, which gives the optimum.
Case = Callable[[int], Callable[[], float]]


def against_scaled_data(_: Path) -> None:
    """Seconds and added memory for the transformation in place and the solve, without building."""
    cases = {
        "oemof by hand": (_oemof_by_hand, _YEAR),
        "oemof": (_oemof, _YEAR),
        "oemof, a tenth": (_oemof, _YEAR // 10),
        "stocks": (_stocks, _YEAR),
        "stocks, a tenth": (_stocks, _YEAR // 10),
    }
    runs = [{name: alone(_measured, *case) for name, case in cases.items()} for _ in range(_RUNS)]
    require_agreement({name: runs[0][name][2] for name in ("oemof", "oemof by hand")})
    found = {name: [median(run[name][k] for run in runs) for k in (0, 1)] for name in cases}
    show(["case", "seconds", "added MB"], [[name, *own] for name, own in found.items()])
    pairs = [("oemof", "oemof by hand"), ("oemof", "oemof, a tenth"), ("stocks", "stocks, a tenth")]
    rows = [[f"{a} / {b}", *np.divide(found[a], found[b]).tolist()] for a, b in pairs]
    show(["ratio", "time", "memory"], rows)


def _measured(case: Case, length: int) -> tuple[float, float, float]:
    case(100)()  # This imports what is needed.
    step = case(length)
    gc.collect()
    before, started = peak_megabytes(), time.perf_counter()
    objective = step()
    return time.perf_counter() - started, peak_megabytes() - before, objective


def _oemof(hours: int) -> Callable[[], float]:
    example = runpy.run_path(str(_EXAMPLE))
    m = example["island"](hours)

    def step() -> float:
        example["add_beliefs"](m)
        return optimum(solve(m))

    return step


def _oemof_by_hand(hours: int) -> Callable[[], float]:
    m = runpy.run_path(str(_EXAMPLE))["island"](hours, **_BY_HAND)
    return lambda: float(pyo.SolverFactory("highs").solve(m).problem.upper_bound)


def _stocks(periods: int) -> Callable[[], float]:
    """A warehouse, of whose stock 1% is lost in each period. The data are invented."""
    m, prices = pyo.ConcreteModel(), np.random.default_rng(0).uniform(3, 6, periods).tolist()
    m.t = pyo.RangeSet(0, periods - 1)
    m.demand = pyo.Param(m.t, initialize=100, mutable=True)
    m.buy, m.stock = pyo.Var(m.t, bounds=(0, 400)), pyo.Var(m.t, bounds=(0, 2000))

    def balance(m: Any, t: int) -> Any:
        return m.stock[t] == (0.99 * m.stock[t - 1] if t else 0) + m.buy[t] - m.demand[t]

    m.balance = pyo.Constraint(m.t, rule=balance)
    m.cost = pyo.Objective(expr=sum(prices[t] * m.buy[t] + 0.1 * m.stock[t] for t in m.t))

    def step() -> float:
        pyo.TransformationFactory("uncertain.from_nominal").apply_to(
            m, [(m.demand, Relative("L(0.9,1.1)"))], alpha=0.9, dependent=m.stock
        )
        return optimum(solve(m))

    return step
