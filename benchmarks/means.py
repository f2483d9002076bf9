"""Means of maxima and variances: as stated against 99 levels by hand, and in growing numbers.

All data are invented. Both models are built and solved by this package, at a gap of 1e-5.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks.measure import optimum, race, show
from pyomo_uncertain import (
    Linear,
    Normal,
    UncertainObjective,
    UncertainParam,
    Zigzag,
    maximum,
    minimum,
    solve,
    variance,
)

SEEDS = (1, 2, 3)
LEVELS = np.arange(1, 100) / 100
GAP = 1e-5


def machines(seed: int, by_hand: bool, jobs: int = 14, count: int = 3) -> Any:
    """Put each job on one machine, for the least mean makespan."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    least = rng.uniform(2, 12, (jobs, 1)) * rng.uniform(0.8, 1.2, (jobs, count))
    most = least + rng.uniform(0.5, 6, least.shape)
    times = {key: Linear(least[key], most[key]) for key in np.ndindex(least.shape)}
    m.on = pyo.Var(range(jobs), range(count), within=pyo.Binary)
    m.once = pyo.Constraint(range(jobs), rule=lambda m, i: sum(m.on[i, :]) == 1)

    def load(time: Callable[[int, int], Any], k: int) -> Any:
        return sum(time(i, k) * m.on[i, k] for i in range(jobs))

    if not by_hand:
        m.time = UncertainParam(range(jobs), range(count), distribution=times)
        m.goal = UncertainObjective(
            expr=maximum(load(lambda *k: m.time[k], k) for k in range(count))
        )
        return m
    table = {key: each.ppf(LEVELS).tolist() for key, each in times.items()}
    m.span = pyo.Var(range(99))
    m.loads = pyo.Constraint(
        range(99), range(count), rule=lambda m, s, k: load(lambda *k: table[k][s], k) <= m.span[s]
    )
    m.goal = pyo.Objective(expr=sum(m.span.values()) / 99)
    return m


def project(seed: int, by_hand: bool, count: int = 100) -> Any:
    """Spend a budget on shortening activities, for the least mean length of the project."""
    rng, m, width = np.random.default_rng(seed), pyo.ConcreteModel(), int(2 * count**0.5)
    before = [
        sorted(set(rng.integers(max(j - width, 0), j, rng.integers(1, 4)).tolist()))
        if j > 4
        else []
        for j in range(count)
    ]
    last = sorted(set(range(count)).difference(*before))
    corners = np.cumsum(rng.uniform([2, 0.5, 0.5], [10, 3, 8], (count, 3)), axis=1)
    times, prices = [Zigzag(*each) for each in corners], rng.uniform(1, 5, count)
    m.cut = pyo.Var(range(count), bounds=lambda m, j: (0, 0.6 * corners[j, 0]))
    budget = 0.1 * prices @ corners[:, 0]
    m.budget = pyo.Constraint(expr=sum(prices[j] * m.cut[j] for j in m.cut) <= budget)
    if not by_hand:
        m.time, finish = UncertainParam(range(count), distribution=dict(enumerate(times))), []
        for j in range(count):
            finish.append(maximum([finish[i] for i in before[j]] or [0]) + m.time[j] - m.cut[j])
        m.goal = UncertainObjective(expr=maximum(finish[j] for j in last))
        return m
    table = [each.ppf(LEVELS).tolist() for each in times]
    m.start, m.span = pyo.Var(range(99), range(count), bounds=(0, None)), pyo.Var(range(99))
    m.order = pyo.ConstraintList()
    for s in range(99):
        finish = [m.start[s, j] + table[j][s] - m.cut[j] for j in range(count)]
        for j in range(count):
            for i in before[j]:
                m.order.add(finish[i] <= m.start[s, j])
        for j in last:
            m.order.add(finish[j] <= m.span[s])
    m.goal = pyo.Objective(expr=sum(m.span.values()) / 99)
    return m


