"""With `warmstart=True`, the variables' values are a MIP start for the search with HiGHS."""

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewSolverFactory
from pytest import approx

from pyomo_uncertain import UncertainConstraint, expected, maximum, minimum
from tests.driver.external.installed import knapsack, market_split

# Each adds z to the market split, with a part of the cost that is 0 at the best z, which is 2.
FURTHER_PARTS = {
    "none": lambda m: (2 - m.z, m.z <= 2),
    "convex": lambda m: (2 - m.z, (m.a + 1) * m.z <= 5, 0.75),
    "concave": lambda m: (2 - m.z, (m.a + 1) * m.z <= 3, 0.25),
    "maximum": lambda m: (2 - m.z, maximum((m.a + 1) * m.z, 1) <= 5, 0.75),
    "mean": lambda m: (expected(maximum(m.a - m.z, 0)), m.z <= 2),
    "concave mean": lambda m: (expected(minimum(m.a + 2 - m.z, 5)) - 1, m.z <= 2),
}


def started(kind, *, is_partial):
    m, planted = market_split()
    m.z = pyo.Var(bounds=(-5, 20))
    cost, row, *alpha = FURTHER_PARTS[kind](m)
    m.row = UncertainConstraint(expr=row, alpha=alpha[0]) if alpha else pyo.Constraint(expr=row)
    m.goal.expr += cost
    m.x.set_values(planted)
    if not is_partial:
        m.miss.set_values(dict.fromkeys(m.miss, 0))
        m.y.value, m.z.value = 1, 2
    return m


@pytest.mark.parametrize("is_partial", [False, True])
@pytest.mark.parametrize("kind", FURTHER_PARTS)
def test_a_start_settles_what_would_take_hours(kind, is_partial):
    m, solver = started(kind, is_partial=is_partial), pyo.SolverFactory("uncertain")
    assert solver.warm_start_capable()
    assert pyo.check_optimal_termination(solver.solve(m, warmstart=True, timelimit=20))
    assert pyo.value(m.goal) == approx(1, abs=1e-5)


def test_highs_completes_a_start_that_lacks_some_integers():
    m = started("none", is_partial=True)
    for k in range(5):
        m.x[k].value = None
    results = NewSolverFactory("uncertain").solve(m, warmstart_discrete_vars=True, time_limit=120)
    assert results.incumbent_objective == approx(1)


def test_the_values_are_no_start_unless_that_is_asked_for():
    m = started("none", is_partial=False)
    results = pyo.SolverFactory("uncertain").solve(m, node_limit=2)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxEvaluations
    assert results.problem.upper_bound > 1.5


@pytest.mark.parametrize("value", [0, 1, 0.5, -3, float("inf"), None])
def test_a_poor_start_does_no_harm(value):
    m, best = knapsack(3)
    for x in (*m.x.values(), m.y[0]):
        x.set_value(value, skip_validation=True)
    pyo.SolverFactory("uncertain").solve(m, warmstart=True)
    assert pyo.value(m.goal) == approx(best)
