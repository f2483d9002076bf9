"""Stocks with losses, whose coefficients and duals fall geometrically."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from pyomo_uncertain import UncertainConstraint, UncertainParam, solve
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
