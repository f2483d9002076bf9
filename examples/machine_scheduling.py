"""Which of two presses should print each of six jobs, so that the last one is done soonest?

Nobody has printed these jobs before, so the foreman gives three guesses for each: the least time,
the middle one and the greatest. The old press takes half as long again. All data are invented.

This is an expected value model. The mean of the later finish is more than the later of the two mean
finishes, so a plan made from the mean times alone promises too much.
"""

import pyomo.environ as pyo

import pyomo_uncertain as pu

HOURS = {
    "atlas": (4, 5, 12),
    "brochure": (2, 3, 4),
    "calendar": (3, 4, 10),
    "diary": (5, 6, 7),
    "flyer": (1, 2, 3),
    "menu": (3, 3.5, 4),
}
SLOWNESS = {"new": 1.0, "old": 1.5}

model = m = pyo.ConcreteModel()
m.jobs, m.presses = pyo.Set(initialize=list(HOURS)), pyo.Set(initialize=list(SLOWNESS))
m.prints = pyo.Var(m.presses, m.jobs, within=pyo.Binary)
m.hours = pu.UncertainParam(m.jobs, distribution=lambda m, job: pu.Zigzag(*HOURS[job]))

m.once = pyo.Constraint(m.jobs, rule=lambda m, job: sum(m.prints[:, job]) == 1)
finishes = [
    sum(SLOWNESS[press] * m.hours[job] * m.prints[press, job] for job in m.jobs)
    for press in m.presses
]
m.makespan = pu.UncertainObjective(expr=pu.maximum(finishes))

if __name__ == "__main__":
    result = pu.solve(model)
    print(f"The expected makespan is {result.objective:.6g} hours.")
    for press in m.presses:
        print(f"The {press} press:", *(job for job in m.jobs if m.prints[press, job].value))
