"""Nominal models, written without this package in mind. The data are invented."""

import pyomo.environ as pyo

from pyomo_uncertain import Relative, make_uncertain


def warehouse(capacity=130, prices=(3, 5, 4, 6)):
    m, periods = pyo.ConcreteModel(), range(1, len(prices) + 1)
    m.demand = pyo.Param(periods, initialize=100, mutable=True)
    m.buy = pyo.Var(periods, within=pyo.NonNegativeReals)
    m.stock = pyo.Var(periods, bounds=(0, capacity))
    m.balance = pyo.Constraint(
        periods,
        rule=lambda m, t: m.stock[t] == (m.stock[t - 1] if t > 1 else 0) + m.buy[t] - m.demand[t],
    )
    m.cost = pyo.Objective(expr=sum(prices[t - 1] * m.buy[t] + 0.5 * m.stock[t] for t in periods))
    return m


def with_uncertain_demand(m, **options):
    options = {"alpha": 0.9, "dependent": [m.stock]} | options
    return make_uncertain(m, [(m.demand, Relative("L(0.9,1.1)"))], **options)


def workshop():
    """max 3x + 5y with x <= 20 and 2x + 4.5y <= 100."""
    m = pyo.ConcreteModel()
    m.a, m.hours = pyo.Param(initialize=2, mutable=True), pyo.Param(initialize=100, mutable=True)
    m.x, m.y = pyo.Var(bounds=(0, 20)), pyo.Var(within=pyo.NonNegativeReals)
    m.time = pyo.Constraint(expr=m.a * m.x + 4.5 * m.y <= m.hours)
    m.profit = pyo.Objective(expr=3 * m.x + 5 * m.y, sense=pyo.maximize)
    return m
