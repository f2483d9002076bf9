"""Models with money in tens of millions, 1e9 for "no bound", and tiny or huge coefficients."""

import itertools
import random

import highspy
import pyomo.environ as pyo
import pytest
from highspy import HighsModelStatus as Status

import pyomo_uncertain as pu
from pyomo_uncertain.engine.proof import mip
from tests.helpers import METHODS, one_row, refusal, solve_plain

every_method = pytest.mark.parametrize("method", METHODS)
CRISP = pyo.TransformationFactory("uncertain.crisp")


def mixed(x_bounds, cost, row, alpha, sense=pyo.minimize):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=x_bounds), pyo.Var(bounds=x_bounds)
    m.n = pyo.Var(within=pyo.Integers, bounds=(0, 4))
    m.xi = pu.UncertainParam(distribution="L(1,3)")
    m.goal = pyo.Objective(expr=cost(m.x, m.y, m.n), sense=sense)
    m.row = pu.UncertainConstraint(expr=row(m.xi, m.x, m.y, m.n), alpha=alpha)
    return m


def far_below():
    return mixed(
        (-1e9, 1e9),
        lambda x, y, n: 3 * x + 3 * y + n,
        lambda xi, x, y, n: xi * (2 - 2 * x - 3 * y) - 3 * y + 3 * n <= 12,
        0.6,
    )


def far_above():
    return mixed(
        (-1e10, 1e10),
        lambda x, y, n: n - 3 * y,
        lambda xi, x, y, n: xi * (3 - 3 * x + 4 * y) - x <= 12,
        0.7,
    )


def money(most=None):
    return mixed(
        (0, most),
        lambda x, y, n: 2e7 * n,
        lambda xi, x, y, n: 2 * y + 3e7 * n - xi * (y - 2e7 * n) <= 2e7,
        0.2,
        pyo.maximize,
    )


@every_method
@pytest.mark.parametrize(
    ("model", "optimum"), [(far_below, -1625000002.375), (far_above, -25625000001.5), (money, 8e7)]
)
def test_the_optimum_is_found_and_proved(model, optimum, method):
    result = pu.solve(model(), method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-3))
    assert result.bound == pytest.approx(optimum, abs=1e-3)


def test_a_transformation_takes_no_ceiling_that_is_not_proved(tmp_path):
    refusal(lambda: CRISP.apply_to(money()), "row", "big-M", "solve")
    refusal(lambda: pu.write_crisp(money(), tmp_path / "money.mps"), "row", "big-M", "solve")
    m = money()
    m.most = pyo.Constraint(expr=m.y <= 6e8)
    pu.write_crisp(m, tmp_path / "money.mps")
    assert pu.solve(pu.read_model(tmp_path / "money.mps")).objective == pytest.approx(8e7)
    assert solve_plain(CRISP.create_using(m)) == ("optimal", pytest.approx(8e7))


@pytest.mark.parametrize("unit", [1e-11, 1e16])
@pytest.mark.parametrize("is_live", [False, True])
def test_other_solvers_get_rows_that_they_can_take(unit, is_live, tmp_path):
    m = one_row(bounds=(0, 99))
    m.side = pyo.Param(initialize=14 * unit, mutable=is_live)
    m.row.set_value(unit * m.xi * m.x <= m.side)
    assert solve_plain(CRISP.create_using(m)) == ("optimal", pytest.approx(5))
    pu.write_crisp(m, tmp_path / "crisp.lp")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "crisp.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(5)


def test_a_plain_row_that_other_solvers_would_misread_is_pointed_out():
    m = one_row()
    m.odd = pyo.Constraint(expr=1e-11 * m.x <= 2e-11)
    with pytest.warns(UserWarning, match=r"odd .* Multiply the row by 1e\+11"):
        CRISP.apply_to(m)
    assert pu.solve(m).objective == pytest.approx(2)


@every_method
@pytest.mark.parametrize(("most", "expected"), [(1e10, 5 + 100), (None, None)])
def test_a_tiny_profit_on_a_wide_variable_is_not_lost(most, expected, method):
    m = one_row(side=14)
    m.y = pyo.Var(bounds=(0, most))
    m.link = pyo.Constraint(expr=m.x <= m.y + 7)
    m.goal.expr = m.x + 1e-8 * m.y
    result = pu.solve(m, method=method)
    assert result.status == ("optimal" if most else "unbounded")
    assert result.objective == pytest.approx(expected)


@every_method
def test_far_bounds_do_not_hide_a_small_clash(method):
    m = mixed((-1e10, 1e10), lambda x, y, n: x + n, lambda xi, x, y, n: xi + x - y <= 3, 0.5)
    m.apart = pyo.Constraint(expr=m.x - m.y >= 1.001)
    assert pu.solve(m, method=method).status == "infeasible"


