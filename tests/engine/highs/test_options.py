"""No option of HiGHS makes a status false."""

import random

import highspy
import pyomo.environ as pyo
import pytest

from benchmarks.concave import family_model
from pyomo_uncertain import ModelError, solve
from tests.helpers import METHODS
from tests.properties import oracle
from tests.properties.compare import assert_agrees
from tests.properties.random_models import build, random_spec

SWAYING = [
    {"user_bound_scale": -1},
    {"user_bound_scale": 3},
    {"user_objective_scale": 2},
    {"user_objective_scale": -20},
    {"dual_feasibility_tolerance": 0.1},
    {"primal_feasibility_tolerance": 0.5},
    {"mip_feasibility_tolerance": 0.3},
    {"kkt_tolerance": 0.1},
    {"solver": "ipm", "run_crossover": "off"},
    {"allow_unbounded_or_infeasible": True},
]


@pytest.mark.parametrize("method", METHODS[:3])
@pytest.mark.parametrize("options", SWAYING[:4], ids=str)
def test_a_model_that_highs_scales_keeps_its_optimum(options, method):
    result = solve(family_model((6, 3, 3), 7), method=method, options=options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-89.585007))


@pytest.mark.parametrize("seed", range(700, 730))
def test_random_models_keep_their_answers(seed):
    spec = random_spec(seed)
    expected, m = oracle.solve(spec), build(spec)
    for options in SWAYING:
        result = solve(m, method=("auto", "branch")[seed % 2], options=options)
        assert_agrees((result.status, result.objective), expected, str(options))


def test_a_loose_dual_tolerance_does_not_hide_a_ray():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.row = pyo.Constraint(expr=m.x - m.y <= 1)
    m.goal = pyo.Objective(expr=0.97 * m.y - m.x)
    options = {"dual_feasibility_tolerance": 0.1, "presolve": "off"}
    assert solve(m, options=options).status == "unbounded"


def knapsack(seed=0, count=30):
    """(model, the most that it can hold), by dynamic programming."""
    rng = random.Random(seed)
    weights = [rng.randint(20, 60) for _ in range(count)]
    worth = [100 * weight + rng.randint(0, 300) for weight in weights]
    most = [0] * (sum(weights) // 2 + 1)
    for weight, value in zip(weights, worth, strict=True):
        most = [max(v, most[w - weight] + value) if w >= weight else v for w, v in enumerate(most)]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count), within=pyo.Binary)
    m.fits = pyo.Constraint(expr=pyo.sum_product(weights, m.x, index=m.x) <= len(most) - 1)
    m.goal = pyo.Objective(expr=pyo.sum_product(worth, m.x, index=m.x), sense=pyo.maximize)
    return m, most[-1]


@pytest.mark.parametrize("seed", range(4))
def test_the_gap_is_relative_to_the_objective_with_its_offset(seed):
    m, most = knapsack(seed)
    m.goal.expr += 5 - most
    result = solve(m, gap=0.01)
    assert (result.status, result.objective) == ("optimal", 5) and result.gap <= 0.01


def test_the_gap_of_the_call_holds_against_an_option():
    m, most = knapsack()
    loose = {"mip_rel_gap": 0.5}
    assert solve(m, options=loose).gap > 1e-4
    for gap in (1e-9, 1e-6):
        assert solve(m, gap=gap, options=loose).objective == most
    solver = pyo.SolverFactory("uncertain", options=loose)
    problem = solver.solve(m, gap=1e-9).problem
    assert (problem.lower_bound, problem.upper_bound) == pytest.approx((most, most))
    solver = pyo.SolverFactory("uncertain", options={"gap": 1e-9})
    problem = solver.solve(m, options=loose).problem
    assert problem.upper_bound > problem.lower_bound + 1


def test_a_limit_of_highs_is_reported_as_what_it_is():
    m, most = knapsack()
    result = solve(m, options={"mip_max_improving_sols": 1})
    assert result.status == "interrupted" and "mip_max_improving_sols = 1" in result.message
    assert result.objective < most <= result.bound


def numeric_options():
    options = highspy.HighsOptions()
    defaults = {name: getattr(options, name) for name in dir(options) if name[0] != "_"}
    quiet = ("log", "write", "debug", "analysis", "threads", "concurrency")
    return {
        name: default
        for name, default in defaults.items()
        if not isinstance(default, str) and not any(word in name for word in quiet)
    }


@pytest.mark.parametrize(("name", "default"), numeric_options().items())
def test_no_value_of_any_option_makes_a_status_false(name, default):
    values = {bool: [not default], int: [1, 4], float: [0.4]}[type(default)]
    m = family_model((5, 2, 2), 3)
    m.x["x1"].domain = m.x["x2"].domain = pyo.Integers
    optimum = solve(m).objective
    for value in values:
        try:
            result = solve(m, options={name: value})
        except ModelError as error:
            assert name in str(error)
            continue
        assert result.status not in ("infeasible", "unbounded") and result.bound <= optimum + 1e-6
        assert result.status != "optimal" or result.objective == pytest.approx(
            optimum, rel=0.4 if name == "mip_rel_gap" else 2e-6
        )
