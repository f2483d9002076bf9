"""How should an island run its gas turbine and its battery next week? oemof.solph builds the model.

The demand, the wind and the price of gas are made uncertain afterwards. The balance of the power
bus is an equality, so one of its flows must follow the data: the surplus. All data are invented.
It needs oemof.solph 0.6.5 or later.
"""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from oemof import solph

import pyomo_uncertain as pu


def island(hours, load=1.0, weather=1.0, price=1.0):
    """An ordinary oemof model, in MW and hours. The three factors scale its data."""
    rng, t = np.random.default_rng(0), np.arange(hours)
    demand = 50 + 15 * np.sin(2 * np.pi * (t - 6) / 24) + rng.normal(0, 3, hours)
    gusts = np.convolve(rng.normal(0, 1, hours + 35), np.ones(36) / 6, "valid")
    wind = (0.4 + 0.2 * gusts).clip(0.02, 0.9)

    times = pd.date_range("2030-01-01", periods=hours + 1, freq="h")
    system = solph.EnergySystem(timeindex=times, infer_last_interval=False)
    power, gas, parts = solph.Bus(label="power"), solph.Bus(label="gas"), solph.components
    system.add(
        power,
        gas,
        parts.Sink("town", inputs={power: solph.Flow(fix=load * demand, nominal_capacity=1)}),
        parts.Sink("surplus", inputs={power: solph.Flow()}),
        parts.Source("tanker", outputs={gas: solph.Flow(variable_costs=45 * price)}),
        parts.Source("wind", outputs={power: solph.Flow(fix=weather * wind, nominal_capacity=120)}),
        parts.Converter(
            "turbine",
            inputs={gas: solph.Flow()},
            outputs={power: solph.Flow(nominal_capacity=90)},
            conversion_factors={power: 0.4},
        ),
        parts.GenericStorage(
            "battery",
            inputs={power: solph.Flow(nominal_capacity=20)},
            outputs={power: solph.Flow(nominal_capacity=20)},
            nominal_capacity=100,
            inflow_conversion_factor=0.9,
        ),
    )
    return solph.Model(system)


def add_beliefs(m):
    node, power = m.es.groups, m.es.groups["power"]
    gas_price = pu.Coefficient(m.objective, m.flow[node["tanker"], node["gas"], :])
    pyo.TransformationFactory("uncertain.from_nominal").apply_to(
        m,
        beliefs=[
            (m.flow[power, node["town"], :], pu.Relative("L(0.9,1.1)")),
            (m.flow[node["wind"], power, :], pu.Relative("L(0.8,1.2)")),
            (gas_price, pu.Relative("Z(0.8,1,1.6)", shared=True)),
        ],
        alpha=0.9,
        dependent=m.flow[power, node["surplus"], :],
    )


if __name__ == "__main__":
    model = island(hours=168)
    add_beliefs(model)
    results = model.solve(solver="uncertain")
    print(f"The mean cost is {results['objective']:,.0f}. These are the MWh at the medians:\n")
    print(results["flow"].sum().round().to_string(), end="\n\n")
    print(pu.sensitivity(model))
