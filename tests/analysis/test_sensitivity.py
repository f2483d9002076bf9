"""What each belief costs, and a sweep over a criterion's level."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_uncertain as pu
from pyomo_uncertain import sensitivity, solve, sweep
from tests.field_models import model_of
from tests.helpers import SCIP, needs_scip, printed, refusal
from tests.transformations.nominal.models import warehouse, with_uncertain_demand, workshop


def two_beliefs():
    m = model_of({"x": (0, 20), "y": (0, None)}, b="L(4,5)", a="L(1,3)")
    m.row = pu.UncertainConstraint(expr=m.b * m.y + m.a * m.x <= 100, alpha=0.9)
    m.profit = pyo.Objective(expr=3 * m.x + 5 * m.y, sense=pyo.maximize)
    return m


@pytest.mark.parametrize(
    "options",
    [{}, {"solver": "highs"}, {"method": "enumerate"}, {"executor": ThreadPoolExecutor(2)}],
)
def test_the_greatest_saving_comes_first_and_the_model_stays(options):
    m = two_beliefs()
    before, found = printed(m), sensitivity(m, **options)
    assert found.base.objective == approx(104.897959) and printed(m) == before
    assert [(line.parameter, line.saving) for line in found] == [
        ("a", approx(16.326531)),
        ("b", approx(6.213152)),
    ]
    assert found[m.a].objective == approx(121.224490) and found["a"].result.values[m.y] == approx(
        60 / 4.9
    )


def test_the_exports_and_the_picture(tmp_path):
    found = sensitivity(two_beliefs())
    assert str(found).startswith("With all beliefs, optimal: profit = 104.897959")
    found.to_csv(tmp_path / "savings.csv")
    assert (tmp_path / "savings.csv").read_text().splitlines()[1].startswith("a,121.22")
    assert list(found.to_frame()["saving"]) == approx([16.326531, 6.213152])
    ax = found.plot(tmp_path / "tornado.png")
    assert [(bar.get_x(), bar.get_width()) for bar in ax.patches] == [
        approx((104.897959, line.saving)) for line in found
    ]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a", "b"]


def test_members_and_the_params_of_the_nominal_model():
    m = with_uncertain_demand(warehouse())
    [line] = sensitivity(m)
    assert (line.parameter, line.saving) == ("demand_factor", approx(199))
    found = sensitivity(m, [m.demand[4], "demand_factor[4]", m.demand])
    assert [(line.parameter, line.saving) for line in found] == [
        ("demand", approx(199)),
        ("demand[4]", approx(52)),
        ("demand_factor[4]", approx(52)),
    ]
    assert sensitivity(m, [(nominal := warehouse()).demand[4], nominal.demand])[1].saving == approx(
        52
    )
    assert sensitivity(m, m.demand[:])[0].parameter == "demand[*]"
    refusal(lambda: sensitivity(m, [m.buy]), "buy, which is not uncertain")
    refusal(lambda: sensitivity(m, ["demand_facter"]), "Did you mean 'demand_factor'")
    refusal(lambda: sensitivity(workshop()), "no UncertainParam")


def test_one_of_the_numbers_that_share_a_factor_is_refused():
    m = warehouse()
    beliefs = [(m.demand, pu.Relative("L(0.9,1.1)", shared=True))]
    m = pu.make_uncertain(m, beliefs, alpha=0.9, dependent=m.stock)
    refusal(
        lambda: sensitivity(m, m.demand.values()), "demand[1]", "shares the factor demand_factor"
    )
    assert [line.saving for line in sensitivity(m, [m.demand, m.demand_factor])] == approx(
        [199] * 2
    )


def test_a_belief_that_makes_the_model_infeasible_saves_everything(tmp_path):
    m = two_beliefs()
    m.need = pyo.Constraint(expr=m.y >= 21)
    found = sensitivity(m)
    assert [(line.parameter, line.saving) for line in found] == [("b", math.inf), ("a", None)]
    assert "infeasible" in [text.get_text() for text in found.plot(tmp_path / "t.png").texts]


def test_a_mean_of_a_maximum():
    m = model_of({"x": (0, None)}, d="L(100,200)")
    m.profit = pu.UncertainObjective(expr=5 * pu.minimum(m.x, m.d) - 3 * m.x, sense=pyo.maximize)
    assert sensitivity(m)[0].saving == approx(300 - 240)


@needs_scip
def test_a_nonlinear_model():
    m = model_of({"x": (0, 10)}, a="L(0,5)")
    m.row = pu.UncertainConstraint(expr=m.a * m.x**2 <= 18, alpha=0.9)
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    assert sensitivity(m, solver=SCIP)[0].saving == approx(7.2**0.5 - 2, rel=1e-5)
    assert m.a.distribution == pu.Linear(0, 5)


@pytest.mark.parametrize("least", [0, -10])
def test_the_solves_after_the_first_start_warm(least):
    rng, m, each = np.random.default_rng(0), pyo.ConcreteModel(), range(40)
    m.x = pyo.Var(each, bounds=(least, 10))
    m.a = pu.UncertainParam(each, distribution="L(0.98,1.02)")
    numbers = rng.uniform(-1, 3, (41, 40)).tolist()
    m.rows = pu.UncertainConstraint(
        each, rule=lambda m, i: sum(numbers[i][j] * m.a[j] * m.x[j] for j in each) <= 100, alpha=0.9
    )
    m.goal = pyo.Objective(expr=sum(numbers[40][j] * m.x[j] for j in each), sense=pyo.maximize)
    warm, cold = (sensitivity(m, m.a.values(), warm_start=flag) for flag in (True, False))
    assert [warm[line.parameter].objective for line in cold] == approx(
        [line.objective for line in cold]
    )
    assert 5 * sum(line.result.iterations for line in warm) < sum(
        line.result.iterations for line in cold
    )


@pytest.mark.parametrize(
    "criterion", [pu.ValueAtRisk, pu.TailValueAtRisk, lambda alpha: pu.Hurwicz(alpha, 0.3)]
)
@pytest.mark.parametrize("executor", [None, ThreadPoolExecutor(2)])
def test_a_sweep_sets_the_level_of_a_criterion(criterion, executor):
    m, levels = with_uncertain_demand(warehouse(), criterion=criterion(0.7)), [0.9, 0.6, 1.0]
    alone = sweep(m, levels, constraints=m.cost, executor=executor)
    with_rows = sweep(
        m, levels, constraints=["cost", m.stock_lower, m.stock_upper], executor=executor
    )
    assert m.cost.criterion == criterion(0.7) and [each.alpha for each in alone] == levels
    for alpha, one, other in zip(levels, alone, with_rows, strict=True):
        for result, of_rows in ((one, 0.9), (other, alpha)):
            fresh = with_uncertain_demand(warehouse(), criterion=criterion(alpha), alpha=of_rows)
            assert result.objective == approx(solve(fresh).objective)


def test_a_sweep_refuses_an_objective_without_a_level():
    m = with_uncertain_demand(warehouse())
    refusal(lambda: sweep(m, [0.9], constraints=m.cost), "cost, which has no level", "ValueAtRisk")
