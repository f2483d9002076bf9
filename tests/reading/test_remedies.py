"""Each refusal gives advice. These tests follow it, and arrive at the right answer."""

import pyomo.environ as pyo
import pytest
from pyomo.contrib.piecewise import PiecewiseLinearFunction
from pyomo.dae import ContinuousSet, DerivativeVar, Integral
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port
from pytest import approx

from pyomo_uncertain import UncertainConstraint, UncertainParam, belief, expected, maximum, solve
from tests.field_models import model_of
from tests.helpers import one_row, refusal


def either():
    """Maximise x with ξ·x <= 14 in a, which gives 5, or else with x <= 3 in b."""
    m = model_of({"x": (0, 20)}, xi="L(1,3)")
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    m.a, m.b = Disjunct(), Disjunct()
    m.a.row = UncertainConstraint(expr=m.xi * m.x <= 14, alpha=0.9)
    m.b.row = pyo.Constraint(expr=m.x <= 3)
    m.choice = Disjunction(expr=[m.a, m.b])
    return m


def solved_as_advised(m, transformation, **options):
    refusal(lambda: solve(m), f"'{transformation}'")
    pyo.TransformationFactory(transformation).apply_to(m, **options)
    return solve(m).objective


@pytest.mark.parametrize("is_in_disjunct", [False, True])
@pytest.mark.parametrize(("most", "best"), [(1, 3), (2, 5)])
def test_a_logical_constraint(is_in_disjunct, most, best):
    m = either()
    m.y = pyo.BooleanVar(range(3))
    needs = pyo.land(m.y[0], m.y[1], pyo.atmost(most, m.y))
    if is_in_disjunct:
        m.a.logic = pyo.LogicalConstraint(expr=needs)
    else:
        m.logic = pyo.LogicalConstraint(expr=m.a.indicator_var.implies(needs))
    assert solved_as_advised(m, "contrib.logical_to_disjunctive") == approx(best)


def test_a_piecewise_function_beside_an_uncertain_disjunct():
    m = either()
    m.f = PiecewiseLinearFunction(points=[0, 4, 20], function=lambda x: x * x)
    m.cap = pyo.Constraint(expr=m.f(m.x) <= 14)
    assert solved_as_advised(m, "contrib.piecewise.inner_repn_gdp", targets=m.f) == approx(3.5)


def test_a_complementarity():
    m = either()
    m.y = pyo.Var(bounds=(1, 2))
    m.pair = Complementarity(expr=complements(m.x >= 1, m.y >= 0))
    assert solved_as_advised(m, "mpec.simple_disjunction") == approx(1)


def test_an_arc():
    m = one_row()
    m.y = pyo.Var(bounds=(1, 2))
    m.source, m.sink = Port(initialize={"flow": m.x}), Port(initialize={"flow": m.y})
    m.arc = Arc(source=m.source, destination=m.sink)
    assert solved_as_advised(m, "network.expand_arcs") == approx(2)


def test_a_derivative_and_an_integral():
    m = one_row()
    m.t = ContinuousSet(bounds=(0, 1))
    m.level = pyo.Var(m.t)
    m.level[0].fix(0)
    m.rate = DerivativeVar(m.level)
    m.filling = pyo.Constraint(m.t, rule=lambda m, t: m.rate[t] == m.x)
    m.area = Integral(m.t, wrt=m.t, rule=lambda m, t: m.level[t])
    m.cap = pyo.Constraint(expr=m.area <= 1)
    assert solved_as_advised(m, "dae.finite_difference", nfe=4) == approx(2)


def test_an_sos_in_a_disjunct():
    m = either()
    m.v = pyo.Var([1, 2], bounds=(0, 4))
    m.supply = pyo.Constraint(expr=m.x <= m.v[1] + m.v[2])
    m.a.one = pyo.SOSConstraint(var=m.v, sos=1)
    refusal(lambda: solve(m, solver="appsi_highs"), "a.one", "inner Disjunction")
    m.a.one.deactivate()
    m.a.inner = Disjunction(expr=[[m.v[1] == 0], [m.v[2] == 0]])
    assert solve(m).objective == approx(4)


def shop():
    m = model_of(["buy", "stock"], d="L(90,110)")
    m.goal = pyo.Objective(expr=m.buy)
    return m


@pytest.mark.parametrize("options", [{"alpha": 0.9}, {}], ids=["uncertain", "plain"])
@pytest.mark.parametrize(
    "balance",
    [
        lambda m: m.buy == m.d + m.stock,
        lambda m: m.buy == maximum(m.d, 95) + m.stock,
        lambda m: (0, m.buy - m.d - m.stock, 0),
        lambda m: (m.d, m.buy - m.stock, m.d),
    ],
)
def test_every_refusal_of_an_uncertain_balance_advises_an_expression(balance, options):
    m = shop()
    m.buy.value = m.stock.value = 0
    m.balance = (UncertainConstraint if options else pyo.Constraint)(rule=balance, **options)
    crisp = pyo.TransformationFactory("uncertain.crisp")
    for action in (solve, crisp.create_using, lambda m: belief(m.balance)):
        refusal(lambda: action(m), "balance is an equality", "pyo.Expression", "stock >= 0")  # noqa: B023


def test_the_three_remedies_for_an_uncertain_balance():
    m = shop()
    m.left = pyo.Expression(expr=m.buy - m.d)
    m.enough = UncertainConstraint(expr=m.left >= 0, alpha=0.9)
    assert solve(m).objective == approx(108)
    m.enough.set_value(m.buy >= m.d + m.stock)
    assert solve(m).objective == approx(108)
    m.enough.deactivate()
    m.on_average = pyo.Constraint(expr=m.buy == expected(m.d) + m.stock)
    assert solve(m).objective == approx(100)


@pytest.mark.parametrize("kind", [pyo.Param, UncertainParam])
@pytest.mark.parametrize("rule", [lambda m, i: m.xi * 2.5, lambda m, i: maximum(2.5 * m.xi, i)])
def test_a_quantity_that_is_computed_from_uncertain_data(kind, rule):
    m = one_row()
    refusal(lambda: m.add_component("wrong", kind([1], initialize=rule)), "pyo.Expression")
    m.del_component("wrong")
    m.hours = pyo.Expression([1], rule=rule)
    m.row.set_value(m.hours[1] * m.x <= 14)
    assert solve(m).objective == approx(2)


def test_a_param_as_a_distribution():
    m = one_row(side=14)
    m.p = pyo.Param(initialize=7, mutable=True)
    refusal(lambda: setattr(m.xi, "distribution", m.p), "xi got a Pyomo expression", "pyo.value")
    m.xi.distribution = pyo.value(m.p)
    assert solve(m).objective == approx(2)
