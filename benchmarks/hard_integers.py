"""Classic integer programs with a few concave kinks in their cost. Their data are invented."""

from itertools import combinations
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_uncertain import UncertainObjective, UncertainParam, ValueAtRisk


def _set_cost(m: Any, certain: Any, x: list[Any], kinks: int, spread: float, seed: int) -> Any:
    """Minimise a hopeful value of the cost, plus terms ξ·(x_i - x_j) with ξ around 0."""
    rng = np.random.default_rng(seed)
    m.xi = UncertainParam(range(kinks), distribution=f"L({-spread},{spread})")
    pairs = (rng.choice(len(x), 2, replace=False) for _ in range(kinks))
    terms = sum(m.xi[k] * (x[i] - x[j]) for k, (i, j) in enumerate(pairs))
    m.cost = UncertainObjective(expr=certain + terms, criterion=ValueAtRisk(0.3))
    return m


def _dot(numbers: Any, x: Any) -> Any:
    return sum(float(number) * each for number, each in zip(numbers, x, strict=True))


def knapsack(seed: int) -> Any:
    """40 items, in five dimensions."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    weights = rng.integers(10, 100, (5, 40))
    m.x = pyo.Var(range(40), domain=pyo.Binary)
    x = list(m.x.values())
    m.room = pyo.Constraint(
        range(5), rule=lambda _, i: _dot(weights[i], x) <= weights[i].sum() // 2
    )
    return _set_cost(m, -_dot(weights.mean(0) + rng.integers(0, 30, 40), x), x, 5, 10, seed)


def set_cover(seed: int) -> Any:
    """80 sets, and 100 elements that are in six each."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.x = pyo.Var(range(80), domain=pyo.Binary)
    x = list(m.x.values())
    m.covered = pyo.Constraint(
        range(100), rule=lambda *_: sum(x[j] for j in rng.choice(80, 6, replace=False)) >= 1
    )
    return _set_cost(m, _dot(rng.integers(10, 30, 80), x), x, 5, 10, seed)


def facility_location(seed: int) -> Any:
    """12 sites with capacities, and 25 customers."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    demand, capacity = rng.integers(5, 35, 25), rng.integers(60, 160, 12).tolist()
    distance = np.linalg.norm(rng.random((12, 1, 2)) - rng.random((1, 25, 2)), axis=2)
    m.open = pyo.Var(range(12), domain=pyo.Binary)
    m.x = pyo.Var(range(12), range(25), bounds=(0, 1))
    m.served = pyo.Constraint(range(25), rule=lambda m, j: sum(m.x[:, j]) == 1)
    m.room = pyo.Constraint(
        range(12), rule=lambda m, i: _dot(demand, m.x[i, :]) <= capacity[i] * m.open[i]
    )
    x, fixed = list(m.x.values()), _dot(rng.integers(300, 700, 12), m.open[:])
    return _set_cost(m, fixed + _dot((10 * distance * demand).ravel(), x), x, 15, 30, seed)


def scheduling(seed: int) -> Any:
    """Seven jobs with release dates on one machine, in an order that big-Ms enforce."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    length, release = rng.integers(2, 12, 7).tolist(), rng.integers(0, 20, 7).tolist()
    horizon, pairs = sum(length) + 20, list(combinations(range(7), 2))
    m.start = pyo.Var(range(7), bounds=lambda _, i: (release[i], horizon))
    m.swapped = pyo.Var(pairs, domain=pyo.Binary)
    m.order = pyo.ConstraintList()
    for i, j in pairs:
        m.order.add(m.start[i] + length[i] <= m.start[j] + 2 * horizon * m.swapped[i, j])
        m.order.add(m.start[j] + length[j] <= m.start[i] + 2 * horizon * (1 - m.swapped[i, j]))
    x = list(m.start.values())
    return _set_cost(m, _dot(rng.integers(3, 9, 7), x), x, 5, 1, seed)


def lot_sizing(seed: int) -> Any:
    """24 periods with setups. It has more kinks than integers, but needs HiGHS's cuts."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    periods, demand = range(24), rng.integers(20, 100, 24).tolist()
    m.setup = pyo.Var(periods, domain=pyo.Binary)
    m.made, m.stock = pyo.Var(periods, bounds=(0, 400)), pyo.Var(periods, bounds=(0, None))
    m.flow = pyo.Constraint(
        periods,
        rule=lambda m, t: (m.stock[t - 1] if t else 0) + m.made[t] == demand[t] + m.stock[t],
    )
    m.is_set_up = pyo.Constraint(periods, rule=lambda m, t: m.made[t] <= 400 * m.setup[t])
    certain = 300 * sum(m.setup[:]) + sum(m.stock[:])
    return _set_cost(m, certain, list(m.made.values()), 30, 0.1, seed)


MODELS = {
    "knapsack": knapsack,
    "set cover": set_cover,
    "facility location": facility_location,
    "scheduling": scheduling,
    "lot sizing": lot_sizing,
}
