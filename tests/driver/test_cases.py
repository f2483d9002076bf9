"""Models with known answers: the paper's, published ones, and small ones that trip other tools."""

import pyomo.environ as pyo
import pytest

from benchmarks import netlib
from examples import drug_production, inventory, paper
from pyomo_uncertain import solve
from tests.helpers import METHODS, NETLIB, interval, needs_netlib, one_row
from tests.netlib_cases import CASES, COUNTS, assert_outcome

every_method = pytest.mark.parametrize("method", METHODS)


@every_method
@pytest.mark.parametrize(
    ("example", "optimum", "point"),
    [
        (paper.example_3_1, -227 / 66, (0.439394, 2.560606)),
        (paper.example_3_2, -6, (3, 0)),
        (paper.example_4_1, -6, (3, 0)),
    ],
)
def test_the_papers_optima(example, optimum, point, method):
    m = example()
    result = solve(m, method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
    assert (m.x1.value, m.x2.value) == pytest.approx(point, abs=1e-6)


@every_method
def test_example_4_2_is_unbounded_unless_x_is_not_negative(method):
    m = paper.example_4_2()
    result = solve(m, method=method)
    assert (result.status, result.objective, m.x1.value) == ("unbounded", None, None)
    m.x1.domain = m.x2.domain = pyo.NonNegativeReals
    assert solve(m, method=method).objective == pytest.approx(-0.182609, abs=1e-6)


@every_method
@pytest.mark.parametrize(
    ("alpha", "optimum"),
    [(0.1, -3.617647), (0.3, -3.547619), (0.5, -3.5), (0.7, -3.465517), (0.95, -3.433824)],
)
def test_example_3_1_at_other_levels(alpha, optimum, method):
    m = paper.example_3_1()
    m.row.alpha = alpha
    assert solve(m, method=method).objective == pytest.approx(optimum)


@every_method
def test_drug_production(method):
    result = solve(drug_production.model, method=method)
    assert result.objective == pytest.approx(8294.566839, abs=1e-5)


def test_production_and_inventory():
    assert solve(inventory.model).objective == pytest.approx(44272.827493, abs=1e-4)


@every_method
def test_a_mutable_param_and_an_inactive_objective(method):
    m = one_row(0.75, distribution=interval(1, 3))
    m.b = pyo.Param(initialize=6, mutable=True)
    m.row.set_value(m.xi * m.x <= m.b)
    m.other = pyo.Objective(expr=m.x)
    m.other.deactivate()
    components = list(m.component_map())
    assert solve(m, method=method).objective == pytest.approx(2)
    m.b = 9
    assert solve(m, method=method).objective == pytest.approx(3)
    assert list(m.component_map()) == components


@every_method
def test_small_models(method):
    m = one_row(0.75, (None, None), interval(-2, 3), side=6)
    m.goal.sense = pyo.minimize
    assert solve(m, method=method).objective == pytest.approx(-3)

    m = one_row(0.75, (-2, -1), interval(1, 2))
    m.t = pyo.Var()
    m.goal.expr = m.t
    m.row.set_value(m.t <= m.xi * m.x)
    assert solve(m, method=method).objective == pytest.approx(-2)

    assert solve(one_row(0.95), method=method).objective == pytest.approx(3.448276)
    assert solve(one_row(0.05), method=method).objective == pytest.approx(9.090909)
    assert solve(one_row(0.9, (4, None)), method=method).status == "infeasible"

    m = one_row(bounds=(0, 7))
    m.del_component(m.row)
    assert solve(m, method=method).objective == 7


@needs_netlib
@pytest.mark.parametrize(("name", "alpha", "optimum"), CASES)
def test_netlib_as_a_pyomo_model(name, alpha, optimum):
    model = netlib.uncertain_model(netlib.load(NETLIB, name), alpha)
    assert len(model.xi) == COUNTS[name]
    result = solve(model)
    assert_outcome(result.status, result.objective, optimum)
