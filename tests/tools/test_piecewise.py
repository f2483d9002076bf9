import pyomo.environ as pyo
import pytest
from pyomo.contrib.piecewise import PiecewiseLinearFunction

import pyomo_uncertain as pu
from tests.helpers import one_row, refusal, solve_plain

POINTS = {0: 0, 2: 2, 10: 6}


def apply(name, m, **options):
    pyo.TransformationFactory(name).apply_to(m, **options)


@pytest.fixture
def m():
    """The row allows x = 5, where f is 3.5."""
    m = one_row(bounds=(0, 10), side=14)
    m.f = PiecewiseLinearFunction(points=list(POINTS), function=lambda x: POINTS[x])
    m.goal.expr = m.f(m.x)
    return m


def test_solve_names_the_transformation_and_then_solves(m):
    refusal(lambda: pu.solve(m), "f is", "contrib.piecewise.inner_repn_gdp", "targets=")
    apply("contrib.piecewise.inner_repn_gdp", m, targets=m.f)
    assert pu.solve(m).objective == pytest.approx(3.5)
    apply("gdp.bigm", m)
    assert pu.solve(m).objective == pytest.approx(3.5)
    apply("uncertain.crisp", m)
    assert solve_plain(m) == ("optimal", pytest.approx(3.5))


def test_the_function_may_stand_in_an_uncertain_row(m):
    m.cap = pu.UncertainConstraint(expr=m.xi * m.f(m.x) <= 7, alpha=0.9)
    refusal(lambda: apply("uncertain.crisp", m), "cap", "applies f", "contrib.piecewise")
    apply("contrib.piecewise.inner_repn_gdp", m, targets=m.f)
    apply("gdp.bigm", m)
    assert pu.solve(m).objective == pytest.approx(7 / 2.8)


def test_a_deactivated_function_is_refused_by_name(m):
    m.f.deactivate()
    refusal(lambda: pu.solve(m), "goal", "applies f", "contrib.piecewise")
    m.goal.expr = pu.expected(pu.minimum(m.xi, m.f(m.x)))
    refusal(lambda: pu.solve(m), "goal", "applies f", "contrib.piecewise")


def test_the_older_piecewise_component_needs_no_transformation():
    m = one_row(bounds=(0, 10), side=14)
    m.y = pyo.Var()
    m.goal.expr = m.y
    m.f = pyo.Piecewise(
        m.y, m.x, pw_pts=[*POINTS], f_rule=[*POINTS.values()], pw_constr_type="EQ", pw_repn="CC"
    )
    assert pu.solve(m).objective == pytest.approx(3.5)


@pytest.mark.parametrize(
    "kind", ["multiple_choice", "disaggregated_convex_combination", "disaggregated_logarithmic"]
)
def test_after_crisp_no_targets_are_needed(m, kind):
    apply("uncertain.crisp", m)
    refusal(lambda: pu.solve(m), "contrib.piecewise")
    apply(f"contrib.piecewise.{kind}", m)
    assert pu.solve(m).objective == pytest.approx(3.5)
    assert solve_plain(m) == ("optimal", pytest.approx(3.5))


def test_an_inactive_parameter_still_has_no_value(m):
    plain = pyo.TransformationFactory("uncertain.crisp").create_using(m)
    assert (m.xi.active, plain.xi.active) == (True, False)
    apply("contrib.piecewise.multiple_choice", plain)
    plain.late = pu.UncertainConstraint(expr=plain.xi * plain.x <= 5.6, alpha=0.9)
    refusal(lambda: solve_plain(plain), "uncertain.crisp")
    assert pu.solve(plain).objective == pytest.approx(2)
