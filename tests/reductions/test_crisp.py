import pyomo.environ as pyo
import pytest

from pyomo_uncertain import UncertainConstraintList, UncertainParam, solve
from pyomo_uncertain.reading.model import read_model
from pyomo_uncertain.reductions.crisp import crisp_form
from tests.helpers import METHODS, one_row, refusal


def splits_of(*rows):
    m = pyo.ConcreteModel()
    m.x, m.y, m.positive = pyo.Var(), pyo.Var(), pyo.Var(bounds=(0, None))
    m.xi = UncertainParam([0, 1], distribution="L(1,3)")
    m.goal = pyo.Objective(expr=m.x)
    m.rows = UncertainConstraintList()
    for body, alpha in rows:
        m.rows.add(body(m) <= 1, alpha=alpha)
    form = crisp_form(read_model(m).program.reduced)
    return len(form.h), len(form.concave)


def test_each_kind_of_term_costs_what_it_must():
    assert splits_of((lambda m: m.xi[0] * (m.positive + 1), 0.2)) == (0, 0)
    assert splits_of((lambda m: m.xi[0] * m.x, 0.5)) == (0, 0)
    assert splits_of((lambda m: m.xi[0] * m.x, 0.8)) == (1, 0)
    assert splits_of((lambda m: m.xi[0] * m.x, 0.2)) == (1, 1)


def test_multiples_share_one_split_across_rows():
    first = (lambda m: m.xi[0] * (m.x - 3 * m.y + 1), 0.2)
    second = (lambda m: m.xi[1] * (0.3 * m.y - 0.1 * m.x - 0.1), 0.9)
    other = (lambda m: m.xi[1] * (m.x - 3 * m.y + 1.000001), 0.9)
    assert splits_of(first, second) == (1, 1)
    assert splits_of(first, second, other) == (2, 1)


@pytest.mark.parametrize("size", [1e-10, 1e15])
def test_a_coefficient_that_highs_cannot_take_as_it_stands_counts_in_full(size):
    m = one_row()
    m.y = pyo.Var(bounds=(-2 / size, None))
    m.odd = pyo.Constraint(expr=size * m.y + m.x <= 1)
    assert solve(m).objective == pytest.approx(3)


def test_a_tiny_distribution_counts_too():
    assert solve(one_row(distribution="L(1e-11,2e-11)")).objective == pytest.approx(10 / 1.9e-11)


def test_a_number_that_no_unit_suits_is_refused():
    m = one_row()
    m.odd = pyo.Constraint(expr=m.x + 1e60 >= 0)
    refusal(lambda: solve(m), "odd", "infinite", "Correct the data")


def test_a_tiny_coefficient_without_effect_is_let_through():
    m = one_row()
    m.y = pyo.Var(bounds=(0, 1))
    m.odd = pyo.Constraint(expr=1e-12 * m.y + m.x <= 1)
    m.free = pyo.Var()
    m.rounding = pyo.Constraint(expr=0.1 * m.free + 0.2 * m.free - 0.3 * m.free + m.x <= 2)
    assert solve(m).objective == pytest.approx(1)


@pytest.mark.parametrize("method", METHODS)
def test_a_tiny_objective_is_still_optimised(method):
    m = one_row(0.2, (-5, 20))
    m.goal.expr = 1e-9 * m.x
    assert solve(m, method=method).values["x"] == pytest.approx(10 / 1.4)
