import math

import pyomo.environ as pyo
import pytest
from pyomo.dae import ContinuousSet, DerivativeVar

from pyomo_uncertain import UncertainConstraint, UncertainParam, solve
from tests.helpers import METHODS, interval, one_row, printed, refusal


def two_variables():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, 3))
    m.xi = UncertainParam(distribution=interval(1, 2))
    m.p = pyo.Param(initialize=2, mutable=True)
    m.fixed = pyo.Var(initialize=2)
    m.fixed.fix()
    m.difference = pyo.Expression(expr=m.x - m.y)
    m.twice = pyo.Expression(expr=2 * m.xi)
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    return m


SPELLINGS = [
    lambda m: m.xi * m.x - m.xi * m.y <= 2,
    lambda m: m.xi * (m.x - m.y) <= 2,
    lambda m: m.xi * m.y + 2 >= m.x * m.xi,
    lambda m: -2 <= (m.y - m.x) * m.xi,  # noqa: SIM300
    lambda m: (2 + m.xi) * (m.x - m.y) - 2 * m.difference <= m.p,
    lambda m: m.twice * m.difference / 4 <= 1,
    lambda m: m.difference * m.twice / (m.p + m.fixed) <= 1,
    lambda m: m.fixed * m.xi * m.x - m.y * m.fixed * m.xi <= m.fixed**2,
    lambda m: m.xi ** (m.p - 1) * m.difference ** (m.fixed - 1) <= pyo.sqrt(2 * m.p),
    lambda m: pyo.Expr_if(m.p >= 1, m.xi * m.difference, m.x * m.y) <= 2,
    lambda m: (m.p - 2) * m.x * m.y + m.xi * m.difference <= 2,
    lambda m: (None, m.xi * m.difference, 2),
    lambda m: (-math.inf, m.xi * m.difference + m.xi, 2 + m.xi),
    lambda m: -(m.xi * m.difference) >= -2,
]


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("method", METHODS)
def test_every_spelling_collects_like_terms(spelling, method):
    m = two_variables()
    m.row = UncertainConstraint(expr=spelling(m), alpha=0.75)
    assert solve(m, method=method).objective == pytest.approx(4)


@pytest.mark.parametrize(("alpha", "status"), [(0.7, "optimal"), (0.8, "infeasible")])
@pytest.mark.parametrize("method", METHODS)
def test_a_row_or_a_model_may_have_no_variable(alpha, status, method):
    m = pyo.ConcreteModel()
    m.xi = UncertainParam(distribution="L(1,3)")
    m.row = UncertainConstraint(expr=m.xi >= 1.5, alpha=alpha)
    m.goal = pyo.Objective(expr=7)
    result = solve(m, method=method)
    assert (result.status, result.objective) == (status, 7 if status == "optimal" else None)


def uncertain(relation, alpha=0.9):
    return lambda m: m.add_component("bad", UncertainConstraint(expr=relation(m), alpha=alpha))


def plain(relation):
    return lambda m: m.add_component("bad", pyo.Constraint(expr=relation(m)))


def using(distribution, alpha=0.9):
    def change(m):
        m.eta = UncertainParam(distribution=distribution)
        m.bad = UncertainConstraint(expr=m.eta * m.x <= 1, alpha=alpha)

    return change


def bad_level(m):
    m.p = 95
    m.bad = UncertainConstraint(expr=m.xi * m.x <= 1, alpha=m.p)


def derivative(m):
    m.t = ContinuousSet(bounds=(0, 1))
    m.z = pyo.Var(m.t)
    m.bad = DerivativeVar(m.z)


