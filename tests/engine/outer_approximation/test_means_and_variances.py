"""Means and variances are closed in on from below, and every status is true."""

import math
import signal

import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy.integrate import quad

from pyomo_uncertain import (
    Hurwicz,
    Lognormal,
    TailValueAtRisk,
    UncertainConstraint,
    UncertainObjective,
    ValueAtRisk,
    entropy,
    expected,
    maximum,
    minimum,
    quantile,
    solve,
    variance,
)
from pyomo_uncertain.reductions.outer_approximation.relaxation import Relaxation
from tests.field_models import ladder, model_of, newsvendor, portfolio
from tests.helpers import refusal


def optimum(model, **options):
    result = solve(model, **options)
    assert (result.status, result.message) == ("optimal", "")
    return result.objective


@pytest.mark.parametrize(
    ("criterion", "profit"),
    [
        (ValueAtRisk(0.9), 4 * 56),
        (TailValueAtRisk(0.5), 4 * 50 + 80 / 3),
        (Hurwicz(0.9, 0.6), 0.6 * 9 * 136 + 0.4 * 9 * 56 - 5 * 136),
    ],
)
def test_the_newsvendor_under_each_criterion(criterion, profit):
    assert optimum(newsvendor(criterion=criterion)) == approx(profit)


def test_the_newsvendor_with_salvage():
    m = newsvendor("L(0,70)")
    m.goal.expr += 2 * maximum(m.x - m.d, 0)
    assert optimum(m) == approx(80)
    assert pyo.value(m.goal) == approx(80)


def test_an_uncertain_price_times_the_sales():
    m = model_of({"x": (0.5, 0.5)}, price="L(0,1)", d="L(0,1)")
    m.goal = UncertainObjective(expr=m.price * minimum(m.x, m.d), sense=pyo.maximize)
    assert optimum(m) == approx(1 / 24 + 3 / 16)


@pytest.mark.parametrize("unit", [1e-7, 1e-3, 1e4, 1e8])
def test_the_answer_does_not_depend_on_the_units(unit):
    m = newsvendor(f"Z({50 * unit},{80 * unit},{150 * unit})")
    assert optimum(m) / unit == approx(253.333333)
    m = portfolio()
    m.goal.expr = variance(unit * m.gain)
    assert optimum(m) / unit**2 == approx(0.00582585, rel=1e-5)


@pytest.mark.parametrize("relation", ["<=", "=="])
def test_a_mean_in_a_row(relation):
    m = model_of({"x": (0, 20)}, d="L(0,10)")
    shortage = expected(maximum(m.d - m.x, 0))
    m.row = pyo.Constraint(expr=shortage <= 0.8 if relation == "<=" else shortage == 0.8)
    m.goal = pyo.Objective(expr=m.x, sense=pyo.minimize if relation == "<=" else pyo.maximize)
    assert optimum(m) == approx(6)


@pytest.mark.parametrize("demand", ["L(0,10)", "N(5,1)"])
def test_a_mean_that_is_not_convex(demand):
    m = model_of({"x": (0, 20)}, d=demand)
    m.row = pyo.Constraint(expr=expected(minimum(m.x, m.d)) <= 4.2)
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    scale = math.sqrt(3) / math.pi
    assert optimum(m) == approx(
        6 if "L" in demand else 5 - scale * math.log(math.expm1(0.8 / scale))
    )


def test_goal_programming():
    m = model_of({"x": (0, 10), "y": (-5, 5)}, a="L(1,3)", b="Z(0,1,4)")
    m.first = pyo.Constraint(expr=quantile(m.a * m.y, 0.25) == -5)
    misses = 3 * abs(expected(m.a * m.x) - 8) + maximum(quantile(m.b * m.x, 0.75) - 5, 0)
    m.goal = pyo.Objective(expr=misses + abs(m.y))
    assert optimum(m) == approx(5 + 2)


def test_a_bound_on_the_variance_and_its_root():
    m = model_of({"x": (None, None), "y": (0, None)}, a="L(0,6)", b="N(1,1)")
    m.goal = pyo.Objective(expr=m.y - m.x, sense=pyo.maximize)
    m.risk = pyo.Constraint(expr=variance(m.a * m.x + 2 * m.b * m.y) <= 12)
    assert optimum(m) == approx(2, rel=1e-6)
    m.risk.set_value(pyo.sqrt(variance(m.a * m.x + 2 * m.b * m.y)) <= 12**0.5)
    assert optimum(m) == approx(2, rel=1e-6)


def test_a_mean_less_a_variance_has_an_optimum_although_its_first_relaxation_has_none():
    m = model_of("x", r="L(0,6)")
    m.goal = pyo.Objective(
        expr=expected(m.r * m.x) - 0.001 * variance(m.r * m.x), sense=pyo.maximize
    )
    assert optimum(m) == approx(750)
    m.goal.expr = expected(m.r * m.x) - 1.7 * variance(m.r * m.x) ** 0.5
    assert solve(m).status == "unbounded"