def depots(seed, big_m):
    """(model, optimum) for opening some of four depots, the optimum by trying every choice."""
    rng = random.Random(seed)
    fixed = [rng.randint(20, 60) for _ in range(4)]
    haul = [[rng.randint(1, 30) for _ in range(5)] for _ in range(4)]
    m = pyo.ConcreteModel()
    m.open = pyo.Var(range(4), within=pyo.Binary)
    m.ship = pyo.Var(range(4), range(5), within=pyo.NonNegativeReals)
    m.demand = pu.UncertainParam(range(5), distribution="L(1,3)")
    m.met = pu.UncertainConstraint(
        range(5), rule=lambda m, j: sum(m.ship[:, j]) >= m.demand[j], alpha=0.75
    )
    m.link = pyo.Constraint(range(4), rule=lambda m, i: sum(m.ship[i, :]) <= big_m * m.open[i])
    hauling = sum(haul[i][j] * m.ship[i, j] for i, j in m.ship)
    m.cost = pyo.Objective(expr=hauling + sum(fixed[i] * m.open[i] for i in m.open))
    choices = (some for size in range(1, 5) for some in itertools.combinations(range(4), size))
    return m, min(
        sum(fixed[i] for i in some) + 2.5 * sum(min(haul[i][j] for i in some) for j in range(5))
        for some in choices
    )


@pytest.mark.parametrize("big_m", [1e6, 1e9, 1e13])
@pytest.mark.parametrize("few_nodes", [0, 100])
def test_a_users_big_m_lets_nothing_through(big_m, few_nodes, monkeypatch):
    monkeypatch.setattr(mip, "_FEW_NODES", few_nodes)  # With 0, the runs of HiGHS must agree.
    for seed in range(5):
        m, optimum = depots(seed, big_m)
        result = pu.solve(m)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("big_m", [20, 1e9])
def test_a_false_infeasible_from_every_mixed_integer_run_is_refuted(big_m, monkeypatch):
    m, optimum = depots(0, big_m)
    status = highspy.Highs.getModelStatus

    def lie(highs):
        is_mip = any(
            kind != highspy.HighsVarType.kContinuous for kind in highs.getLp().integrality_
        )
        return Status.kInfeasible if is_mip else status(highs)

    monkeypatch.setattr(highspy.Highs, "getModelStatus", lie)
    result = pu.solve(m)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


def test_one_run_on_large_numbers_is_no_bound(monkeypatch):
    m, optimum = depots(0, 1e9)
    monkeypatch.setattr(mip, "_FEW_NODES", 0)
    run_mip, runs = mip.HighsModel.run_mip, []

    def first_lies(highs, *gaps):
        runs.append(None)
        return run_mip(highs, *gaps) if len(runs) > 1 else ("infeasible", float("inf"), None)

    monkeypatch.setattr(mip.HighsModel, "run_mip", first_lies)
    assert pu.solve(m).objective == pytest.approx(optimum) and len(runs) == 3


@every_method
@pytest.mark.parametrize("far", [1e10, 1e15, 1e19])
def test_a_small_side_among_many_far_bounds_is_no_noise(far, method):
    m = mixed((-far, far), lambda x, y, n: x + y, lambda xi, x, y, n: x + 2 * y >= 1e-4 * xi, 0.5)
    m.order = pyo.Constraint(expr=m.x >= m.y)
    result = pu.solve(m, method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(4e-4 / 3))


@every_method
def test_a_side_that_is_rounding_noise_does_no_harm(method):
    m = mixed((0, 50), lambda x, y, n: -x - y - n, lambda xi, x, y, n: xi * x + 3 * n <= 14, 0.9)
    m.even = pyo.Constraint(expr=m.y - m.x <= 0.1 + 0.2 - 0.3)
    assert pu.solve(m, method=method).objective == pytest.approx(-10)


@every_method
@pytest.mark.parametrize("penalty", [1e9, 1e12, 1e15])
def test_a_huge_penalty_does_not_widen_the_gap(penalty, method):
    m = mixed(
        (0, None),
        lambda x, y, n: penalty * y + 1.0001 * x + n,
        lambda xi, x, y, n: x + y + n >= xi,
        0.75,
    )
    result = pu.solve(m, method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(2.50005, abs=1e-6))


@pytest.mark.parametrize("big_m", [1e9, 1e12, 1e13])
def test_a_clash_below_the_last_digit_of_a_big_m_is_found(big_m):
    m = one_row(bounds=(0, big_m))
    m.on = pyo.Var(within=pyo.Binary)
    m.row.set_value(m.xi * m.x <= 14 + big_m * (1 - m.on))
    m.least = pyo.Constraint(expr=m.x >= 5.01)
    m.goal.expr = 100 * m.on - m.x
    result = pu.solve(m)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-5.01))
