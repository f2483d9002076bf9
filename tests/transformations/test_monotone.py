"""Nonlinear functions that are monotone on the range of their argument, though not everywhere."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from pyomo_uncertain import (
    Linear,
    UncertainConstraint,
    belief,
    expected,
    maximum,
    minimum,
    quantile,
    solve,
)
from pyomo_uncertain.theory import elementary
from tests.field_models import model_of
from tests.helpers import SCIP, needs_scip, one_row, refusal


@needs_scip
@pytest.mark.parametrize(
    ("row", "sense", "best"),
    [
        (lambda m: (maximum(m.x, m.y) - 10) ** 2 >= 36, pyo.maximize, 8),
        (lambda m: pyo.cos(maximum(m.x, m.y) / 4) >= math.cos(1), pyo.maximize, 8),
        (lambda m: minimum(m.x, m.y) ** 2 >= 9, pyo.minimize, 6),
        (lambda m: minimum(m.x, m.y) * minimum(m.x, 2 * m.y) >= 9, pyo.minimize, 6),
    ],
)
def test_a_maximum_cannot_escape_to_where_its_function_turns(row, sense, best):
    m = model_of({"x": (0, 10), "y": (0, 10)})
    m.goal, m.row = pyo.Objective(expr=m.x + m.y, sense=sense), pyo.Constraint(rule=row)
    crisp = pyo.TransformationFactory("uncertain.crisp").create_using(m)
    pyo.SolverFactory(SCIP).solve(crisp, options={"display/verblevel": 0})
    assert crisp.x.value + crisp.y.value == approx(best, rel=1e-4)
    result = solve(m, solver=SCIP)
    assert (result.status, result.objective) == ("optimal", approx(best, rel=1e-4))


# Each function, the start of an interval of length 0.9, and the function's direction on it.
MONOTONE = [
    *(("sin", 0, 1), ("sin", math.pi / 2, -1), ("cos", 0, -1), ("cos", math.pi, 1)),
    *(("tan", 0, 1), ("tan", 2, 1), ("sinh", -0.5, 1), ("cosh", 0, 1), ("cosh", -1, -1)),
    *(("tanh", -0.5, 1), ("asin", 0, 1), ("acos", -1, -1), ("atan", -0.5, 1)),
    *(("asinh", -0.5, 1), ("acosh", 1, 1), ("atanh", 0, 1)),
]


@needs_scip
def test_the_cosine_of_a_variable_and_an_uncertain_angle():
    m = one_row(bounds=(0, 2), distribution="L(0,0.5)")
    m.row.set_value(pyo.cos(m.x + m.xi) >= 0.5)
    result = solve(m, solver=SCIP)
    assert (result.status, result.objective) == ("optimal", approx(math.pi / 3 - 0.45, abs=1e-5))
    m.x.setub(4)
    refusal(lambda: solve(m, solver=SCIP), "cos(x + xi) may both rise and fall")


@pytest.mark.parametrize(("name", "start", "direction"), MONOTONE)
def test_the_crisp_row_takes_the_unfavourable_end(name, start, direction):
    m = one_row(bounds=(0, 0.4), distribution=Linear(start, start + 0.5))
    m.x.value = 0.2
    right = getattr(math, name)(0.2 + start + (0.45 if direction > 0 else 0.05))
    m.row.set_value(getattr(pyo, name)(m.x + m.xi) <= right)
    assert belief(m.row) == approx(0.9)
    crisp = pyo.TransformationFactory("uncertain.crisp").create_using(m)
    assert crisp.row_crisp.uslack() == approx(0, abs=1e-12)


@pytest.mark.parametrize(("name", "start", "direction"), MONOTONE)
def test_a_function_of_uncertain_data_alone_is_a_coefficient(name, start, direction):
    m, function = one_row(distribution=Linear(start, start + 0.9)), getattr(math, name)
    coefficient = 3 + getattr(pyo, name)(m.xi)
    worst = 3 + function(start + (0.81 if direction > 0 else 0.09))
    m.row.set_value(coefficient * m.x <= 14)
    assert solve(m).objective == approx(14 / worst)
    assert pyo.value(quantile(coefficient, 0.9)) == approx(worst)
    mean = 3 + np.mean([function(start + 0.9 * (k + 0.5) / 5000) for k in range(5000)])
    assert pyo.value(expected(coefficient)) == approx(mean, rel=1e-6)


@pytest.mark.parametrize("name", elementary.FUNCTIONS)
def test_the_intervals_hold_every_value_and_slope(name):
    function, rng = elementary.FUNCTIONS[name], np.random.default_rng(0)
    for _ in range(200):
        span = tuple(np.sort(rng.uniform(*np.clip(function.domain, -8, 8), 2)).tolist())
        u = np.linspace(*span, 200)
        values = function.values(u)
        for (low, high), found in (
            (elementary.range_of(name, span), values),
            (elementary.slope_of(name, span), np.diff(values) / np.diff(u)),
        ):
            assert low - 1e-7 <= found.min() and found.max() <= high + 1e-7


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (pyo.sin, "sin(xi) may both rise and fall"),
        (pyo.tan, "domain of tan"),
        (pyo.asin, "domain of asin"),
    ],
)
def test_a_function_that_turns_or_is_undefined_is_refused(function, words):
    m = one_row()
    m.row.set_value(function(m.xi) * m.x <= 14)
    refusal(lambda: solve(m), "row", words, "narrow the distribution of xi")
    m.xi.distribution = Linear(0, 1)
    assert solve(m).objective == approx(14 / function(0.9))


@pytest.mark.parametrize("function", [pyo.ceil, pyo.floor])
@pytest.mark.parametrize("options", [{}, {"solver": "appsi_highs"}])
def test_a_step_is_refused_because_it_jumps(function, options):
    m = one_row(bounds=(0, 20))
    m.row.set_value(function(m.xi * m.x) <= 14.5)
    refusal(lambda: solve(m, **options), "row", function.__name__, "jumps", "integer variable")


def test_an_integer_variable_stands_for_a_ceil():
    m = one_row(bounds=(0, 20))
    m.row.deactivate()
    m.n = pyo.Var(within=pyo.Integers, bounds=(0, 14.5))
    m.rounded_up = UncertainConstraint(expr=m.n >= m.xi * m.x, alpha=0.9)
    assert solve(m).objective == approx(5)


@pytest.mark.parametrize(
    ("ends", "function"),
    [
        ((0, math.pi / 2), lambda xi: 1 / pyo.cos(xi)),
        ((0, 90), lambda xi: 1 / pyo.cos(xi * math.pi / 180)),
        ((3 * math.pi / 2, 2 * math.pi), lambda xi: 1 / pyo.cos(xi)),
        ((math.pi, 3 * math.pi / 2), lambda xi: -1 / pyo.sin(xi)),
        ((math.pi, 3 * math.pi / 2), pyo.tan),
    ],
)
def test_a_pole_at_the_end_of_a_range_is_not_rounded_away(ends, function):
    m = model_of({"x": (0, 100)}, xi=Linear(*ends))
    m.goal = pyo.Objective(expr=m.x)
    m.mean = pyo.Constraint(expr=m.x >= expected(function(m.xi)))
    refusal(lambda: solve(m), "mean")
    m.mean.deactivate()
    m.worst = UncertainConstraint(expr=m.x >= function(m.xi), alpha=1)
    refusal(lambda: solve(m), "worst")


def test_a_zero_at_the_end_of_a_range_has_a_root():
    m = model_of("x", xi=Linear(3 * math.pi / 2, 2 * math.pi))
    mean = math.gamma(0.75) / math.gamma(1.25) / math.sqrt(math.pi)
    assert pyo.value(expected(pyo.sqrt(pyo.cos(m.xi)))) == approx(mean)


def test_a_tiny_angle_keeps_its_sine():
    m = model_of("x", xi=Linear(1e-14, 3e-14))
    assert pyo.value(expected(1 / pyo.sin(m.xi))) == approx(math.log(3) / 2e-14)
