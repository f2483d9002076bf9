"""A side of 1e20 or more is no bound on a linear row, but counts on a nonlinear one."""

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from pytest import approx

from pyomo_uncertain import (
    UncertainConstraint,
    belief,
    expected,
    explain,
    maximum,
    report,
    solve,
    sweep,
    variance,
    write_crisp,
)
from tests.engine.outer_approximation.test_large_variances import fund, optimum, two_funds
from tests.helpers import SCIP, needs_scip, one_row, refusal

CRISP = pyo.TransformationFactory("uncertain.crisp")
SPELLINGS = pytest.mark.parametrize(
    "row",
    [
        lambda m: variance(m.r * m.x) <= 1e10**2,
        lambda m: -variance(m.r * m.x) >= -1e20,
        lambda m: (-1e20, variance(m.r * m.x), 1e20),
        lambda m: variance(m.r * m.x) <= m.deviation**2,
        lambda m: 1e6 * variance(m.r * m.x) <= 1e26,
        lambda m: maximum(variance(m.r * m.x), m.x) <= 1e20,
    ],
)


def fund_with(row, upper=1e12):
    m = fund(1, upper)
    m.deviation = pyo.Param(initialize=1e10, mutable=True)
    m.risk.set_value(row(m))
    return m


@SPELLINGS
@pytest.mark.parametrize("upper", [1e12, None])
@pytest.mark.parametrize("options", [{}, {"solver": "appsi_highs"}])
def test_the_side_of_a_variance_counts(row, upper, options):
    assert optimum(fund_with(row, upper), **options) == approx(4e9)


def test_a_sum_of_variances():
    m, best = two_funds(1e24)
    assert optimum(m) == approx(best)


@pytest.mark.parametrize("upper", [1e12, None])
def test_in_a_disjunct(upper):
    m = fund(1e20, upper)
    m.risk.deactivate()
    m.a, m.b = Disjunct(), Disjunct()
    m.a.risk, m.b.little = pyo.Constraint(expr=m.risk.expr), pyo.Constraint(expr=m.x <= 1)
    m.choice = Disjunction(expr=[m.a, m.b])
    assert optimum(m) == approx(4e9)
    refusal(lambda: CRISP.create_using(m), "a.risk", "1e+20")


def test_an_uncertain_row_that_faces_the_other_way():
    m = fund(1e20)
    m.risk.deactivate()
    m.row = UncertainConstraint(expr=m.r * m.x - variance(m.r * m.x) >= -1e20, alpha=0.5)
    assert optimum(m) == approx(4e9)
    assert sweep(m, [0.9])[0].objective == approx(4e9)


def test_the_analysis_sees_the_side():
    m = fund(1e20)
    m.x.value = 1e12
    assert belief(m.risk) == 0 and "breaks risk" in str(report(m))
    m.x.value = 1e10
    assert belief(m.risk) == 1
    m.least = pyo.Constraint(expr=m.x >= 1e11)
    assert solve(m).status == "infeasible"
    assert {row.name for row in explain(m).conflict} == {"risk", "least"}


def assert_no_wrong_answer(m, best=4e9):
    """A solver drops the side, so its plan fails our check, or it calls the model unbounded."""
    for upper in (1e12, None):
        m.x.setub(upper)
        result = solve(m, solver=SCIP if SCIP in pyo.SolverFactory else "appsi_highs")
        if best is None or result.objective != approx(best):
            assert result.status == "error" and "take for infinite" in result.message


@SPELLINGS
def test_no_other_solver_drops_such_a_side_unnoticed(row, tmp_path):
    m = fund_with(row)
    refusal(lambda: CRISP.create_using(m), "risk", "take for infinite", "sqrt(variance(...))")
    refusal(lambda: write_crisp(m, tmp_path / "crisp.lp"), "risk", "take for infinite")
    m.curved = pyo.Constraint(expr=m.x**0.5 >= 1)
    assert_no_wrong_answer(m)


def test_the_root_that_the_refusal_advises():
    m = fund_with(lambda m: pyo.sqrt(variance(m.r * m.x)) <= 1e10)
    assert optimum(m) == approx(4e9)
    assert CRISP.create_using(m).risk_crisp.ub == 1e10


@pytest.mark.parametrize(
    "row",
    [
        lambda m: m.x**2 <= 1e20,
        lambda m: m.x**2 - 1e20 <= 0,
        lambda m: (0, m.x**2, 1e22),
        lambda m: -m.x * m.x >= -1e20,
        lambda m: pyo.Expr_if(m.x >= 1, m.x**2, 0) <= 1e20,
    ],
)
def test_a_certain_nonlinear_row(row):
    assert_no_wrong_answer(fund_with(row), None)


@needs_scip
@pytest.mark.parametrize("side", [1e20, 1e30])
def test_a_side_that_the_best_plan_stays_far_from(side):
    m = one_row(side=14)
    m.square = pyo.Constraint(expr=(1, m.x**2, side))
    m.risk = pyo.Constraint(expr=variance(m.xi * m.x) <= side)
    assert optimum(m, solver=SCIP) == approx(5)


def test_a_side_of_1e30_is_handed_on_with_a_warning():
    with pytest.warns(UserWarning, match="take for infinite"):
        assert not CRISP.create_using(fund(1e30, upper=None)).risk.active


@needs_scip
def test_a_side_that_the_bounds_keep_out_of_reach_is_no_bound():
    m = one_row(bounds=(0, 20))
    m.row.set_value((-1e20, m.xi * m.x**2, 70))
    m.square = pyo.Constraint(expr=m.x**2 <= 1e20)
    m.risk = pyo.Constraint(expr=-variance(m.xi * m.x) >= -1e30)
    assert optimum(m, solver=SCIP) == approx(5)


@pytest.mark.parametrize("side", [1e20, 1e30])
def test_a_side_that_stands_for_no_bound_does_no_harm(side):
    m = fund(side, upper=None)
    m.goal.expr -= variance(m.r * m.x)
    assert optimum(m) == approx(0.04)


@pytest.mark.parametrize("body", [lambda m: 1e9 * m.x, lambda m: expected(1e12 * m.r * m.x)])
def test_on_a_linear_row_it_is_no_bound(body):
    assert optimum(fund_with(lambda m: body(m) <= 1e20)) == approx(8e10)