def test_the_greatest_entropy_is_concave():
    m = model_of({"x": (-3, 2)}, a="L(0,6)")
    m.goal = pyo.Objective(expr=entropy(m.a * m.x) + m.x, sense=pyo.maximize)
    assert optimum(m) == approx(8)


@pytest.mark.parametrize(("cost", "status"), [(0.41, "unbounded"), (0.43, "optimal")])
def test_unbounded_is_true_of_the_model_and_not_of_a_relaxation(cost, status):
    m = model_of("x", a="L(0,1)")  # The mean of the lesser is 0.42·x.
    m.goal = UncertainObjective(expr=minimum(m.a * m.x, 0.6 * m.x) - cost * m.x, sense=pyo.maximize)
    result = solve(m)
    assert (result.status, result.objective) == (status, None if cost < 0.42 else 0)


def test_infeasible_although_the_means_alone_would_do():
    m = model_of({"x": (0, 5)}, d="L(0,10)")
    m.row = pyo.Constraint(expr=expected(maximum(m.d - m.x, 0)) <= 1.249)
    m.goal = pyo.Objective(expr=m.x)
    assert solve(m).status == "infeasible"


def test_a_limit_leaves_a_true_value_and_a_proved_bound():
    m = newsvendor()
    result = solve(m, node_limit=3)
    assert (result.status, result.nodes) == ("node_limit", 3)
    assert result.objective == approx(pyo.value(m.goal), rel=1e-12)
    assert result.objective < 253.333333 < result.bound < math.inf
    assert solve(m, time_limit=0).status == "time_limit"


def test_ctrl_c_keeps_the_best_plan(monkeypatch):
    refine = Relaxation.refine
    monkeypatch.setattr(
        Relaxation, "refine", lambda *given: (signal.raise_signal(signal.SIGINT), refine(*given))[1]
    )
    m = newsvendor()
    result = solve(m)
    assert result.status == "interrupted"
    assert result.objective == approx(pyo.value(m.goal))


def test_duals_belong_to_the_users_rows():
    m = newsvendor()
    m.cap = pyo.Constraint(expr=m.x <= 62)
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    optimum(m)
    assert list(m.dual.items()) == [(m.cap, approx(4 - 9 * 0.2, abs=1e-3))]
    assert list(m.rc.values()) == approx([0])


def test_the_dual_of_a_row_with_a_maximum():
    m = model_of("x", a="L(1,3)", b="L(0,1)")
    m.row = UncertainConstraint(expr=minimum(10 - m.a * m.x, 20 - m.b * m.x) >= 3, alpha=0.75)
    m.goal, m.dual = (
        pyo.Objective(expr=m.x, sense=pyo.maximize),
        pyo.Suffix(direction=pyo.Suffix.IMPORT),
    )
    assert optimum(m) == approx(7 / 2.5)
    assert m.dual[m.row] == approx(-1 / 2.5)


def test_the_mean_length_of_a_project_with_a_million_paths(capsys):
    m = ladder(20)
    m.goal = UncertainObjective(
        expr=m.finish[-1] + 0.25 * sum(m.x.values()) + 2 * sum(m.y.values())
    )
    assert optimum(m, tee=True) == approx(20 * (2.25 + 0.25 * 0.125 + 0.375**2 / 3))
    assert "bound" in capsys.readouterr().out


def test_enumerate_refuses_in_plain_words():
    refusal(lambda: solve(newsvendor(), method="enumerate"), "goal", "minimum", "method='auto'")


@pytest.mark.parametrize("held", [1e3, 1e5, 1e6])
def test_a_large_constant_in_a_variance_loosens_no_tolerance(held):
    m = model_of({"x": (0, 2 * held)}, a="L(0,2)")
    change = m.a * (m.x - held)
    m.goal = pyo.Objective(expr=expected(change) - variance(change), sense=pyo.maximize)
    assert optimum(m) == approx(0.75, abs=1e-5)
    m.goal.expr = m.x - held
    m.risk = pyo.Constraint(expr=variance(change) <= 1)
    assert optimum(m) == approx(3**0.5, abs=1e-4)


@pytest.mark.parametrize("budget", [1e-5, 1e-7])
def test_a_variance_of_tiny_variables(budget):
    m = portfolio()
    m.whole.set_value(sum(m.x.values()) == budget)
    m.enough.set_value(expected(m.gain) >= 0.06 * budget)
    assert optimum(m) / budget**2 == approx(0.00582585, rel=1e-5)


@pytest.mark.parametrize(("least", "weight"), [(260, 1e5), (280, 1e6)])
def test_the_bound_holds_where_a_far_tail_is_the_prize(least, weight):
    m, scale = model_of({"x": (least, least + 100)}, d="N(100,20)"), 20 * math.sqrt(3) / math.pi
    m.goal = pyo.Objective(
        expr=m.x / 1000 + weight * expected(maximum(m.d - m.x, 0)), sense=pyo.maximize
    )
    best = least / 1000 + weight * scale * math.log1p(math.exp((100 - least) / scale))
    result = solve(m)
    assert result.bound >= best * (1 - 1e-6)
    assert (result.status, result.objective, result.message) == ("optimal", approx(best), "")


