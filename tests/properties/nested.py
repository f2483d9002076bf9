"""Compare random nested models with brute force.

For a long run: python -m tests.properties.nested FIRST_SEED LAST_SEED [SOLVER]
"""

import sys
import time
from collections import Counter

import numpy as np
import pyomo.environ as pyo

import pyomo_uncertain as unc
from tests.properties.nested_oracle import SHAPES, random_case

METHODS = ("auto", "branch", "milp")
FAMILIES = {
    "L": unc.Linear,
    "Z": unc.Zigzag,
    "N": unc.Normal,
    "LOGN": unc.Lognormal,
    "E": lambda *values: unc.Empirical(values, [0, 0.5, 0.5, 1]),
}


def model_of(case, units=(1, 1, 1, 1)):
    """The case, with its two variables, its objective and its row in other units."""
    m, known = pyo.ConcreteModel(), {}
    m.x = pyo.Var(
        range(2),
        bounds=lambda m, k: (case.lower[k] * units[k], case.upper[k] * units[k]),
        within=lambda m, k: pyo.Integers if case.integer[k] else pyo.Reals,
    )
    beliefs = {k: FAMILIES[family](*numbers) for k, (family, numbers) in enumerate(case.beliefs)}
    m.xi = unc.UncertainParam(list(beliefs), distribution=beliefs)

    def affine(g):
        return float(g[0] / units[0]) * m.x[0] + float(g[1] / units[1]) * m.x[1] + float(g[2])

    def written(tree):
        if id(tree) not in known:
            known[id(tree)] = expression(tree)
        return known[id(tree)]

    def expression(tree):
        if tree[0] == "term":
            return SHAPES[tree[1]](pyo, *(m.xi[leaf[0]] for leaf in tree[2])) * affine(tree[3])
        if tree[0] == "abs":
            return abs(affine(tree[1]))
        if tree[0] == "times":
            return m.xi[tree[1][0]] * written(tree[2])
        parts = [written(part) for part in tree[1]]
        if tree[0] == "sum":
            return sum(weight * part for weight, part in zip(tree[2], parts, strict=True))
        return (unc.maximum if tree[0] == "max" else unc.minimum)(parts)

    name, *numbers = case.criterion
    criterion = getattr(unc, name)(*numbers[: {"Expected": 0, "Hurwicz": 2}.get(name, 1)])
    m.goal = unc.UncertainObjective(
        expr=units[2] * written(case.goal), sense=case.sense, criterion=criterion
    )
    (name, alpha, _), body = case.row_weighting, units[3] * written(case.row)
    if name != "row":
        level = alpha if case.row_sense > 0 else 1 - alpha
        body = unc.expected(body) if name == "Expected" else unc.quantile(body, level)
    relation = body <= units[3] * case.side if case.row_sense > 0 else body >= -units[3] * case.side
    m.anchor = pyo.Constraint(expr=m.x[0] / units[0] + m.x[1] / units[1] <= 100)
    if name == "row":
        m.row = unc.UncertainConstraint(expr=relation, alpha=alpha)
    else:
        m.row = pyo.Constraint(expr=relation)
    return m


def check(seed, **options):
    """Assert that the answer to one case is right, and return its status. Some have odd units."""
    case = random_case(seed)
    units = 10.0 ** (np.random.default_rng(seed).integers(-5, 7, 4) * (seed % 5 == 0))
    units = np.where([*case.integer, False, False], 1.0, units).tolist()
    m = model_of(case, units)
    result = unc.solve(m, **options)
    points = case.grid()
    if result.objective is not None:
        x = np.array([[m.x[0].value, m.x[1].value]]) / units[:2]
        [cost], [miss] = case.at(x, 20_000)
        assert abs(case.sense * result.objective / units[2] - cost) <= 1e-7 * (1 + abs(cost)), (
            "its true value"
        )
        assert abs(pyo.value(m.goal) - result.objective) / units[2] <= 1e-7 * (1 + abs(cost)), (
            "pyo.value"
        )
        assert miss <= 1e-5, "the plan is feasible"
        points = np.vstack([points, *(case.grid(x[0], reach) for reach in (0.1, 0.005))])
    costs, misses = case.at(points, 100)
    for place in np.argsort(np.where(misses < 1e-3, costs, np.inf))[:6]:
        [cost], [miss] = case.at(points[[place]], 5000)
        if miss < -1e-7:
            assert case.sense * result.bound / units[2] <= cost + 2e-7 * (1 + abs(cost)), (
                "the bound holds"
            )
    if result.status == "optimal":
        assert result.gap <= 1.001e-6
        assert abs(result.objective - result.bound) <= 2e-6 * (
            abs(result.objective) + 10 * units[2]
        )
    return result.status


if __name__ == "__main__":
    tally = Counter()
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        started = time.perf_counter()
        way = {"solver": sys.argv[3]} if sys.argv[3:] else {"method": METHODS[seed % 3]}
        try:
            outcome = check(seed, time_limit=20, **way)
        except (AssertionError, unc.ModelError) as error:
            outcome = f"{type(error).__name__}: {error}"
        tally[outcome.split(":")[0]] += 1
        if outcome not in ("optimal", "infeasible") or time.perf_counter() > started + 3:
            print(seed, outcome, f"{time.perf_counter() - started:.1f} s", flush=True)
    print(dict(tally))
