"""maximum, minimum and the measures, as parts of Pyomo's expressions."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr import MaxExpression, identify_variables, replace_expressions
from pytest import approx

from pyomo_uncertain import (
    Linear,
    TailValueAtRisk,
    UncertainObjective,
    distribution_of,
    entropy,
    expected,
    maximum,
    minimum,
    quantile,
    solve,
    variance,
)
from tests.field_models import ladder, model_of, newsvendor, portfolio
from tests.helpers import printed, refusal


def test_the_parts_may_come_in_any_iterable():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([7, 8], initialize={7: 1, 8: 2})
    for parts in (
        m.x,
        m.x.values(),
        (x for x in m.x.values()),
        dict(m.x),
        np.array([*m.x.values()]),
    ):
        assert pyo.value(maximum(parts)) == 2
    assert pyo.value(minimum(m.x[7], np.float64(3), m.x[8])) == 1
    assert maximum(1, 2.5) == 2.5
    assert maximum(m.x[7]) is m.x[7]


def test_bad_parts_are_refused():
    m = portfolio()
    refusal(lambda: maximum([]), "maximum", "no parts")
    refusal(lambda: minimum(m.x, 0), "minimum", "x[i]")
    refusal(lambda: maximum(m.x[0], "1"), "no single value")
    refusal(lambda: expected(m.x[0] <= 1), "expected", "no single value")
    refusal(lambda: expected(Linear(1, 2)), "UncertainParam")
    refusal(lambda: quantile(m.gain, 90), "quantile", "did you mean 0.9")


def test_a_maximum_of_params_can_be_a_bound():
    m = model_of("x")
    m.p = pyo.Param(initialize=2, mutable=True)
    m.x.setub(maximum(m.p, 3))
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    assert solve(m).objective == 3
    m.p = 4
    assert solve(m).objective == 4


def test_pyomos_own_maximum_is_read_alike():
    m = newsvendor()
    m.goal.expr = 4 * m.x - 9 * MaxExpression((m.x - m.d, 0))
    assert solve(m).objective == approx(253.333333)


def test_measures_are_evaluated_inside_any_expression():
    m = model_of({"x": (0, 9)}, d="L(0,10)")
    m.x.value, m.level = 4, pyo.Param(initialize=0.9, mutable=True)
    sold = minimum(m.x, m.d)
    assert pyo.value(2 * expected(sold) + m.x) == approx(2 * 3.2 + 4)
    assert pyo.value(variance(sold)) == approx(64 / 30 + 9.6 - 3.2**2)
    assert pyo.value(entropy(m.x**2 * m.d)) == approx(16 * 5)
    worst = quantile(m.d - m.x, m.level)
    m.level = 0.7
    assert pyo.value(worst) == approx(3)
    m.x.value = None
    assert pyo.value(worst, exception=False) is None


def test_pyomo_sees_and_replaces_the_variables_of_a_measure():
    m = model_of("xy", d="L(0,10)")
    m.inner = pyo.Expression(expr=m.d * m.x)
    mean = expected(m.inner)
    m.inner.expr = m.d * m.y
    assert [x.name for x in identify_variables(mean)] == ["y"]
    assert pyo.value(replace_expressions(mean, {id(m.y): 3})) == 15
    assert str(m.inner.expr) == "d*y"


@pytest.mark.parametrize("copied", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_keeps_the_measures_and_is_its_own(copied):
    m = portfolio()
    twin = copied(m)
    m.r[1].distribution = 5
    assert solve(twin).objective == approx(0.00582585, abs=1e-8)
    assert m.x[0].value is None
    assert "variance(" in printed(twin)


def test_a_deep_network_can_be_cloned_printed_and_evaluated():
    m = ladder(400)
    m.goal = pyo.Objective(expr=expected(m.finish[-1]))
    twin = m.clone()
    for variable in twin.component_data_objects(pyo.Var):
        variable.value = 0
    assert pyo.value(twin.goal) == approx(400 * (7 / 3))
    twin.other = UncertainObjective(expr=twin.finish[-1])
    assert printed(twin).count("maximum(") == 2


@pytest.mark.parametrize("way", ["highs", "appsi_highs", "lp", "nl", "mps"])
def test_other_solvers_and_writers_raise(way, tmp_path):
    m = portfolio()
    m.goal.expr = m.x[0]
    run = (
        pyo.SolverFactory(way).solve if "highs" in way else lambda m: m.write(f"{tmp_path}/m.{way}")
    )
    if way in ("lp", "nl"):
        refusal(lambda: run(m), "expected", "uncertain.crisp")
    else:  # Pyomo's older walker stops at a node that it does not know.
        with pytest.raises(ValueError, match="Unexpected expression"):
            run(m)


def test_the_distribution_of_a_plan():
    m = newsvendor()
    m.x.value = 70
    profit = distribution_of(m.goal.expr)
    m.x.value = 0
    assert profit.ppf([0, 1 / 6, 0.9]) == approx([100, 190, 280])
    assert profit.cdf(190) == approx(1 / 6)
    assert profit.mean() == approx(250)
    assert pickle.loads(pickle.dumps(profit)).mean() == approx(250)
    assert "d" in repr(profit)
    assert distribution_of(m.x + 2) == Linear(2, 2)
    m.x.value = None
    refusal(lambda: distribution_of(m.goal.expr), "x has no value")


def test_a_distribution_of_an_expression_is_one_like_any_other():
    m = model_of("x", price="L(8,12)", crop="L(40,70)", margin=None)
    m.margin.distribution = distribution_of((m.price - 5) * m.crop)
    m.x.setub(1)
    m.goal = UncertainObjective(
        expr=m.margin * m.x, sense=pyo.maximize, criterion=TailValueAtRisk(0.5)
    )
    assert solve(m).objective == approx(120 + 250 / 4 + 120 / 12)
