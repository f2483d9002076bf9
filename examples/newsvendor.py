"""How many cakes should a bakery make for a street fair that has never been held before?

A cake costs 4 to make and sells for 10. What is left in the evening goes for 1. The baker believes
that the demand lies between 60 and 200, and as likely below 100 as above. All data are invented.

This is an expected value model. The best stock is the demand's quantile at (10 - 4) / (10 - 1).
"""

import pyomo.environ as pyo

import pyomo_uncertain as pu

model = m = pyo.ConcreteModel()
m.cakes = pyo.Var(within=pyo.NonNegativeReals)
m.demand = pu.UncertainParam(distribution=pu.Zigzag(60, 100, 200))

# Each cake brings in at least 1, and 9 more if it is sold in the day.
m.gain = pyo.Expression(expr=9 * pu.minimum(m.cakes, m.demand) + (1 - 4) * m.cakes)
m.profit = pu.UncertainObjective(expr=m.gain, sense=pyo.maximize, criterion=pu.Expected())

if __name__ == "__main__":
    print(pu.solve(model))
    print(f"\nThe belief in a gain of at least 400 is {pu.belief(m.gain >= 400):.2f}.")
