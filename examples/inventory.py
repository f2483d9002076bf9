"""Three factories fill one warehouse for 24 periods, and each may react to the demand so far.

This is the production and inventory model of Ben-Tal and others (2004), with the data that RSOME's
documentation uses. Production is an affine rule in past demand, so the rule's coefficients are free
variables that multiply uncertain data. At alpha = 0.75, demand lies within 20% of its middle.
"""

import math

import pyomo.environ as pyo

from pyomo_uncertain import Linear, UncertainConstraint, UncertainParam, solve

ALPHA = 0.75
UNIT_COST = {1: 1.0, 2: 1.5, 3: 2.0}
PERIODS = range(1, 25)
SEASON = {t: 1 + 0.5 * math.sin(math.pi * (t - 1) / 12) for t in PERIODS}

model = m = pyo.ConcreteModel()
m.factories = pyo.Set(initialize=list(UNIT_COST))
m.demand = UncertainParam(
    PERIODS, distribution=lambda _, t: Linear(600 * SEASON[t], 1400 * SEASON[t])
)
m.base = pyo.Var(m.factories, PERIODS)
m.reaction = pyo.Var(m.factories, [(t, past) for t in PERIODS for past in range(1, t)])
m.budget = pyo.Var()
m.cost = pyo.Objective(expr=m.budget)


@m.Expression(m.factories, PERIODS)
def made(m, i, t):
    return m.base[i, t] + sum(m.reaction[i, t, past] * m.demand[past] for past in range(1, t))


@m.Expression(PERIODS)
def stock(m, t):
    return (m.stock[t - 1] if t > 1 else 500) + sum(m.made[:, t]) - m.demand[t]


@m.UncertainConstraint(m.factories, PERIODS, alpha=ALPHA)
def not_negative(m, i, t):
    return m.made[i, t] >= 0


@m.UncertainConstraint(m.factories, PERIODS, alpha=ALPHA)
def capacity(m, i, t):
    return m.made[i, t] <= 567


@m.UncertainConstraint(m.factories, alpha=ALPHA)
def total_capacity(m, i):
    return sum(m.made[i, :]) <= 13_600


m.safety_stock = UncertainConstraint(PERIODS, rule=lambda m, t: m.stock[t] >= 500, alpha=ALPHA)
m.warehouse = UncertainConstraint(PERIODS, rule=lambda m, t: m.stock[t] <= 2000, alpha=ALPHA)
m.within_budget = UncertainConstraint(
    expr=sum(UNIT_COST[i] * SEASON[t] * m.made[i, t] for i, t in m.made) <= m.budget, alpha=ALPHA
)

if __name__ == "__main__":
    print(solve(model))
