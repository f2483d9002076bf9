"""Which parts of a shop's refit should be rushed, so that it opens in 30 days with belief 0.9?

Each task has an uncertain length, and up to some days of it can be saved at a price for each day. A
task starts when all those before it are done. All data are invented.

This is chance-constrained programming. The finish is a nest of maxima, written as it is said.
"""

import pyomo.environ as pyo

import pyomo_uncertain as pu

# For each task: its days, the tasks before it, the most days to be saved, and the price of one.
TASKS = {
    "strip": (pu.Linear(4, 7), [], 2, 300),
    "wiring": (pu.Zigzag(6, 8, 14), ["strip"], 4, 450),
    "plumbing": (pu.Zigzag(5, 9, 11), ["strip"], 3, 200),
    "joinery": (pu.Linear(14, 22), [], 5, 350),
    "plaster": (pu.Linear(5, 8), ["wiring", "plumbing"], 1, 500),
    "fitting": (pu.Zigzag(6, 7, 10), ["plaster", "joinery"], 2, 800),
}

model = m = pyo.ConcreteModel()
m.tasks = pyo.Set(initialize=list(TASKS))
m.saved = pyo.Var(m.tasks, bounds=lambda m, task: (0, TASKS[task][2]))
m.days = pu.UncertainParam(m.tasks, distribution=lambda m, task: TASKS[task][0])

finish = {}
for task, (_, before, _, _) in TASKS.items():
    start = pu.maximum(finish[other] for other in before) if before else 0
    finish[task] = start + m.days[task] - m.saved[task]

m.on_time = pu.UncertainConstraint(expr=finish["fitting"] <= 30, alpha=0.9)
m.cost = pyo.Objective(expr=sum(TASKS[task][3] * m.saved[task] for task in m.tasks))

if __name__ == "__main__":
    print(pu.solve(model))
    opening = pu.distribution_of(finish["fitting"])
    print(f"\nThe shop is expected to open after {opening.mean():.1f} days.")
