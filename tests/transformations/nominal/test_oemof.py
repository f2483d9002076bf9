"""Models that oemof.solph builds, against the same models with their data scaled by hand."""

import runpy

import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_uncertain as pu
from tests.helpers import ROOT

pytest.importorskip("numpy", minversion="2")  # Beside an older one, pip takes an old oemof.solph.
solph = pytest.importorskip("oemof.solph", minversion="0.6.5")
EXAMPLE = str(ROOT / "examples" / "energy_system.py")
# The quantiles of demand and wind at 0.9, and the mean price of gas.
BY_HAND = {"load": 1.08, "weather": 0.84, "price": 1.1}


def with_highs(m):
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(m))
    return m.objective()


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(EXAMPLE)


def test_the_example_prints_the_optimum_and_the_dearest_belief(example, capsys):
    runpy.run_path(EXAMPLE, run_name="__main__")
    printed, best = capsys.readouterr().out, with_highs(example["island"](168, **BY_HAND))
    calm = with_highs(example["island"](168, **BY_HAND | {"weather": 1}))
    assert f"The mean cost is {best:,.0f}" in printed
    line = printed.split("------\n")[-1].splitlines()[0].split()
    assert line[0] == "flow_wind_power_factor" and float(line[2]) == approx(best - calm)


def test_oemofs_own_functions_give_balanced_flows_and_the_prices_at_the_bus(example):
    m, by_hand = example["island"](72), example["island"](72, **BY_HAND)
    for each in (m, by_hand):
        each.receive_duals()
    example["add_beliefs"](m)
    flows = m.solve(solver="uncertain")["flow"]
    assert m.objective() == approx(with_highs(by_hand))
    into, out = (flows[[c for c in flows if c[end].label == "power"]].sum(axis=1) for end in (1, 0))
    assert list(into) == approx(list(out)) and flows.min().min() >= 0
    ours, theirs = (
        solph.processing.results(each)[each.es.groups["power"], None]["sequences"]["duals"]
        for each in (m, by_hand)
    )
    assert list(ours) == approx(list(theirs)) and ours.max() > 0


def test_a_copy_by_names_loads_into_oemofs_model_without_a_logged_error(example, caplog):
    m, beliefs = example["island"](24), {"flow[power,town,*]": pu.Relative("L(0.9,1.1)")}
    pu.solve(pu.make_uncertain(m, beliefs, alpha=0.9, dependent="flow[power,surplus,*]")).load(m)
    assert m.objective() == approx(with_highs(example["island"](24, load=1.08)))
    assert not [record for record in caplog.records if record.levelname == "ERROR"]


def wind_farm(weather):
    """The size of a wind farm is a decision, so its yields are coefficients."""
    system = solph.EnergySystem(timeindex=solph.create_time_index(2030, number=4))
    bus, parts, size = solph.Bus(label="bus"), solph.components, solph.Investment(ep_costs=50)
    profile = [weather * each for each in (0.2, 0.9, 0.5, 0.1)]
    system.add(
        bus,
        parts.Sink("town", inputs={bus: solph.Flow(fix=[5, 7, 6, 4], nominal_capacity=1)}),
        parts.Sink("surplus", inputs={bus: solph.Flow()}),
        parts.Source("grid", outputs={bus: solph.Flow(variable_costs=90)}),
        parts.Source("wind", outputs={bus: solph.Flow(fix=profile, nominal_capacity=size)}),
    )
    return solph.Model(system)


def test_an_investment_whose_yield_is_baked_into_an_equality():
    m = wind_farm(1.0)
    rows = pu.Coefficient(m.InvestmentFlowBlock.fixed, m.InvestmentFlowBlock.total)
    uncertain = pu.make_uncertain(
        m,
        [(rows, pu.Relative("L(0.8,1.2)"))],
        alpha=0.9,
        dependent=["flow[wind,bus,*]", "flow[bus,surplus,*]"],
    )
    assert pu.solve(uncertain).objective == approx(with_highs(wind_farm(0.84)))
