"""Concave models with integers, and a concave model that is too large to finish."""

import math
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import pyomo.environ as pyo

from benchmarks import hard_integers
from benchmarks.concave import SEEDS, family_model, solve_by_scip
from benchmarks.measure import optimum, race, show
from examples import inventory
from pyomo_uncertain import UncertainConstraint, solve

SIZES = ((20, 10, 4), (30, 15, 4), (40, 20, 5))
_SECONDS = 30


def integer_model(size: tuple[int, int, int], seed: int) -> Any:
    """A member of the concave family, with every second variable whole from the first on."""
    model = family_model(size, seed)
    for x in list(model.x.values())[::2]:
        x.domain = pyo.Integers
    return model


def hopeful_inventory() -> Any:
    """The inventory example at alpha 0.4, with bounds on its rules. It has 1,193 concave splits."""
    model = inventory.model.clone()
    for rows in model.component_objects(pyo.Constraint):
        if isinstance(rows, UncertainConstraint):
            rows.alpha = 0.4
    for variables, reach in ((model.reaction, 1), (model.base, 3000)):
        variables.setlb(-reach)
        variables.setub(reach)
    return model


def _ours(build: Any, method: str = "auto") -> float:
    result = solve(build(), method=method, gap=1e-6, time_limit=_SECONDS)
    return math.nan if result.status == "time_limit" else optimum(result)


def _scip(build: Any) -> float:
    return solve_by_scip(build(), _SECONDS)


def _side_by_side(size: tuple[int, int, int], seed: int) -> dict[str, float]:
    build = partial(integer_model, size, seed)
    return race({"ours": partial(_ours, build), "SCIP": partial(_scip, build)}, 1)


def against_scip(_: Path) -> None:
    """Seconds against SCIP on the compact MILP, and against `milp` where the integers are hard."""
    _side_by_side((6, 3, 3), 0)  # Imports.
    times = {str(size): [_side_by_side(size, seed) for seed in SEEDS] for size in SIZES}
    times["all"] = [t for runs in times.values() for t in runs]
    rows = []
    for size, runs in times.items():
        means = [geometric_mean(t[name] for t in runs) for name in ("ours", "SCIP")]
        ratios = [t["SCIP"] / t["ours"] for t in runs]
        stopped = [sum(t[name] >= _SECONDS for t in runs) for name in ("ours", "SCIP")]
        rows.append([size, *means, geometric_mean(ratios), min(ratios), *stopped])
    show(["size", "ours", "SCIP", "SCIP/ours", "worst", "ours stopped", "SCIP stopped"], rows)

    rows = []
    for name, model in hard_integers.MODELS.items():
        build = partial(model, SEEDS[0])
        t = race({method: partial(_ours, build, method) for method in ("auto", "milp")}, 3)
        chosen = solve(build(), node_limit=1).method
        rows.append([name, chosen, t["auto"], t["milp"], t["milp"] / t["auto"]])
    show(["model", "auto takes", "auto", "milp", "milp/auto"], rows)


def inventory_at_limit(_: Path) -> None:
    """What a time limit leaves of the inventory example at alpha 0.4."""
    rows = []
    for method, seconds in (("auto", 1), ("auto", 10), ("milp", 10), ("auto", 60)):
        result = solve(hopeful_inventory(), method=method, time_limit=seconds)
        objective = "-" if result.objective is None else f"{result.objective:.9g}"
        rows.append([method, seconds, result.status, objective, f"{result.bound:.9g}", result.gap])
    show(["method", "limit", "status", "objective", "bound", "gap"], rows)
