"""Means and variances are answered in any units, with or without bounds, and in any number."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pytest import approx

from pyomo_uncertain import (
    Linear,
    Normal,
    UncertainParam,
    expected,
    maximum,
    minimum,
    solve,
    variance,
)
from tests.field_models import model_of
from tests.helpers import SCIP, needs_scip


def optimum(m, **options):
    result = solve(m, **options)
    assert result.status == "optimal"
    return result.objective


@pytest.mark.parametrize("count", [50, 100, 200])
@pytest.mark.parametrize("least", [0, None])
def test_a_sum_of_many_variances(count, least):
    m, deviations = pyo.ConcreteModel(), np.linspace(1, 4, count)
    m.w = pyo.Var(range(count), bounds=(least, None))
    m.r = UncertainParam(range(count), distribution=lambda m, i: Normal(1, deviations[i]))
    m.whole = pyo.Constraint(expr=sum(m.w.values()) == 1)
    m.risk = pyo.Objective(expr=sum(variance(m.r[i] * m.w[i]) for i in m.w))
    assert optimum(m) == approx(1 / np.sum(deviations**-2.0), rel=1e-6)


@pytest.mark.parametrize("unit", [1e-7, 1, 1e7])
def test_many_newsvendors_under_one_budget(unit):
    """With a demand L(a, b), the stock is a + (b - a)·(1 - λ / price), where λ is the dual."""
    m, rng, each = pyo.ConcreteModel(), np.random.default_rng(0), range(300)
    low, width, price = (
        unit * rng.uniform(1, 9, 300),
        unit * rng.uniform(1, 9, 300),
        rng.random(300),
    )
    price += 2
    stock = low + width * (1 - 1.5 / price)
    m.x, m.dual = pyo.Var(each, bounds=(0, None)), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.d = UncertainParam(each, distribution=lambda m, i: Linear(low[i], low[i] + width[i]))
    m.budget = pyo.Constraint(expr=sum(m.x.values()) <= stock.sum())
    sales = expected(sum(price[i] * minimum(m.x[i], m.d[i]) for i in each))
    m.goal = pyo.Objective(expr=sales, sense=pyo.maximize)
    assert optimum(m) == approx(price @ (stock - (stock - low) ** 2 / (2 * width)), rel=1e-8)
    assert [x.value / unit for x in m.x.values()] == approx(stock / unit, rel=2e-3)
    assert m.dual[m.budget] == approx(1.5, rel=1e-4)


@pytest.mark.parametrize("budget", [1e-9, 1, 1e11, 1e14])
def test_the_least_variance_of_a_budget(budget):
    m = model_of("xy", r="N(0.08,0.2)", s="N(0.04,0.1)")
    m.gain = pyo.Expression(expr=m.r * m.x + m.s * m.y)
    m.whole = pyo.Constraint(expr=m.x + m.y == budget)
    m.enough = pyo.Constraint(expr=expected(m.gain) >= 0.06 * budget)
    m.risk = pyo.Objective(expr=variance(m.gain))
    assert optimum(m) / budget**2 == approx(0.15**2)


@pytest.mark.parametrize("aversion", [1e-9, 1e-3, 1e3, 1e9, 1e15])
@pytest.mark.parametrize("upper", [None, 1e12, 1e18])
def test_a_mean_less_a_variance_where_no_number_gives_the_scale(aversion, upper):
    m = model_of({"x": (0, upper)}, r="N(0.08,0.2)")
    utility = expected(m.r * m.x) - aversion * variance(m.r * m.x)
    m.goal = pyo.Objective(expr=utility, sense=pyo.maximize)
    assert optimum(m) * aversion == approx(0.04)


@pytest.mark.parametrize("unit", [1e-4, 1e-12, 1e8])
def test_a_mean_shortage(unit):
    m = model_of("x", need=f"L({3 * unit},{4 * unit})", rate="LOGN(0.25,0.5)")
    m.row = pyo.Constraint(expr=expected(maximum(m.need - m.rate * m.x, 0)) <= 2.5 * unit)
    m.goal = pyo.Objective(expr=m.x)
    assert optimum(m) / unit == approx(0.69453, rel=1e-5)


def test_a_variance_and_a_mean_of_a_free_variable():
    beliefs = {"a": "L(0,2)", "b": "L(1,2)", "c": "N(3,1)", "d": "L(0,2)", "e": "L(0.5,1.5)"}
    m = model_of({"x": (0, None), "y": (None, None)}, **beliefs)
    m.spread = pyo.Constraint(expr=variance(m.a * m.y - m.b * m.x) <= 46)
    m.excess = pyo.Constraint(expr=expected(maximum(m.c - m.d * m.x + m.e * m.y, 0)) <= 2)
    m.goal = pyo.Objective(expr=3 * m.x + m.y, sense=pyo.maximize)
    assert optimum(m) == approx(70.48404)


def covered(belief, price):
    """Maximise x - price·y, where y keeps the mean excess of ξ·x low."""
    m = model_of("xy", a=belief)
    m.row = pyo.Constraint(expr=expected(maximum(m.a * m.x - m.y, 0)) <= 6)
    m.goal = pyo.Objective(expr=m.x - price * m.y, sense=pyo.maximize)
    return m


@pytest.mark.parametrize(
    ("belief", "price"), [("L(1,2)", 0), ("L(1,2)", 0.49), ("N(1,0.3)", 0), ("LOGN(0,0.4)", 0)]
)
def test_a_ray_that_cuts_never_reach(belief, price):
    assert solve(covered(belief, price)).status == "unbounded"


def test_a_price_just_above_that_of_the_ray():
    # With y = k·x, the row is x·(2 - k)² <= 12, and the best k makes the profit 3·p² / (2·p - 1).
    assert optimum(covered("L(1,2)", 0.51)) == approx(3 * 0.51**2 / 0.02)


@pytest.mark.parametrize("price", [0, 1e-3, 1e-9])
def test_a_limit_on_a_variance_that_can_be_bought(price):
    m = model_of("xyz", a="L(1,2)")
    m.risk = pyo.Constraint(expr=variance(m.a * m.x) <= m.y)
    m.chain = pyo.Constraint(expr=m.y <= m.z)
    m.goal = pyo.Objective(expr=m.x - price * m.z, sense=pyo.maximize)
    result = solve(m)
    right = ("optimal", approx(3 / price)) if price else ("unbounded", None)
    assert (result.status, result.objective) == right


def bought_variance(deviation):
    m = model_of("xy", r=f"N(1,{deviation})")
    m.risk = pyo.Constraint(expr=variance(m.r * m.x) <= m.y)
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    return m


def test_a_curve_is_stopped_by_a_row_that_each_of_its_directions_satisfies():
    m = bought_variance(3e-4)
    m.row = pyo.Constraint(expr=minimum(m.x, m.y - m.x) <= 0)
    assert optimum(m) == approx(1 / 3e-4**2)


def test_a_curve_is_stopped_by_a_disjunct_in_other_units():
    m = bought_variance(1)
    m.choice = Disjunction(expr=[[m.x <= 5], [m.y <= 1e4 * m.x + 5]])
    assert optimum(m) == approx(1e4)
    m = bought_variance(0.01)
    m.choice = Disjunction(expr=[[m.x <= 5], [m.y <= 1e6 * m.x + 5]])
    for options in ({"node_limit": 300}, {"solver": "highs"}):
        result = solve(m, **options)
        assert result.status != "unbounded" and (result.objective or 0) <= 1e10 * (1 + 1e-5)


def test_an_optimum_far_above_the_only_constant():
    m = bought_variance(0.01)
    m.row = pyo.Constraint(expr=m.y <= 1e6 * m.x + 5)
    assert optimum(m) == approx(1e10)


def test_many_variances_of_variables_whose_bounds_stand_for_none():
    m, deviations = pyo.ConcreteModel(), np.linspace(1, 4, 90)
    m.w = pyo.Var(range(90), bounds=(-1e12, 1e12))
    m.r = UncertainParam(range(90), distribution=lambda m, i: Normal(i % 7, deviations[i]))
    m.whole = pyo.Constraint(expr=sum(m.w.values()) == 0)
    parts = (expected(m.r[i] * m.w[i]) - variance(m.r[i] * m.w[i]) for i in m.w)
    m.goal = pyo.Objective(expr=sum(parts), sense=pyo.maximize)
    means, weights = np.arange(90) % 7, deviations**-2.0
    best = weights @ (means - np.average(means, weights=weights)) ** 2 / 4
    assert optimum(m, node_limit=60) == approx(best)  # Each round is one LP, with no sign branches.


@needs_scip
def test_a_nonlinear_mean_whose_kink_is_in_a_tail():
    m = model_of({"x": (1, 6)}, a="L(1.3,1.7)", b="N(7,1)")
    m.row = pyo.Constraint(expr=expected(minimum(m.a * pyo.sqrt(m.x), m.b)) >= 1.75)
    m.goal = pyo.Objective(expr=m.x)
    assert optimum(m, solver=SCIP) == approx(1.3611522, rel=1e-6)  # By quadrature, in SciPy.


def two_routes():
    beliefs = {"a": "L(7,9)", "b": "L(3,7)", "c": "N(3,0.7)", "d": "L(2,7)", "e": "L(4,5)"}
    m = model_of(dict.fromkeys("xyz", (0, 10)), **beliefs)
    best = maximum(m.a * m.x + m.b * m.y, m.c * m.x + m.d * m.y + m.e * m.z)
    m.row = pyo.Constraint(expr=expected(best) >= 78)
    m.goal = pyo.Objective(expr=0.7 * m.x + m.y + 2 * m.z)
    return m


def test_a_nonconvex_mean_of_three_variables():
    assert optimum(two_routes(), node_limit=500) == approx(6.825)


def test_the_variables_bounds_give_a_bound_before_any_lp():
    m = two_routes()
    assert solve(m, node_limit=0).bound == 0
    m.row.deactivate()
    m.goal.expr = expected(maximum(m.a - m.x, 0)) + variance(m.b * m.y) - m.z
    assert solve(m, node_limit=0).bound == approx(-10)
    m.goal.expr = expected(m.a * m.x) - 2 * m.z
    assert solve(m, node_limit=0).bound == -20
    m.z.setub(None)
    assert solve(m, node_limit=0).bound == -np.inf
