"""Which way should a relief truck take, to be most believed to reach the camp within 12 hours?

After a flood, scouts can only guess how long each road takes. All data are invented.

This is dependent-chance programming: it maximises the belief in an event, and has no other
objective. The road through the ford is the quickest on average, but not the most believed.
"""

import pyomo.environ as pyo

import pyomo_uncertain as pu

HOURS = {
    ("depot", "ford"): pu.Zigzag(2, 3, 9),
    ("depot", "ridge"): pu.Linear(4, 6),
    ("ford", "mill"): pu.Zigzag(1, 2, 5),
    ("ford", "camp"): pu.Zigzag(4, 5, 11),
    ("ridge", "mill"): pu.Linear(2, 3),
    ("ridge", "camp"): pu.Zigzag(6, 8, 9),
    ("mill", "camp"): pu.Linear(3, 4),
}
LEAVING = {"depot": 1, "ford": 0, "ridge": 0, "mill": 0, "camp": -1}

model = m = pyo.ConcreteModel()
m.roads = pyo.Set(initialize=list(HOURS))
m.takes = pyo.Var(m.roads, within=pyo.Binary)
m.hours = pu.UncertainParam(m.roads, distribution=HOURS)


@m.Constraint(list(LEAVING))
def flow(m, place):
    return sum(m.takes[place, :]) - sum(m.takes[:, place]) == LEAVING[place]


# max_belief raises this row's alpha as far as it can, so the one that is given here plays no part.
m.in_time = pu.UncertainConstraint(
    expr=sum(m.hours[road] * m.takes[road] for road in m.roads) <= 12, alpha=0.5
)

if __name__ == "__main__":
    result = pu.max_belief(model)
    way = ", ".join(" to ".join(road) for road in m.roads if m.takes[road].value)
    print(f"Take {way}. The belief in arriving in time is {result.alpha:.4g}.")
