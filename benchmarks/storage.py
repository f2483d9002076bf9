"""An energy system with wind, sun, gas and two stores, hour by hour. All data are invented."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_uncertain import Linear, UncertainConstraint, UncertainParam

ALPHA = 0.9
# The yearly cost of a unit of each size, and the most that may be built.
_SIZES = {"wind": (110.0, 60.0), "sun": (50.0, 60.0), "gas": (40.0, 200.0), "store": (15.0, 400.0)}


def storage_system(hours: int, fuel_share: float, by_hand: bool) -> Any:
    """Choose the sizes and the dispatch, with fuel for at most this share of the nominal demand.

    Demand and wind are uncertain by a tenth. `by_hand` puts their quantiles in their place.
    """
    rng, t = np.random.default_rng(0), np.arange(hours)
    day = np.sin(2 * np.pi * (t - 6) / 24)
    demand = (50 + 15 * day + 10 * np.cos(2 * np.pi * t / 8760) + rng.normal(0, 3, hours)).tolist()
    gusts = np.convolve(rng.normal(0, 1, hours + 35), np.ones(36) / 6, "valid")
    wind, sun = (0.35 + 0.2 * gusts).clip(0.02, 0.9).tolist(), (0.7 * day.clip(0)).tolist()

    m = pyo.ConcreteModel()
    m.t = pyo.RangeSet(0, hours - 1)
    m.size = pyo.Var(list(_SIZES), bounds=lambda m, name: (0, _SIZES[name][1]))
    for name in ("wind", "sun", "gas", "fuel", "charge", "discharge", "level"):
        m.add_component(name, pyo.Var(m.t, within=pyo.NonNegativeReals))

    def rows(rule: Any) -> Any:
        if by_hand:
            return pyo.Constraint(m.t, rule=rule)
        return UncertainConstraint(m.t, rule=rule, alpha=ALPHA)

    belief = Linear(0.9, 1.1)
    if by_hand:
        load, weather = float(belief.ppf(ALPHA)), float(belief.ppf(1 - ALPHA))
    else:
        load = m.load_factor = UncertainParam(distribution=belief)
        weather = m.wind_factor = UncertainParam(distribution=belief)
    m.serve = rows(
        lambda m, t: (
            m.wind[t] + m.sun[t] + m.gas[t] + m.discharge[t] - m.charge[t] >= demand[t] * load
        )
    )
    m.wind_limit = rows(lambda m, t: m.wind[t] <= wind[t] * weather * m.size["wind"])
    m.sun_limit = pyo.Constraint(m.t, rule=lambda m, t: m.sun[t] <= sun[t] * m.size["sun"])
    m.gas_limit = pyo.Constraint(m.t, rule=lambda m, t: m.gas[t] <= m.size["gas"])
    m.burn = pyo.Constraint(m.t, rule=lambda m, t: m.gas[t] == 0.5 * m.fuel[t])
    m.level_limit = pyo.Constraint(m.t, rule=lambda m, t: m.level[t] <= m.size["store"])
    m.charge_limit = pyo.Constraint(m.t, rule=lambda m, t: m.charge[t] <= m.size["store"] / 4)
    m.discharge_limit = pyo.Constraint(m.t, rule=lambda m, t: m.discharge[t] <= m.size["store"] / 4)
    m.balance = pyo.Constraint(
        m.t,
        rule=lambda m, t: (
            m.level[t] == m.level[(t - 1) % hours] + 0.95 * m.charge[t] - m.discharge[t] / 0.95
        ),
    )
    m.fuel_cap = pyo.Constraint(expr=sum(m.fuel.values()) <= fuel_share * sum(demand))
    building = sum(cost * m.size[name] for name, (cost, _) in _SIZES.items())
    m.cost = pyo.Objective(expr=hours / 8760 * building + 0.03 * sum(m.fuel.values()))
    return m
