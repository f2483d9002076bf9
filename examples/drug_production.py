"""Which raw material should a drug maker buy, when its content of the active agent is in doubt?

The data are those of the drug production example in Berkeley's EE127 live book. The second
material is the better buy on paper, but much less is known about it. At alpha = 0.75 the two
distributions give the book's intervals, ±0.5% and ±2%.
"""

import pyomo.environ as pyo

from pyomo_uncertain import Linear, UncertainConstraint, UncertainParam, report, solve

model = m = pyo.ConcreteModel()
m.raw = raw = pyo.Var([1, 2], within=pyo.NonNegativeReals)
m.drug = drug = pyo.Var([1, 2], within=pyo.NonNegativeReals)
m.content = UncertainParam(
    [1, 2], distribution={1: Linear(0.0099, 0.0101), 2: Linear(0.0192, 0.0208)}
)

purchases = 100 * raw[1] + 199.9 * raw[2]
m.profit = pyo.Objective(expr=5500 * drug[1] + 6100 * drug[2] - purchases, sense=pyo.maximize)
m.storage = pyo.Constraint(expr=raw[1] + raw[2] <= 1000)
m.labour = pyo.Constraint(expr=90 * drug[1] + 100 * drug[2] <= 2000)
m.equipment = pyo.Constraint(expr=40 * drug[1] + 50 * drug[2] <= 800)
m.budget = pyo.Constraint(expr=purchases + 700 * drug[1] + 800 * drug[2] <= 100_000)
m.agent = UncertainConstraint(
    expr=m.content[1] * raw[1] + m.content[2] * raw[2] >= 0.5 * drug[1] + 0.6 * drug[2], alpha=0.75
)

if __name__ == "__main__":
    print(solve(model), report(model), sep="\n\n")