def newsvendors(seed: int, by_hand: bool, count: int = 200) -> Any:
    """Stock many products from one budget, for the greatest mean profit."""
    rng, m, each = np.random.default_rng(seed), pyo.ConcreteModel(), range(count)
    corners = np.cumsum(rng.uniform([20, 10, 20], [80, 40, 90], (count, 3)), axis=1)
    demands, costs = [Zigzag(*own) for own in corners], rng.uniform(2, 8, count)
    prices, costs = (costs * rng.uniform(1.3, 3, count)).tolist(), costs.tolist()
    m.stock = pyo.Var(each, within=pyo.NonNegativeReals)
    spent = sum(costs[i] * m.stock[i] for i in each)
    m.budget = pyo.Constraint(expr=spent <= 0.85 * (costs @ corners[:, 1]))
    if not by_hand:
        m.demand = UncertainParam(each, distribution=dict(enumerate(demands)))
        sales = sum(prices[i] * minimum(m.stock[i], m.demand[i]) for i in each)
        m.goal = UncertainObjective(expr=sales - spent, sense=pyo.maximize)
        return m
    table = [own.ppf(LEVELS).tolist() for own in demands]
    m.sold = pyo.Var(each, range(99), bounds=lambda m, i, s: (0, table[i][s]))
    m.in_stock = pyo.Constraint(each, range(99), rule=lambda m, i, s: m.sold[i, s] <= m.stock[i])
    sales = sum(prices[i] / 99 * m.sold[i, s] for i, s in m.sold)
    m.goal = pyo.Objective(expr=sales - spent, sense=pyo.maximize)
    return m


def assets(count: int) -> Any:
    """Divide a budget among assets, for the least sum of their variances."""
    m, deviations = pyo.ConcreteModel(), np.linspace(1, 4, count)
    m.share = pyo.Var(range(count), within=pyo.NonNegativeReals)
    m.rate = UncertainParam(range(count), distribution=lambda m, i: Normal(1, deviations[i]))
    m.whole = pyo.Constraint(expr=sum(m.share.values()) == 1)
    m.goal = pyo.Objective(expr=sum(variance(m.rate[i] * m.share[i]) for i in m.share))
    return m


def with_count(_: Path) -> None:
    """Seconds to build and solve, with ten times as many means or variances."""
    families = [(f"newsvendors, seed {k}", partial(newsvendors, k, False), 500) for k in SEEDS]
    rows = []
    for name, build, count in [*families, ("variances", assets, 100)]:
        small, large = (_seconds(partial(build, each)) for each in (count, 10 * count))
        rows.append([name, count, small, large, large / small])
    mean = geometric_mean(row[-1] for row in rows[:-1])
    rows.insert(-1, ["newsvendors, geometric mean", None, None, None, mean])
    show(["model", "count", "seconds", "ten times as many", "ratio"], rows)


def _seconds(build: Callable[[], Any]) -> float:
    return race({"stated": lambda: optimum(solve(build()))}, repeats=3)["stated"]


def against_levels(_: Path) -> None:
    """Seconds to build and solve, as stated and with 99 levels, and also at the default gap."""
    rows, ratios = [], []
    families = {
        "14 jobs, 3 machines": machines,
        "100 activities": project,
        "200 newsvendors": newsvendors,
    }
    for name, family in families.items():
        runs = [_timed(partial(family, seed), repeats=3) for seed in SEEDS]
        own = [run["by hand"] / run["stated"] for run in runs]
        ratios += own
        seconds = [geometric_mean(run[key] for run in runs) for key in runs[0]]
        rows.append([name, *seconds, geometric_mean(own), min(own)])
    rows.append(["geometric mean", None, None, None, geometric_mean(ratios), min(ratios)])
    run = _timed(partial(project, SEEDS[0], count=1000), repeats=1)
    rows.append(["1,000 activities", *run.values(), run["by hand"] / run["stated"], None])
    show(["model", "stated", "by hand", "default gap", "ratio", "worst"], rows)


def _timed(build: Callable[[bool], Any], repeats: int) -> dict[str, float]:
    contenders = {
        "stated": lambda: optimum(solve(build(False), gap=GAP)),
        "by hand": lambda: optimum(solve(build(True), gap=GAP)),
        "default gap": lambda: optimum(solve(build(False))),
    }
    return race(contenders, repeats, tolerance=1e-2)  # 99 levels are only that near the mean.
