"""Long chains of dependent variables, which are read with partial sums."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_uncertain as pu
from pyomo_uncertain import make_uncertain, solve
from pyomo_uncertain.analysis import report as reporting
from pyomo_uncertain.modeling import dependent
from pyomo_uncertain.reading.model import read_model
from tests.helpers import solve_plain

BELIEFS = "L(9,11)", "Z(9,10,12)", "N(10,0.5)", "LOGN(2.3,0.05)", "empirical([9,10,12],[0.1,0.4,1])"


def chain(kind, count=90, alpha=0.8):
    """Make, stock and sell. Each kind links its periods in another way."""
    rng, m, periods = np.random.default_rng(1), pyo.ConcreteModel(), range(count)
    m.d = pu.UncertainParam(periods, distribution={t: BELIEFS[t % 5] for t in periods})
    m.rate = pu.UncertainParam(periods, distribution="L(0.9,1.1)")
    m.make = pyo.Var(periods, bounds=(-5 if kind == "either sign" else 0, 40))
    m.stock, m.twin = pyo.Var(periods, bounds=(0, 3 * count)), pyo.Var(periods, bounds=(-80, None))
    m.rows = pyo.ConstraintList()
    for t in periods:
        before = m.stock[(t - 1) % count] if t or kind == "cycle" else 0
        flow = {
            "yield": m.rate[t] * m.make[t] - m.d[t],
            "either sign": m.rate[t] * m.make[t] - 10,
            "shared": m.rate[0] * m.make[t] - m.d[0] * (1 + t % 3) / 2,
            "returns": m.make[t] - m.d[t] + (0.5 * m.d[t - 2] if t > 1 else 0),
        }.get(kind, m.make[t] - m.d[t])
        m.rows.add(m.stock[t] == (0.98 if kind == "cycle" else 1) * before + flow)
        if kind == "twins":
            m.rows.add(m.twin[t] == (m.twin[t - 1] if t else 0) + (m.d[t] - 10) * (-1) ** (t > 70))
            m.rows.add(m.stock[t] + 0.3 * m.twin[t] >= 10)
        if kind == "ramp" and t > 20:
            m.rows.add(m.stock[t] - m.stock[t - 20] <= 70)
            m.rows.add(m.stock[t] >= 2 * m.d[t])
    prices = rng.uniform(3, 6, count).tolist()
    m.cost = pyo.Objective(expr=sum(prices[t] * m.make[t] + 0.02 * m.stock[t] for t in periods))
    variables = [m.stock, m.twin] if kind == "twins" else [m.stock]
    return make_uncertain(m, dependent=variables, alpha=alpha, criterion=pu.ValueAtRisk(0.7))


KINDS = "demand", "yield", "either sign", "shared", "returns", "cycle", "twins", "ramp"


@pytest.fixture
def both_ways(monkeypatch):
    """Call a function with partial sums, and with each chain multiplied out."""

    def call(function):
        found = []
        for depth in (4, 10**9):
            monkeypatch.setattr(dependent, "SHORT_CHAIN", depth)
            found.append(function())
        return found

    return call


@pytest.mark.parametrize("kind", KINDS)
def test_partial_sums_give_the_same_optimum_beliefs_and_slacks(kind, both_ways, monkeypatch):
    m = chain(kind)
    assert [bool(each.auxiliaries.owners) for each in both_ways(lambda: read_model(m))] == [
        True,
        False,
    ]
    short, full = both_ways(lambda: solve(m))
    assert (short.status, short.objective) == ("optimal", approx(full.objective))
    assert set(short.values) == set(full.values)
    monkeypatch.setattr(reporting, "_LONGEST_CHAIN_IN_FULL", 0)
    short, full = both_ways(lambda: pu.report(m))
    for field in ("name", "belief", "slack"):
        assert [getattr(row, field) for row in short] == approx(
            [getattr(row, field) for row in full], abs=1e-6
        )
    assert short[-1].dual is not None


@pytest.mark.parametrize("kind", ["demand", "yield"])
def test_some_rows_take_a_level_of_their_own(kind, both_ways):
    m = chain(kind)
    rows = [m.stock_lower[t] for t in range(40, 90, 7)]
    short, full = both_ways(
        lambda: [each.objective for each in pu.sweep(m, [0.3, 0.82], constraints=rows)]
    )
    assert short == approx(full) and short[0] < short[1]
    m.stock_lower[89].alpha = 0.95
    short, full = both_ways(lambda: solve(m).objective)
    assert short == approx(full)


def test_the_greatest_level_and_the_conflict(both_ways):
    m = chain("demand", alpha=0.999)
    short, full = both_ways(lambda: pu.explain(m))
    assert short.alpha == approx(full.alpha, abs=1e-6) == pu.max_belief(m).alpha
    assert short.irreducible and short.crisp_rows_clash is False
    for row in m.component_data_objects(pyo.Constraint, active=True):
        if not any(row is each for each in short.conflict):
            row.deactivate()
    assert solve(m).status == "infeasible"


@pytest.mark.parametrize("kind", ["demand", "shared", "twins"])
def test_the_crisp_model_another_solver_and_a_solver_object(kind, tmp_path):
    m = chain(kind)
    best = solve(m).objective
    assert solve_plain(pyo.TransformationFactory("uncertain.crisp").create_using(m))[1] == approx(
        best
    )
    assert solve(m, solver="highs").objective == approx(best)
    pu.write_crisp(m, tmp_path / "crisp.lp")
    assert solve(pu.read_model(tmp_path / "crisp.lp")).objective == approx(best)
    solver, m.dual = pyo.SolverFactory("uncertain"), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solver.solve(m)
    m.d[0].distribution = "L(9.5,11.5)"
    solver.solve(m)
    assert pyo.value(m.cost) == approx(solve(m).objective) != best


def test_a_row_or_an_objective_that_is_not_affine_beside_a_long_chain(both_ways):
    m = chain("demand")
    m.cost.set_value(m.cost.expr + pu.maximum(m.make[0] - m.rate[0], 0))
    short, full = both_ways(lambda: solve(m).objective)
    assert short == approx(full)


@pytest.mark.parametrize("kind", ["demand", "yield", "shared", "returns", "cycle"])
def test_the_program_grows_in_proportion(kind):
    programs = [read_model(chain(kind, count)).program for count in (200, 1000)]
    small, large = (
        each.b.matrix.nnz + each.terms.g.matrix.nnz + len(each.terms.row) for each in programs
    )
    assert large / 1000 < 1.04 * small / 200  # The first periods have fewer entries than the rest.


@pytest.mark.parametrize("kind", ["demand", "cycle"])
def test_a_chain_of_thousands_clones_and_pickles(kind):
    m = chain(kind, 1500, alpha=0.6)
    best = solve(m)
    assert best.status == "optimal"
    assert solve(pickle.loads(pickle.dumps(m.clone()))).objective == approx(best.objective)


def test_a_report_lists_every_xi_of_a_chain_of_moderate_length():
    m = chain("demand")
    solve(m)
    assert len(pu.report(m)[m.stock_lower[89]].values) == 90


@pytest.mark.parametrize(("count", "kept"), [(60, 0.5), (60, 0.7), (30, 0.2), (20, 0.1)])
def test_lot_sizes_with_losses(count, kept):
    def lots(demand):
        m, each = pyo.ConcreteModel(), range(count)
        m.d = pyo.Param(each, initialize=demand, mutable=True)
        m.x, m.stock = (pyo.Var(each, bounds=(0, None)) for _ in range(2))
        m.setup, m.rows = pyo.Var(each, within=pyo.Binary), pyo.ConstraintList()
        for t in each:
            m.rows.add(m.stock[t] == (kept * m.stock[t - 1] if t else 0) + m.x[t] - m.d[t])
            m.rows.add(m.x[t] <= 100 * m.setup[t])
        m.cost = pyo.Objective(expr=sum(m.x[t] + 10 * m.setup[t] for t in each))
        return m

    result = solve(make_uncertain(lots(10), {"d": "L(9,11)"}, alpha=0.8, dependent="stock"))
    assert (result.status, result.objective) == ("optimal", approx(solve_plain(lots(10.6))[1]))


@pytest.mark.parametrize("kind", ["demand", "cycle", "twins"])
def test_the_value_and_the_distribution_of_a_cost_that_holds_every_stock(kind, both_ways):
    m = chain(kind)
    best = solve(m).objective
    short, full = both_ways(lambda: [m.cost(), *pu.distribution_of(m.cost.expr).ppf([0.1, 0.7])])
    assert short == approx(full) and short[0] == approx(best) == short[2]


def test_two_stocks_that_feed_each_other_are_transformed_without_walking_every_path():
    m, each = pyo.ConcreteModel(), range(60)
    m.d = pu.UncertainParam(each, distribution="L(9,11)")
    m.x, m.a, m.b = (pyo.Var(each, bounds=(0, 300)) for _ in range(3))
    m.rows = pyo.ConstraintList()
    for t in each:
        a, b = (m.a[t - 1], m.b[t - 1]) if t else (20, 20)
        m.rows.add(m.a[t] == 0.9 * a + 0.1 * b + m.x[t] - m.d[t])
        m.rows.add(m.b[t] == 0.9 * b + 0.05 * a)
    m.cost = pyo.Objective(expr=sum((3 + t % 3) * m.x[t] + 0.1 * m.a[t] for t in each))
    m = make_uncertain(m, dependent=[m.a, m.b], alpha=0.9)
    best = solve(m).objective
    for name in ("uncertain.crisp", "uncertain.sign_branches"):
        assert solve(pyo.TransformationFactory(name).create_using(m)).objective == approx(best)
