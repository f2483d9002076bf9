import pyomo.environ as pyo
import pytest

import pyomo_uncertain as pu
from tests.helpers import METHODS, refusal, solve_plain


def priced(distribution, criterion, sense=pyo.minimize):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(1, None) if sense == pyo.minimize else (-1, 1))
    m.xi = pu.UncertainParam(distribution=distribution)
    m.goal = pu.UncertainObjective(expr=m.xi * m.x, sense=sense, criterion=criterion)
    return m


@pytest.mark.parametrize(
    ("distribution", "criterion", "sense", "value"),
    [
        ("Z(1,2,5)", pu.Expected(), pyo.minimize, 2.5),
        ("Z(1,2,5)", pu.ValueAtRisk(0.9), pyo.minimize, 4.4),
        ("Z(1,2,5)", pu.TailValueAtRisk(0.9), pyo.minimize, 4.7),
        ("Z(1,2,5)", pu.TailValueAtRisk(1), pyo.minimize, 5),
        ("Z(1,2,5)", pu.Hurwicz(0.9, 0.25), pyo.minimize, 3.6),
        ("N(0,1)", pu.TailValueAtRisk(0.9), pyo.minimize, 1.792276),
        (pu.combine(["L(0,1)", 5], [3, 1]), pu.TailValueAtRisk(0.5), pyo.minimize, 2.5 + 5 / 12),
        ("Z(1,2,5)", pu.ValueAtRisk(0.9), pyo.maximize, 1.2),
        ("Z(1,2,5)", pu.TailValueAtRisk(0.9), pyo.maximize, 1.1),
        ("Z(1,2,5)", pu.Hurwicz(0.9, 0.75), pyo.maximize, 3.6),
    ],
)
def test_each_criterion_has_its_closed_form(distribution, criterion, sense, value):
    m = priced(distribution, criterion, sense)
    for method in METHODS:
        assert pu.solve(m, method=method).objective == pytest.approx(value, abs=1e-6)
    assert pyo.value(m.goal) == pytest.approx(value, abs=1e-6)
    for names in (["uncertain.crisp"], ["uncertain.sign_branches", "gdp.bigm"]):
        plain = m.clone()
        for name in names:
            pyo.TransformationFactory(name).apply_to(plain)
        assert solve_plain(plain) == ("optimal", pytest.approx(value, abs=1e-6))


@pytest.mark.parametrize("criterion", [pu.Expected(), pu.TailValueAtRisk(0.9)])
def test_an_infinite_mean_is_refused_by_name(criterion):
    refusal(lambda: pu.solve(priced("LOGN(0,2)", criterion)), "goal", "xi", "mean is infinite")


def test_a_bad_criterion_is_refused():
    refusal(lambda: pu.ValueAtRisk(95), "did you mean 0.95")
    refusal(lambda: pu.Hurwicz(0.9, 2), "optimism")
    refusal(lambda: priced("L(1,2)", pu.Expected), "goal", "Expected()")