IN_A_ROW = [
    (uncertain(lambda m: m.xi * m.x == 4), ["bad", "equality", "xi", "pyo.Expression"]),
    (uncertain(lambda m: (1, m.xi * m.x, 4)), ["bad", "two-sided", "two one-sided"]),
    (uncertain(lambda m: (m.xi, m.x, 4)), ["bad", "two-sided", "xi"]),
    (uncertain(lambda m: (m.xi - 2) ** 2 * m.x <= 4), ["bad", "no proved direction", "xi"]),
    (uncertain(lambda m: m.x / (m.xi - 2) <= 4), ["bad", "divides by", "xi - 2, which ranges"]),
    (uncertain(lambda m: pyo.sin(m.xi) * m.x <= 4), ["bad", "sin(xi) may both rise and fall"]),
    (uncertain(lambda m: m.xi * m.x / (m.p - 2) <= 4), ["bad", "zero"]),
    (uncertain(lambda m: math.nan * m.xi * m.x <= 4), ["bad", "NaN"]),
    (uncertain(lambda m: m.xi * m.x <= math.nan), ["bad", "NaN"]),
    (plain(lambda m: m.xi * m.x <= 4), ["bad", "xi", "UncertainConstraint"]),
    (plain(lambda m: m.x <= m.xi), ["bad", "xi", "UncertainConstraint"]),
    (lambda m: m.goal.set_value(m.xi * m.x), ["goal", "xi", "UncertainObjective"]),
    (using(None), ["eta", "no distribution"]),
    (using("N(0,1)", alpha=1), ["bad", "eta", "unbounded"]),
    (bad_level, ["bad", "did you mean 0.95"]),
]
ELSEWHERE = [
    (uncertain(lambda m: m.xi * m.x * m.y <= 4), ["bad", "nonlinear", "x", "y"]),
    (uncertain(lambda m: m.xi * m.x**2 <= 4), ["bad", "power of x"]),
    (lambda m: m.goal.deactivate(), ["no active objective"]),
    (lambda m: m.add_component("bad", pyo.Objective(expr=m.y)), ["several", "goal", "bad"]),
    (plain(lambda m: m.x * m.y <= 4), ["bad", "nonlinear"]),
    (lambda m: m.x.setlb(math.nan), ["x", "NaN"]),
    (lambda m: setattr(m.x, "domain", pyo.RangeSet(0, 10, 2)), ["x", "domain"]),
    (lambda m: m.x.fix(), ["x", "fixed at no value"]),
    (
        lambda m: m.add_component("bad", pyo.LogicalConstraint(expr=pyo.lnot(False))),
        ["bad", "logical_to_disjunctive"],
    ),
    (lambda m: m.add_component("bad", pyo.SOSConstraint(var=m.x, sos=1)), ["bad", "SOS"]),
    (derivative, ["bad", "Discretize"]),
]


@pytest.mark.parametrize(("change", "words"), IN_A_ROW + ELSEWHERE)
@pytest.mark.parametrize("method", ["auto", "enumerate"])
def test_solve_refuses_by_name_and_leaves_the_model_as_it_was(change, words, method):
    m = two_variables()
    change(m)
    before = list(m.component_map()), [x.value for x in m.component_data_objects(pyo.Var)]
    refusal(lambda: solve(m, method=method), *words)
    assert before == (list(m.component_map()), [x.value for x in m.component_data_objects(pyo.Var)])


@pytest.mark.parametrize(("change", "words"), IN_A_ROW)
@pytest.mark.parametrize("name", ["uncertain.crisp", "uncertain.sign_branches"])
def test_a_transformation_refuses_the_same_and_changes_nothing(change, words, name):
    m = two_variables()
    m.good = UncertainConstraint(expr=m.xi * m.difference <= 2, alpha=0.9)
    change(m)
    before = list(m.component_map())
    refusal(lambda: pyo.TransformationFactory(name).apply_to(m), *words)
    assert list(m.component_map()) == before and m.good.active


def test_an_uncertain_bound_is_refused():
    m = one_row()
    m.x.setub(2 * m.xi)
    refusal(lambda: solve(m), "x has the uncertain xi in a bound", "UncertainConstraint")


def test_an_abstract_model_is_refused():
    refusal(lambda: solve(pyo.AbstractModel()), "create_instance")


def test_a_solve_changes_only_values():
    m = one_row(0.3, (-5, 20))
    solve(m)
    before = printed(m)
    for method in METHODS:
        solve(m, method=method)
    assert printed(m) == before


def nest_by_products(m, body):
    return (body + 1) * m.one - 1


def nest_by_negation(m, body):
    return 0 - (m.one - body) + m.one


def nest_by_names(m, body):
    m.names[len(m.names)] = body
    last = m.names[len(m.names) - 1]
    return 2 * last - last


def nest_by_division(m, body):
    return body / m.one


@pytest.mark.parametrize(
    "nest", [nest_by_products, nest_by_negation, nest_by_names, nest_by_division]
)
def test_an_expression_may_be_ten_thousand_levels_deep(nest):
    m = one_row(0.2, (-5, 20))
    m.one, m.names = pyo.Param(initialize=1, mutable=True), pyo.Expression(pyo.Any)
    body = m.xi * m.x
    for _ in range(10_000):
        body = nest(m, body)
    m.row.set_value(body <= 10)
    for method in ("auto", "enumerate"):
        assert solve(m, method=method).objective == pytest.approx(10 / 1.4)
    if nest is not nest_by_names:  # Pyomo's own walkers would visit each name twice.
        crisp = pyo.TransformationFactory("uncertain.crisp").create_using(m)
        assert solve(crisp).objective == pytest.approx(10 / 1.4)


def test_a_deep_plain_row_survives_the_clones_of_enumerate():
    m = one_row(0.2, (-5, 20))
    body = m.x
    for _ in range(2000):
        body = -(1 - body) * 2 / 2 + 1
    m.deep = pyo.Constraint(expr=body <= 3)
    result = solve(m, method="enumerate")
    assert result.objective == pytest.approx(3)
    assert solve(result.leaves[1].model()).objective == pytest.approx(3)
