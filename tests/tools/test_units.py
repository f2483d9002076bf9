import math

import pyomo.environ as pyo
import pytest
from pyomo.core.base.units_container import UnitsError
from pyomo.util.check_units import (
    assert_units_consistent,
    assert_units_equivalent,
    identify_inconsistent_units,
)

import pyomo_uncertain as pu
from tests.helpers import one_row, solve_plain

u = pyo.units


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 100), units=u.kg)
    m.pace = pu.UncertainParam(distribution="L(1,3)", units=u.hour / u.kg)
    m.demand = pu.UncertainParam([1], distribution="L(10,20)", units=u.kg)
    m.stock = pyo.Param(initialize=3, units=u.kg)
    m.row = pu.UncertainConstraint(expr=m.pace * m.x <= 14 * u.hour, alpha=0.9)
    m.goal = pu.UncertainObjective(expr=m.x - m.demand[1], sense=pyo.maximize)
    return m


def test_a_consistent_model_passes_and_is_solved(m):
    for checked in (one_row(side=0), m, m.pace, m.demand, m.row, m.goal):
        assert_units_consistent(checked)
    assert pu.solve(m).objective == pytest.approx(5 - 15)
    plain = pyo.TransformationFactory("uncertain.crisp").create_using(m)
    assert solve_plain(plain) == ("optimal", pytest.approx(5 - 15))


def test_the_crisp_rows_have_no_units(m):
    plain = pyo.TransformationFactory("uncertain.crisp").create_using(m)
    assert plain.row_crisp in identify_inconsistent_units(plain)


@pytest.mark.parametrize(
    "relation",
    [
        lambda x, xi: x <= xi,
        lambda x, xi: x >= 2 * xi,
        lambda x, xi: xi <= 30 * u.kg,
        lambda x, xi: xi >= 3 * u.kg,
        lambda x, xi: x - xi <= 0,
        lambda x, xi: (None, x, xi),
        lambda x, xi: (xi, x, math.inf),
    ],
)
def test_a_mismatch_is_found_on_either_side_of_a_row(m, relation):
    m.right = pu.UncertainConstraint([1], rule=lambda m, i: relation(m.x, m.demand[i]), alpha=0.9)
    assert_units_consistent(m)
    m.wrong = pu.UncertainConstraint(expr=relation(m.x, m.pace), alpha=0.9)
    with pytest.raises(UnitsError):
        assert_units_consistent(m)
    assert [row.name for row in identify_inconsistent_units(m)] == ["wrong"]


def test_a_mismatch_is_found_in_an_objective(m):
    m.goal.expr = m.x - m.pace
    with pytest.raises(UnitsError):
        assert_units_consistent(m)


@pytest.mark.parametrize(
    ("function", "power"),
    [
        (lambda part: pu.maximum(part, 0), 1),
        (lambda part: pu.minimum(0, part, 2 * u.kg), 1),
        (pu.expected, 1),
        (lambda part: pu.quantile(part, 0.9), 1),
        (pu.entropy, 1),
        (pu.variance, 2),
        (pu.semivariance, 2),
        (lambda part: pyo.sqrt(pu.variance(part)), 1),
        (lambda part: pu.expected(pu.maximum(part, 0)), 1),
    ],
)
def test_units_pass_through_the_functions(m, function, power):
    assert_units_equivalent(function(m.demand[1] - m.x), u.kg**power)
    with pytest.raises(UnitsError):
        assert_units_consistent(function(m.pace - m.x))


@pytest.mark.parametrize("extreme", [pu.maximum, pu.minimum])
def test_the_parts_of_an_extreme_must_agree(m, extreme):
    assert_units_equivalent(extreme(m.stock, 0), u.kg)
    for parts in ((m.x, m.pace), (m.demand[1], 1), (m.stock, 2 * u.hour)):
        with pytest.raises(UnitsError):
            assert_units_consistent(extreme(*parts))


def test_a_converted_parameter_is_solved(m):
    m.row.set_value(u.convert(m.pace, u.minute / u.kg) * m.x <= 14 * 60 * u.minute)
    assert_units_consistent(m)
    assert pu.solve(m).values[m.x] == pytest.approx(5)


def test_a_mean_with_units_is_solved(m):
    m.goal.deactivate()
    m.short = pyo.Objective(expr=pu.expected(pu.maximum(m.demand[1] - m.x, 1 * u.kg)))
    assert_units_consistent(m)
    assert pu.solve(m).objective == pytest.approx(10)
    assert pyo.value(m.short) == pytest.approx(10)


@pytest.mark.parametrize(("extreme", "best"), [(pu.maximum, 7), (pu.minimum, 3)])
def test_an_extreme_of_params_stays_readable_to_pyomo(extreme, best):
    m = pyo.ConcreteModel()
    m.room = pyo.Param([1, 2], initialize={1: 3, 2: 7}, mutable=True, units=u.kg)
    m.x = pyo.Var([1, 2], bounds={1: (0, extreme(m.room)), 2: (0, None)}, units=u.kg)
    m.row = pyo.Constraint(expr=m.x[2] <= extreme(m.room))
    m.goal = pyo.Objective(expr=m.x[1] + m.x[2], sense=pyo.maximize)
    assert_units_consistent(m)
    assert pu.solve(m).objective == pytest.approx(2 * best)
    assert pyo.SolverFactory("highs").solve(m.clone()).problem.lower_bound == 2 * best
