"""Stocks with losses, whose coefficients and duals fall geometrically."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from pyomo_uncertain import Linear, UncertainConstraint, UncertainParam, solve
from pyomo_uncertain.program import scaling
from pyomo_uncertain.reading.model import read_model
from tests.helpers import solve_plain

DEMAND = 10.6  # The quantile of L(9, 11) at 0.8.


def with_balances(count, kept, is_cyclic):
    """Meet a certain demand at the least cost, from a stock of which a share is kept."""
    m, prices = pyo.ConcreteModel(), np.random.default_rng(1).uniform(3, 6, count).tolist()
    m.t = pyo.RangeSet(0, count - 1)
    m.make, m.stock = (pyo.Var(m.t, within=pyo.NonNegativeReals) for _ in range(2))
    m.balance = pyo.Constraint(
        m.t,
        rule=lambda m, t: (
            m.stock[t]
            == kept * bool(t or is_cyclic) * m.stock[(t - 1) % count] + m.make[t] - DEMAND
        ),
    )
    m.cost = pyo.Objective(expr=sum(prices[t] * m.make[t] for t in m.t))
    return m


@pytest.mark.parametrize("kept", [0.1, 0.3, 0.5, 0.8])
@pytest.mark.parametrize("is_cyclic", [False, True])
@pytest.mark.parametrize("belief", ["L(9,11)", DEMAND])
def test_stocks_that_are_multiplied_out(kept, is_cyclic, belief):
    m = with_balances(60, kept, is_cyclic)
    best = solve_plain(m)[1]
    m.balance.deactivate()
    m.d = UncertainParam(m.t, distribution=belief)

    def stock(m, t):
        ages = range(60 if is_cyclic else t + 1)
        return sum(kept**age * (m.make[(t - age) % 60] - m.d[(t - age) % 60]) for age in ages) >= 0

    m.enough = UncertainConstraint(m.t, rule=stock, alpha=0.8)
    result = solve(m)
    assert (result.status, result.objective) == ("optimal", approx(best))


@pytest.mark.parametrize("most", [None, 10])
def test_a_chain_of_free_stocks_of_which_only_the_last_is_bounded(most):
    m = with_balances(400, 0.5, False)
    m.make.setub(most)
    for t in range(399):
        m.stock[t].domain = pyo.Reals
    status, best = solve_plain(m)
    result = solve(m, options={"presolve": "off"})
    assert (result.status, result.objective) == (status, approx(best))


@pytest.mark.parametrize(("kept", "count"), [(0.5, 120), (0.8, 365), (0.99, 8760)])
@pytest.mark.parametrize("unit", [1, 1e-6, 1e6])
def test_the_cost_of_old_purchases_does_not_hide_that_of_the_latest(kept, count, unit):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count), bounds=(0, None))
    m.d = UncertainParam(distribution=Linear(90 * unit, 110 * unit))
    left = sum(kept ** (count - 1 - t) * m.x[t] for t in m.x)
    m.enough = UncertainConstraint(expr=left >= m.d, alpha=0.9)
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    result = solve(m)
    assert (result.status, result.objective / unit) == ("optimal", approx(108))


def covering(rows, is_whole=False):
    """Minimise the sum of some variables, with a·x >= b for each row (*a, b)."""
    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(len(rows[0]) - 1), bounds=(0, None)), pyo.ConstraintList()
    m.x[0].domain = pyo.NonNegativeIntegers if is_whole else pyo.Reals
    for *entries, side in rows:
        m.rows.add(sum(entry * m.x[k] for k, entry in enumerate(entries)) >= side)
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    return m


@pytest.mark.parametrize(
    ("rows", "is_whole", "best"),
    [
        ([(1e-30, 0.1, 1, 1)], False, 1),
        ([(1e-65, 1e-25, 1, 1)], False, 1),
        ([(1e-30, 0, 1), (0, 1, 1)], False, 1e30),
        ([(1, 8e-22, 4), (1, 2, 8), (1, 2, 2e-19), (1, 1, 1e-17)], False, 6),
        ([(1, 1.3, 2e-10), (1, 1e-16, 5.8)], True, 6),
    ],
)
def test_tiny_entries_and_sides(rows, is_whole, best):
    result = solve(covering(rows, is_whole))
    assert (result.status, result.objective) == ("optimal", approx(best))


def test_costs_that_the_scaling_hides_give_no_false_optimum(monkeypatch):
    monkeypatch.setattr(scaling, "_with_visible_costs", lambda sizes, counted, scales: scales)
    assert solve(covering([(1e-30, 0.1, 1, 1)])).objective == approx(1)


def test_a_penalty_that_dwarfs_the_other_costs_keeps_its_columns_factor():
    m = covering([(1, 1, 1, 7), (0, 1, 1, 3)])
    m.cost.set_value(1e-6 * m.x[0] + 3e-6 * m.x[1] + 1e12 * m.x[2])
    assert len(set(read_model(m).program.best_scales.columns)) == 1
    assert solve(m).objective == approx(13e-6)
