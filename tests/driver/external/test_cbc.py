"""`solver=` with CBC, which Pyomo runs as a program and reads from its log."""

import os

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from examples.paper import example_4_1, example_4_2
from pyomo_uncertain import (
    UncertainObjective,
    UncertainParam,
    max_belief,
    minimum,
    solve,
    sweep,
)
from tests.driver.external.installed import CBC, knapsack
from tests.field_models import machines, model_of, newsvendor, standby
from tests.helpers import one_row
from tests.properties import oracle
from tests.properties.random_models import build, random_spec

pytestmark = pytest.mark.skipif(not os.access(CBC, os.X_OK), reason="CBC is not installed")


def cbc(**options):
    return pyo.SolverFactory("cbc", executable=CBC, options=options)


def normal_newsvendor():
    m = model_of("x", d="N(100,20)")
    m.goal = UncertainObjective(expr=9 * minimum(m.x, m.d) - 5 * m.x, sense=pyo.maximize)
    return m


@pytest.mark.parametrize(
    ("model", "value"),
    [
        (example_4_1, -6),
        (newsvendor, 253.333333),
        (normal_newsvendor, 331.826482),
        (machines, 12),
        (standby, 17.871429),
        (lambda: one_row(0.2, (-5, 20)), 10 / 1.4),
        (lambda: one_row(0.2, (None, None)), 10 / 1.4),
    ],
)
def test_cbc_gives_the_right_answer(model, value):
    result = solve(model(), solver=cbc())
    assert (result.status, result.method, result.objective) == ("optimal", "cbc", approx(value))


def test_infeasible_and_unbounded_are_told_apart():
    assert solve(example_4_2(), solver=cbc()).status == "unbounded"
    assert solve(one_row(side=-1), solver=cbc()).status == "infeasible"


def test_a_plan_has_all_its_digits_and_its_dual():
    m = one_row(side=10)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solve(m, solver=cbc())
    assert (m.x.value, m.dual[m.row]) == approx((10 / 2.8, 1 / 2.8), rel=1e-12)


def test_an_sos_leaves_no_duals():
    m = one_row(side=14)
    m.y, m.dual = pyo.Var(range(2), bounds=(0, 9)), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.one = pyo.SOSConstraint(var=m.y, sos=1)
    m.goal.expr += m.y[0] + 2 * m.y[1]
    assert (solve(m, solver=cbc()).objective, len(m.dual)) == (approx(23), 0)


@pytest.mark.parametrize("seed", [2, 10])
@pytest.mark.parametrize("has_sos", [False, True])
def test_small_gains_are_not_skipped(seed, has_sos):
    m, best = knapsack(seed, 1e-6, has_sos=has_sos)
    result = solve(m, solver=cbc())
    assert (result.status, result.objective) == ("optimal", approx(best, abs=1e-6))


@pytest.mark.parametrize("has_sos", [False, True])
@pytest.mark.parametrize("name", ["ratio", "ratioGap"])
def test_its_own_gap_is_kept_and_its_bound_is_right(name, has_sos):
    (m, best), solver = knapsack(2, has_sos=has_sos), cbc(**{name: 0.5})
    result = solve(m, solver=solver, options={"cuts": "off"})
    assert result.status == "feasible"
    assert result.objective <= best + 1e-9 and best <= result.bound < 1.2 * best
    assert dict(solver.options) == {name: 0.5}


def test_a_limit_before_the_first_plan():
    rng, m = np.random.default_rng(1), pyo.ConcreteModel()
    weights = rng.integers(0, 100, (6, 50))
    sides = (weights @ rng.integers(0, 2, 50)).tolist()
    m.x, m.a = pyo.Var(range(50), within=pyo.Binary), UncertainParam(distribution="L(1,3)")
    m.rows = pyo.Constraint(
        range(6), rule=lambda m, k: pyo.sum_product(weights[k], m.x) == sides[k]
    )
    m.goal = UncertainObjective(expr=m.a * sum(m.x.values()))
    result = solve(m, solver=cbc(), time_limit=0.5)
    assert (result.status, result.objective) == ("time_limit", None)
    assert "one of its limits" in solve(m, solver=cbc(maxNodes=1)).message


def test_a_model_that_cbc_cannot_take():
    m = one_row()
    m.disc = pyo.Constraint(expr=m.x**2 <= 9)
    result = solve(m, solver=cbc())
    assert (result.status, m.x.value) == ("error", None)
    assert "disc" in result.message


def test_sweep_max_belief_and_tee(capfd):
    m = one_row(bounds=(4, None))
    assert [each.objective for each in sweep(m, [0.5, 0.9], solver=cbc())] == [approx(5), None]
    assert max_belief(m, solver=cbc()).alpha == approx(0.75, abs=1e-5)
    assert not capfd.readouterr().out
    solve(one_row(), solver=cbc(), tee=True)
    assert "CBC" in capfd.readouterr().out


@pytest.mark.parametrize("seed", range(6))
def test_a_stop_at_our_gap_is_optimal(seed):
    m, best = knapsack(seed)
    result = solve(m, solver=cbc(), gap=0.02)
    assert (result.status, result.objective) == ("optimal", approx(best, rel=0.02))
    assert result.bound >= best - 1e-6


@pytest.mark.parametrize("seed", [110, 454])
def test_an_unbounded_model_that_cbc_calls_infeasible(seed):
    spec = random_spec(seed)
    assert solve(build(spec), solver=cbc()).status == oracle.solve(spec)[0] == "unbounded"
