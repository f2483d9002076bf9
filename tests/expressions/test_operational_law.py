"""Models that are not affine in ξ, with answers from quadrature, brute force or a closed form."""

import math

import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy.integrate import quad

from pyomo_uncertain import (
    UncertainConstraint,
    UncertainObjective,
    ValueAtRisk,
    distribution_of,
    entropy,
    expected,
    maximum,
    minimum,
    quantile,
    solve,
    sweep,
    variance,
)
from tests.field_models import machines, model_of, newsvendor, portfolio, standby
from tests.helpers import METHODS, refusal


def optimum(model, **options):
    result = solve(model, **options)
    assert result.status == "optimal"
    assert result.gap <= 1e-6
    assert pyo.value(model.goal) == approx(result.objective, rel=1e-9, abs=1e-12)
    assert set(result.values) <= {x.name for x in model.component_data_objects(pyo.Var)}
    return result.objective


@pytest.mark.parametrize("multiplied_out", [False, True])
@pytest.mark.parametrize(
    ("measure", "value"), [(lambda f: quantile(f, 0.1), 146.2), (expected, 285)]
)
def test_price_times_yield(multiplied_out, measure, value):
    m = model_of({"x": (0, 1)}, price="L(8,12)", crop="L(40,70)")
    margin = (m.price - 5) * m.crop * m.x
    if multiplied_out:
        margin = m.price * m.crop * m.x - 5 * m.crop * m.x
    m.goal = pyo.Objective(expr=measure(margin), sense=pyo.maximize)
    assert optimum(m) == approx(value)


@pytest.mark.parametrize("method", METHODS)
def test_a_quotient(method):
    m = model_of("x", xi="L(2,4)")
    m.row = UncertainConstraint(expr=m.x / m.xi <= 10, alpha=0.9)
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    assert optimum(m, method=method) == approx(22)


def test_a_present_value():
    m = model_of(r="L(0.02,0.10)")
    worth = sum(100 / (1 + m.r) ** k for k in (1, 2, 3))
    assert pyo.value(quantile(worth, 0.1)) == approx(252.229914, abs=1e-6)
    assert pyo.value(expected(worth)) == approx(267.712563, abs=1e-6)
    assert distribution_of(worth).cdf(252.229914) == approx(0.1, abs=1e-7)


@pytest.mark.parametrize(
    ("demand", "profit", "order"),
    [("Z(50,80,150)", 253.333333, 76.6667), ("N(100,20)", 331.826482, 97.5395)],
)
def test_the_newsvendor(demand, profit, order):
    m = newsvendor(demand)
    assert optimum(m) == approx(profit, abs=1e-6)
    assert m.x.value == approx(order, abs=5e-3)


def test_excess_and_shortage_need_a_mean_each():
    m = model_of("x", d="Z(50,80,150)")
    excess, shortage = maximum(m.x - m.d, 0), maximum(m.d - m.x, 0)
    m.goal = pyo.Objective(expr=expected(excess) + 4 * expected(shortage))
    assert optimum(m) == approx(46)
    assert m.x.value == approx(122, abs=5e-3)
    m.goal.expr = expected(excess + 4 * shortage)
    words = "goal", "uncertain d", "maximum(x - d, 0)", "maximum(d - x, 0)", "expected(...)"
    refusal(lambda: solve(m), *words)


@pytest.mark.parametrize("method", ["auto", "branch", "milp"])
def test_machine_scheduling(method):
    assert optimum(machines(), method=method) == approx(12)


def test_standby_parts():
    m = standby()
    assert optimum(m) == approx(17.871429, abs=1e-6)
    assert [n.value for n in m.n.values()] == [4, 4, 3]


def test_the_portfolio_of_least_variance():
    m = portfolio()
    assert optimum(m) == approx(0.00582585, abs=1e-8)
    assert [x.value for x in m.x.values()] == approx([4 / 7, 3 / 7, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("measure", "distribution", "value"),
    [
        (entropy, "L(2,7)", 2.5),
        (entropy, "Z(1,2,5)", 2),
        (entropy, "N(3,2)", 2 * math.pi / math.sqrt(3)),
        (variance, "Z(1,2,5)", 17 / 12),
    ],
)
def test_entropy_and_variance_of_one_parameter(measure, distribution, value):
    m = model_of({"x": (1, 2)}, xi=distribution)
    assert pyo.value(measure(m.xi)) == approx(value, rel=1e-10)
    m.goal = pyo.Objective(expr=measure(m.xi * m.x))
    assert optimum(m) == approx(value, rel=1e-9)


def far_shortage(stock):
    """The mean of max(d - stock, 0) for d = Lognormal(0, 1), whose tail is 1 / (1 + d**k)."""
    k = math.pi / 3**0.5
    mean, _ = quad(lambda u: math.exp(u) / (1 + math.exp(k * u)), math.log(stock), 99)
    return mean


def test_the_sign_of_a_mean_counts_its_far_tail():
    m = model_of({"x": (3000, 4000), "y": (0, 100)}, d="LOGN(0,1)", a="L(1,3)")
    g = 1e4 * expected(maximum(m.d - m.x, 0)) - 7
    m.row, m.goal = UncertainConstraint(expr=m.a * g <= m.y, alpha=0.9), pyo.Objective(expr=m.y)
    result = solve(m)
    assert (result.status, result.objective) == (
        "optimal",
        approx(2.8 * (1e4 * far_shortage(4000) - 7)),
    )


def test_the_sign_of_a_far_quantile():
    m = model_of({"x": (1, 1.01)}, d="N(10,1)", a="L(1,3)")
    m.goal = UncertainObjective(
        expr=m.a * (quantile(m.d * m.x, 1 - 1e-9) - 19), criterion=ValueAtRisk(0.9)
    )
    assert solve(m).objective == approx(2.8 * (3**0.5 / math.pi * math.log(1e9) - 9))


def test_a_mean_that_all_but_vanishes_at_the_first_point():
    m = model_of(
        {"x": (0, 3), "y": (0, 3), "z": (1, 3), "w": (-2, 2)},
        a="L(2.1,3.9)",
        b="LOGN(1.44,0.1)",
        c="LOGN(0.53,0.3)",
        d="Z(3.5,4.2,4.9)",
        e="L(1.8,3.8)",
    )
    for x in (m.x, m.y, m.z, m.w):
        x.domain = pyo.Integers
    m.goal = UncertainObjective(expr=minimum(m.b * m.y, m.e * m.z) + 1.5 * m.x)
    m.mean = pyo.Constraint(expr=expected(maximum(m.c * m.y + 1.5 - m.b * m.x, m.w)) <= 2.01371)
    m.low = UncertainConstraint(expr=minimum(m.e * m.w + 1.5, m.a * m.y) >= -1.01371, alpha=0.5)
    high = maximum(minimum(m.e * m.y, m.c * m.z) + m.a, m.d * m.x, 1.5)
    m.high = UncertainConstraint(expr=high >= 7.08629, alpha=0.5)
    assert [each.objective for each in sweep(m, [0.22, 0.85])] == approx([3, 3])