def test_a_model_that_is_unbounded_along_a_parabola():
    m = model_of("xy", p="L(1,2)")
    m.goal, m.risk = pyo.Objective(expr=-m.x), pyo.Constraint(expr=variance(m.p * m.x) <= m.y)
    assert solve(m).status == "unbounded"


def stock_for(shortage):
    """The x at which the mean of max(d - x, 0) is this, for d = N(100, 20)."""
    scale = 20 * math.sqrt(3) / math.pi
    return 100 - scale * math.log(math.expm1(shortage / scale))


def least_shortages(shortages, bounds=(None, None), demand="N(100,20)"):
    m = model_of(d=demand)
    m.x = pyo.Var(range(len(shortages)), bounds=bounds)
    m.rows = pyo.Constraint(
        m.x.index_set(), rule=lambda m, k: expected(maximum(m.d - m.x[k], 0)) >= shortages[k]
    )
    m.goal = pyo.Objective(expr=sum(m.x.values()), sense=pyo.maximize)
    return m


@pytest.mark.parametrize("bounds", [(None, None), (0, None), (None, 1e4), (0, 300), (0, 1e7)])
@pytest.mark.parametrize("shortages", [[0.01], [3], [0.01, 0.5]])
def test_a_tail_that_must_be_kept_high(shortages, bounds):
    result = solve(least_shortages(shortages, bounds), node_limit=5000)
    best = sum(map(stock_for, shortages))
    assert (result.status, result.objective) == ("optimal", approx(best))
    assert result.bound >= best * (1 - 1e-9)


def test_a_lognormal_tail_that_must_be_kept_high():
    x = optimum(least_shortages([0.01], demand=Lognormal(4, 0.3)), node_limit=5000)
    power = math.pi / (math.sqrt(3) * 0.3)
    shortage, _ = quad(lambda d: 1 / (1 + (d / math.exp(4)) ** power), x, math.inf)
    assert shortage == approx(0.01, rel=1e-5)


@pytest.mark.parametrize("count", [1, 3, 8])
@pytest.mark.parametrize("bounds", [(None, None), (0, 300)])
def test_a_limit_brings_a_plan_although_the_relaxation_has_no_feasible_one(count, bounds):
    shortages = [0.01 * (k + 1) for k in range(count)]
    result, best = (
        solve(least_shortages(shortages, bounds), node_limit=20),
        sum(map(stock_for, shortages)),
    )
    assert (result.status, result.objective) == ("node_limit", approx(best))
    assert result.bound >= best


def test_a_descent_claims_no_bound():
    m = model_of({"x": (0, 300)}, d="N(100,20)")  # From x = 1 it ends at 0, which is worth 100.
    m.goal = pyo.Objective(expr=0.4 * m.x + expected(maximum(m.d - m.x, 0)), sense=pyo.maximize)
    assert solve(m, node_limit=2).bound >= 120
    assert optimum(m) == approx(120)


@pytest.mark.parametrize("bounds", [(None, None), (0, 300)])
def test_the_dual_of_a_tail_that_must_be_kept_high(bounds):
    m = least_shortages([0.01], bounds)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert solve(m).status == "optimal"
    slope = (stock_for(0.01 + 1e-7) - stock_for(0.01 - 1e-7)) / 2e-7
    assert m.dual[m.rows[0]] == approx(slope, rel=1e-3)


def test_boxes_without_ends_hide_neither_a_ray_nor_an_empty_model():
    m = least_shortages([0.01, 0.02])
    assert solve(m, time_limit=0).status == "time_limit"
    m.goal.sense = pyo.minimize
    assert solve(m).status == "unbounded"
    m.far = pyo.Constraint(expr=m.x[0] >= 178)
    assert solve(m).status == "infeasible"


@pytest.mark.parametrize("base", [1e9, 1e11, 1e12])
def test_the_bound_holds_where_huge_parts_of_the_cost_cancel(base):
    m = model_of({"x": (0, 7), "y": (base, None)}, d="L(1,3)")
    m.goal = pyo.Objective(expr=variance(m.d * m.x) - m.x + m.y - base)  # x²/3 - x at y = base.
    result = solve(m)
    assert result.bound <= -0.75 and result.objective == approx(-0.75, abs=1e-9)


@pytest.mark.parametrize("solver", [None, "highs", "appsi_highs"])
def test_rounding_noise_in_a_square_sets_no_scale(solver):
    m = model_of(
        {"x": (0, None), "y": (-3, None), "z": (0, None)},
        a="L(-2.2,-0.9000000000000001)",
        b="N(4,0.99)",
    )
    m.x.domain = m.y.domain = m.z.domain = pyo.Integers
    m.goal = pyo.Objective(
        expr=0.95 * m.x - m.y - m.z - variance(m.a * (-1 - m.x)), sense=pyo.maximize
    )
    left = 4.97 - 2 * m.x - 2.3 * m.y - m.z + m.b * (-1 + 2 * m.x + m.y - m.z)
    m.row = UncertainConstraint(expr=left <= -1.26, alpha=0.35)
    result = solve(m, solver=solver)
    assert (result.status, result.objective) == ("optimal", approx(3 - 1.3**2 / 12))
