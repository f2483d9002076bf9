"""`solver=` with Ipopt, a local solver, through each of Pyomo's interfaces."""

import math
import shutil

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewSolverFactory
from pytest import approx

from pyomo_uncertain import max_belief, solve
from tests.field_models import newsvendor, order_size, portfolio, square_roots
from tests.helpers import one_row

pytestmark = pytest.mark.skipif(not shutil.which("ipopt"), reason="Ipopt is not on the PATH")


@pytest.fixture(params=["ipopt", "ipopt_v2", "appsi_ipopt", "an object"])
def ipopt(request):
    if request.param == "an object":
        return NewSolverFactory("ipopt")
    if request.param == "appsi_ipopt":
        from pyomo.contrib.appsi.cmodel import cmodel_available

        if not cmodel_available:
            pytest.skip("this Pyomo was built without APPSI's extension")
    return request.param


def capacity(bounds=(0, None)):
    """Maximise x with ξ·x² <= 70, so x is 5 at α = 0.9."""
    m = one_row(bounds=bounds)
    m.row.set_value(m.xi * m.x**2 <= 70)
    return m


@pytest.mark.parametrize(
    ("model", "value"),
    [
        (order_size, 670.820393),
        (square_roots, 6.341886),
        (portfolio, 0.00582585),
        (newsvendor, 253.333333),
    ],
)
def test_the_right_plan_is_only_feasible(model, value, ipopt):
    result = solve(model(), solver=ipopt)
    assert (result.status, result.objective) == ("feasible", approx(value))
    assert math.isinf(result.bound)


def test_the_dual_of_a_nonlinear_row(ipopt):
    m = capacity()
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solve(m, solver=ipopt)
    assert (m.x.value, m.dual[m.row]) == approx((5, 1 / (2 * 2.8 * 5)), rel=1e-5)


def test_the_greatest_level():
    result = max_belief(capacity((28**0.5, None)), solver="ipopt")
    assert (result.status, result.alpha) == ("feasible", approx(0.75, abs=1e-5))


def test_a_concave_term_is_beyond_it(ipopt):
    result = solve(one_row(0.2, (-5, 20)), solver=ipopt)
    assert result.status == "error" and "takes no integer variables" in result.message


def test_its_limit_on_iterations(ipopt):
    assert solve(square_roots(), solver=ipopt, options={"max_iter": 2}).status == "node_limit"


@pytest.mark.parametrize("most", [3000, 10**6])
def test_a_large_integer_at_a_relaxed_side_is_rounded(most):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(within=pyo.NonNegativeIntegers)
    m.most = pyo.Constraint(expr=m.x <= most)
    m.goal = pyo.Objective(expr=2 * m.x, sense=pyo.maximize)
    result = solve(m, solver="ipopt")
    assert (result.status, result.objective) == ("feasible", 2 * most)
