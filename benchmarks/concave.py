"""The concave family, and Netlib LPs below alpha 0.5."""

import math
import time
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import pyomo.environ as pyo

from benchmarks import netlib
from benchmarks.measure import optimum, race, show
from pyomo_uncertain import solve
from pyomo_uncertain.benchmarking.concave_family import concave_family
from pyomo_uncertain.driver.array_model import ArrayModel

# The search was tuned on other instances than these.
SEEDS = (101, 102, 103, 104, 105)
_PEER_SECONDS = 15


def family_model(size: tuple[int, int, int], seed: int) -> Any:
    """A member of the family, as a new Pyomo model."""
    return ArrayModel(concave_family(*size, seed)).to_pyomo()


def _ours(size: tuple[int, int, int], seed: int) -> float:
    return optimum(solve(family_model(size, seed), gap=1e-6))


def _hull(size: tuple[int, int, int], seed: int) -> float:
    model = family_model(size, seed)
    pyo.TransformationFactory("uncertain.sign_branches").apply_to(model)
    return _solve_by_hull(model)


def _two_way_hull(size: tuple[int, int, int], seed: int) -> float:
    """The smaller model that an expert might write: one disjunction of two sides for each term."""
    from pyomo.gdp import Disjunction

    from pyomo_uncertain.transformations.expressions import linear

    program = concave_family(*size, seed)
    m, terms = pyo.ConcreteModel(), program.reduced.terms
    up, down = terms.up, terms.down
    m.x = pyo.Var(range(size[0]), bounds=(-10, 10))
    x, each = list(m.x.values()), range(len(up))
    g = [linear(terms.g, k, x) for k in each]
    least, greatest = terms.g.extremes(program.lower, program.upper)
    ends = [(0, up[k] * greatest[k], down[k] * least[k]) for k in each]
    m.term = pyo.Var(each, bounds=lambda _, k: (min(ends[k]), max(ends[k])))
    m.sign = Disjunction(
        each,
        rule=lambda _, k: [
            [g[k] >= 0, m.term[k] == float(up[k]) * g[k]],
            [g[k] <= 0, m.term[k] == float(down[k]) * g[k]],
        ],
    )
    m.rows = pyo.ConstraintList()
    for i, side in enumerate(program.row_upper.tolist()):
        m.rows.add(linear(program.b, i, x) + sum(m.term[k] for k in terms.of_row(i)) <= side)
    m.cost = pyo.Objective(expr=linear(program.b, size[1], x))
    return _solve_by_hull(m)


def _solve_by_hull(model: Any) -> float:
    """The optimum, or NaN at the time limit. The ratio then understates our lead."""
    pyo.TransformationFactory("gdp.hull").apply_to(model)
    results = pyo.SolverFactory("highs").solve(
        model, options={"mip_rel_gap": 1e-6}, timelimit=_PEER_SECONDS, load_solutions=False
    )
    return _loaded_optimum(model, results)


def solve_by_scip(model: Any, seconds: float) -> float:
    """SCIP's optimum of the compact MILP, or NaN at the time limit."""
    pyo.TransformationFactory("uncertain.crisp").apply_to(model)
    # Pyomo reads SCIP's log from a pipe in a thread that cannot run. A full pipe hangs.
    options = {"display/verblevel": 0, "limits/gap": 1e-6}
    results = pyo.SolverFactory("scip_direct").solve(
        model, options=options, timelimit=seconds, load_solutions=False
    )
    return _loaded_optimum(model, results)


def _scip(size: tuple[int, int, int], seed: int) -> float:
    return solve_by_scip(family_model(size, seed), _PEER_SECONDS)


def _loaded_optimum(model: Any, results: Any) -> float:
    if results.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit:
        return math.nan
    pyo.assert_optimal_termination(results)
    model.solutions.load_from(results)
    return float(results.problem.upper_bound)


def against_hull(_: Path) -> None:
    """Seconds against gdp.hull with HiGHS, by row or by term, and SCIP on the compact MILP."""
    ways = {"ours": _ours, "by row": _hull, "by term": _two_way_hull, "SCIP": _scip}
    peers = list(ways)[1:]
    race({name: partial(way, (6, 3, 3), 0) for name, way in ways.items()}, 1)  # Imports.
    sizes = ((6, 3, 3), (10, 5, 4), (20, 10, 4), (30, 15, 4))
    times = {
        size: [
            race({name: partial(way, size, seed) for name, way in ways.items()}, 1)
            for seed in SEEDS
        ]
        for size in sizes
    }
    rows = []
    for size, runs in [*times.items(), ("all", [t for each in times.values() for t in each])]:
        row = [str(size), *(geometric_mean(t[name] for t in runs) for name in ways)]
        for peer in peers:
            ratios = [t[peer] / t["ours"] for t in runs]
            stopped = sum(t[peer] >= _PEER_SECONDS for t in runs)
            row += [geometric_mean(ratios), min(ratios), stopped]
        rows.append(row)
    leads = [title for peer in peers for title in (f"{peer}/ours", "worst", "stopped")]
    show(["size", *ways, *leads], rows)


def hard_instances(folder: Path) -> None:
    """Seconds, or the gap that remains after 60."""
    builders = {
        f"{size} seed {seed}": partial(family_model, size, seed)
        for size in ((40, 20, 5), (60, 40, 5))
        for seed in SEEDS[:3]
    }
    for name in ("pilot4", "perold"):
        builders[f"{name} at 0.2"] = partial(netlib.uncertain_model, netlib.load(folder, name), 0.2)
    rows = []
    for name, build in builders.items():
        started = time.perf_counter()
        result = solve(build(), time_limit=60)
        seconds = time.perf_counter() - started
        rows.append(
            [name, result.status, f"{result.objective:.9g}", result.gap, result.nodes, seconds]
        )
    show(["instance", "status", "objective", "gap", "nodes", "seconds"], rows)
