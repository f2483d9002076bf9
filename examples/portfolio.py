"""How should a fund split its money among four new ventures, which have no record of returns?

An analyst states a belief about each one's return. The fund wants the greatest mean, with a
variance of at most 0.01, and no more than half of its money in one venture. All data are invented.

This is a mean and variance model. Independent beliefs do not diversify as probabilities do: the
standard deviation of a sum of Normal ones is the sum of their standard deviations.
"""

import pyomo.environ as pyo

import pyomo_uncertain as pu

RETURNS = {
    "bakery": pu.Normal(0.04, 0.02),
    "brewery": pu.Normal(0.07, 0.08),
    "games": pu.Normal(0.15, 0.25),
    "solar": pu.Normal(0.10, 0.11),
}

model = m = pyo.ConcreteModel()
m.share = pyo.Var(list(RETURNS), bounds=(0, 0.5))
m.rate = pu.UncertainParam(list(RETURNS), distribution=RETURNS)
m.total = pyo.Expression(expr=sum(m.rate[each] * m.share[each] for each in RETURNS))

m.all_invested = pyo.Constraint(expr=sum(m.share.values()) == 1)
m.risk = pyo.Constraint(expr=pu.variance(m.total) <= 0.01)
m.mean_return = pyo.Objective(expr=pu.expected(m.total), sense=pyo.maximize)

if __name__ == "__main__":
    print(pu.solve(model))
    print(f"\nThe belief in no loss is {pu.belief(m.total >= 0):.2f}.")
