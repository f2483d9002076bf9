"""How many tables and chairs should a workshop make, when it cannot meet all of its goals?

First, it wants to need no overtime, with belief 0.9. Second, it wants an expected profit of 9,000.
Third, it wants to make four chairs for each table. All data are invented.

This is goal programming. Each goal gets a variable for its shortfall. These are minimised in their
order of priority, and each is then held at its best.
"""

import pyomo.environ as pyo

import pyomo_uncertain as pu

model = m = pyo.ConcreteModel()
m.tables = pyo.Var(within=pyo.NonNegativeReals)
m.chairs = pyo.Var(within=pyo.NonNegativeReals)
m.table_hours = pu.UncertainParam(distribution=pu.Linear(5.5, 10.5))
m.chair_hours = pu.UncertainParam(distribution=pu.Zigzag(2, 3.2, 4.2))
m.table_margin = pu.UncertainParam(distribution=pu.Normal(250, 40))
m.chair_margin = pu.UncertainParam(distribution=pu.Zigzag(40, 55, 90))

m.missed = pyo.Var(["overtime", "profit", "chairs"], within=pyo.NonNegativeReals)
hours = m.table_hours * m.tables + m.chair_hours * m.chairs
profit = m.table_margin * m.tables + m.chair_margin * m.chairs
m.first = pu.UncertainConstraint(expr=hours <= 400 + m.missed["overtime"], alpha=0.9)
m.second = pyo.Constraint(expr=pu.expected(profit) + m.missed["profit"] >= 9000)
m.third = pyo.Constraint(expr=m.chairs + m.missed["chairs"] >= 4 * m.tables)
m.shortfall = pyo.Objective(expr=0)


def solve_in_order():
    for missed in m.missed.values():
        m.shortfall.set_value(missed)
        result = pu.solve(m)
        missed.setub(result.objective)
    return result


if __name__ == "__main__":
    print(solve_in_order())
