"""Ship from plants to markets, when planners can only say what they believe about both.

This is the uncertain transportation problem, as chance-constrained programming. It is an abstract
model, and its invented data are in transportation.dat. Run it in any of these ways:

    python examples/transportation.py
    pyomo solve --solver=uncertain examples/transportation.py examples/transportation.dat
    pyomo-uncertain solve examples/transportation.py examples/transportation.dat
"""

from pathlib import Path

import pyomo.environ as pyo

from pyomo_uncertain import UncertainParam, report, solve

model = pyo.AbstractModel()
model.plants = pyo.Set()
model.markets = pyo.Set()
model.freight = pyo.Param(model.plants, model.markets)
model.service = pyo.Param(model.markets, mutable=True)
model.output = UncertainParam(model.plants)
model.demand = UncertainParam(model.markets)
model.ship = pyo.Var(model.plants, model.markets, within=pyo.NonNegativeReals)


@model.Objective()
def cost(m):
    return sum(m.freight[route] * m.ship[route] for route in m.ship)


@model.UncertainConstraint(model.plants, alpha=0.9)
def supply(m, plant):
    return sum(m.ship[plant, :]) <= m.output[plant]


@model.UncertainConstraint(model.markets, alpha=model.service)
def served(m, market):
    return sum(m.ship[:, market]) >= m.demand[market]


if __name__ == "__main__":
    instance = model.create_instance(str(Path(__file__).with_suffix(".dat")))
    print(solve(instance), report(instance), sep="\n\n")
