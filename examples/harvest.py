"""From three experts' answers to a chosen plan. docs/tutorial.md walks through it.

A farm has promised a cannery 2,400 tonnes of tomatoes. Each hectare of them takes land from wheat.
All data are invented. Give a folder as the argument to have the pictures saved there.
"""

import sys
from pathlib import Path

import pyomo.environ as pyo

import pyomo_uncertain as pu

answers = pu.read_beliefs(Path(__file__).with_name("harvest_answers.csv"))
tomato_yield = pu.combine(pu.fit(pu.Zigzag, *points) for points in answers.values())

model = m = pyo.ConcreteModel()
m.tomatoes = pyo.Var(within=pyo.NonNegativeReals, doc="hectares")
m.wheat = pyo.Var(within=pyo.NonNegativeReals, doc="hectares")
m.bought = pyo.Var(bounds=(0, 300), doc="tonnes of a neighbour's tomatoes")
m.tomato_yield = pu.UncertainParam(distribution=tomato_yield)
m.water_need = pu.UncertainParam(distribution=pu.Linear(4, 6), doc="megalitres a hectare")
m.profit = pyo.Objective(
    expr=240_000 - 3000 * m.tomatoes + 700 * m.wheat - 110 * m.bought, sense=pyo.maximize
)
m.land = pyo.Constraint(expr=m.tomatoes + m.wheat <= 80)
m.contract = pu.UncertainConstraint(expr=m.tomato_yield * m.tomatoes + m.bought >= 2400, alpha=0.8)
m.water = pu.UncertainConstraint(expr=m.water_need * m.tomatoes + m.wheat <= 270, alpha=0.8)

if __name__ == "__main__":
    print(pu.solve(model), pu.report(model), sep="\n\n", end="\n\n")
    levels = pu.sweep(model, [0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.92, 0.95])
    print(levels, end="\n\n")
    print(f"No plan is believed more than {pu.max_belief(model, load_solution=False).alpha:.3f}.")

    # The farmer will give up a fifth of the profit at alpha 0.5 for more belief, and no more.
    least = 0.8 * levels[0].objective
    chosen = [each for each in levels if each.status == "optimal" and each.objective >= least][-1]
    chosen.load(model)
    print(f"Chosen: alpha {chosen.alpha}, profit {pyo.value(m.profit):.0f}, plan {chosen.values}")

    for folder in sys.argv[1:]:
        levels.plot(Path(folder, "sweep.png"))
        pu.plot_distribution(tomato_yield, answers, path=Path(folder, "experts.png"))
