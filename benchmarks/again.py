"""Solve one model again and again, with one solver object, as its costs change."""

import time
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks import netlib
from benchmarks.convex import ALPHA
from benchmarks.measure import require_agreement, show

_CHANGES = 10
_REPEATS = 5


def priced_model(lp: netlib.Netlib, is_indexed: bool) -> Any:
    """Each cost is an entry of the Param `price`, or one `price` is a part of every third cost."""
    m = netlib.uncertain_model(lp, ALPHA)
    costs = {j: cost for j, cost in enumerate(lp.cost.tolist()) if cost}
    if is_indexed:
        m.price = pyo.Param(costs, initialize=costs, mutable=True)
        parts = [m.price[j] * m.x[j] for j in costs]
    else:
        m.price = pyo.Param(initialize=1.0, mutable=True)
        for j in list(costs)[::3]:
            costs[j] += abs(costs[j]) * (m.price - 1)
        parts = [costs[j] * m.x[j] for j in costs]
    m.cost.set_value(pyo.quicksum(parts) + lp.offset)
    return m


def _changes(lp: netlib.Netlib, is_indexed: bool) -> tuple[float, float]:
    """Our seconds and those of `highs`, for the solves after the first. The two take turns."""
    models = {name: priced_model(lp, is_indexed) for name in ("uncertain", "highs")}
    pyo.TransformationFactory("uncertain.crisp").apply_to(models["highs"])
    solvers = {name: pyo.SolverFactory(name) for name in models}
    seconds = dict.fromkeys(models, 0.0)
    for name, model in models.items():
        solvers[name].solve(model)
    first, rng = np.array([each.value for each in model.price.values()]), np.random.default_rng(0)
    for _ in range(_CHANGES):
        prices = first + abs(first) * rng.uniform(0, 0.1, len(first))  # A fall can be unbounded.
        objectives = {}
        for name, model in models.items():
            model.price.store_values(dict(zip(model.price, prices.tolist(), strict=True)))
            started = time.perf_counter()
            results = solvers[name].solve(model)
            seconds[name] += time.perf_counter() - started
            pyo.assert_optimal_termination(results)
            objectives[name] = results.problem.upper_bound
        require_agreement(objectives)
    return seconds["uncertain"], seconds["highs"]


def against_persistent(folder: Path) -> None:
    """Seconds for ten changes of the costs, against Pyomo's `highs` on the transformed model."""
    rows = []
    for kind, is_indexed in (("one price", False), ("every cost", True)):
        ratios = []
        for name in ("israel", "pilot4", "25fv47", "80bau3b"):
            lp = netlib.load(folder, name)
            runs = [_changes(lp, is_indexed) for _ in range(_REPEATS)]
            ours, theirs = map(median, zip(*runs, strict=True))
            ratios.append(ours / theirs)
            rows.append([kind, name, ours, theirs, ratios[-1]])
        rows.append([kind, "geometric mean", None, None, geometric_mean(ratios)])
    show(["changed", "LP", "ours", "highs", "ours/highs"], rows)
