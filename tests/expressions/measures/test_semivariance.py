"""The semivariance has its closed forms, and its optima are those of a direct search."""

import math
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

import pyomo_uncertain as pu
from tests.field_models import model_of, portfolio
from tests.files.other_solvers import by_scip
from tests.helpers import SCIP, needs_scip, refusal

SKEWED = {
    "zigzags": (pu.Zigzag(0, 0.1, 5), pu.Zigzag(-4, 0.9, 1)),
    "tails": (pu.Lognormal(0, 0.4), pu.Normal(1, 0.7)),
    "a jump": (pu.Empirical([0, 1, 3, 4], [0, 0.3, 0.3, 1]), pu.Linear(-1, 2)),
}


def by_quadrature(distributions, factors):
    """The semivariance of Σ ξ·factor, from the operational law."""

    def inverse(t):
        pairs = zip(distributions, factors, strict=True)
        return sum(g * each.ppf(t if g > 0 else 1 - t) for each, g in pairs)

    mean = sum(each.mean() * g for each, g in zip(distributions, factors, strict=True))
    options = {"points": [0.3, 0.5, 0.7], "epsabs": 1e-10, "limit": 200}
    return quad(lambda t: min(inverse(t) - mean, 0) ** 2, 0, 1, **options)[0]


def optimum(model, **options):
    result = pu.solve(model, **options)
    assert result.status == "optimal", result.message
    return result.objective


def least_downside():
    m = portfolio()
    m.goal.expr = pu.semivariance(m.gain)
    return m


@pytest.mark.parametrize(
    ("distribution", "sign", "value"),
    [
        ("L(2,8)", 1, 36 / 24),
        ("Z(1,2,5)", 1, 79 / 144),
        ("Z(1,2,5)", -1, 17 / 12 - 79 / 144),
        ("N(3,2)", 1, 2),
        ("L(0.1,0.1)", 1, 0),
    ],
)
def test_closed_forms_at_a_point_and_in_a_solve(distribution, sign, value):
    m = model_of({"x": (-5, 5)}, a=distribution)
    assert pyo.value(pu.semivariance(sign * m.a + 7)) == approx(value, rel=1e-9)
    m.row = pyo.Constraint(expr=sign * m.x >= 2)
    m.goal = pyo.Objective(expr=pu.semivariance(m.a * m.x + m.x))
    assert optimum(m) == approx(4 * value, rel=1e-6)


def test_the_portfolio_with_the_least_semivariance():
    m = least_downside()
    assert optimum(m) == approx(0.00260304, abs=1e-8)
    assert [x.value for x in m.x.values()] == approx([4 / 7, 3 / 7, 0], abs=1e-6)


def test_a_clone_and_a_pickle_keep_it():
    m = least_downside()
    for other in (m.clone(), pickle.loads(pickle.dumps(m))):
        assert "semivariance(" in str(other.goal.expr)
        assert optimum(other) == approx(0.00260304, abs=1e-8)


@pytest.mark.parametrize("pull", [-6, -1, 0, 1, 6])
@pytest.mark.parametrize("shapes", SKEWED)
def test_terms_of_open_sign_take_the_tail_of_their_own_sign(shapes, pull):
    distributions = SKEWED[shapes]
    m = model_of({"x": (-3, 3)}, a=distributions[0], b=distributions[1])
    m.goal = pyo.Objective(expr=pu.semivariance(m.a * m.x + m.b * (1 - m.x)) - pull * m.x)

    def cost(x):
        return by_quadrature(distributions, [x, 1 - x]) - pull * x

    least = minimize_scalar(cost, bounds=(-3, 3), options={"xatol": 1e-8}).fun
    assert optimum(m) == approx(least, abs=1e-5)
    assert pyo.value(m.goal) == approx(cost(m.x.value), abs=1e-7)


@pytest.mark.parametrize(("sense", "share"), [(pyo.maximize, 79), (pyo.minimize, 125)])
def test_a_limit_on_its_root_bounds_a_free_variable(sense, share):
    m = model_of({"x": (None, None)}, a="Z(1,2,5)")
    m.risk = pyo.Constraint(expr=pyo.sqrt(pu.semivariance(m.a * m.x)) <= 3)
    m.goal = pyo.Objective(expr=m.x, sense=sense)
    assert optimum(m) == approx(-int(sense) * 3 / math.sqrt(share / 144), rel=1e-6)


def test_the_statuses_without_an_optimum():
    m = model_of({"x": (1, None)}, a="Z(1,2,5)")
    m.goal = pyo.Objective(expr=pyo.sqrt(pu.semivariance(m.a * m.x)) - 0.75 * m.x)
    assert pu.solve(m).status == "unbounded"  # The root is 0.7407·x.
    m.risk = pyo.Constraint(expr=pu.semivariance(m.a * m.x) <= 0.54)
    assert pu.solve(m).status == "infeasible"


def test_a_heavy_upper_tail_leaves_its_value_finite():
    distribution = pu.Lognormal(0, 1)
    assert distribution.var() == math.inf
    m = model_of(a=distribution)
    assert pyo.value(pu.semivariance(m.a)) == approx(by_quadrature([distribution], [1]))


def test_it_cannot_be_maximised():
    m = least_downside()
    m.goal.sense = pyo.maximize
    refusal(lambda: pu.solve(m), "goal", "semivariance", "Minimise")


@pytest.mark.parametrize(
    ("second", "first", "value"),
    [
        (pu.Normal(0, 1), pu.Linear(0, 3), (3 / 4 + 1 + 2 * 3 * math.sqrt(3) / 2 / math.pi) / 2),
        (pu.Zigzag(0, 2, 8), pu.Zigzag(1, 2, 5), 9 * 79 / 144),
    ],
    ids=["symmetric", "of one shape"],
)
def test_a_written_model_is_exact_for_data_that_are(first, second, value, tmp_path):
    m = model_of({"x": (1, 4), "y": (1, 4)}, a=first, b=second)
    m.goal = pyo.Objective(expr=pu.semivariance(m.a * m.x + m.b * m.y))
    pu.write_crisp(m, tmp_path / "crisp.lp")
    assert by_scip(tmp_path / "crisp.lp") == approx(value, rel=1e-5)


def test_other_data_need_points_to_be_written(tmp_path):
    m, path = least_downside(), tmp_path / "crisp.lp"
    m.goal.expr = 100 * pyo.sqrt(m.goal.expr)
    refusal(lambda: pu.write_crisp(m, path), "goal", "semivariance", "points=99")
    with pytest.warns(UserWarning, match="approximation"):
        pu.write_crisp(m, path, points=99)
    assert by_scip(path) == approx(100 * math.sqrt(0.00260304), rel=1e-4)


@needs_scip
@pytest.mark.parametrize("shapes", SKEWED)
def test_it_stands_in_a_nonlinear_model(shapes):
    distributions = SKEWED[shapes]
    m = model_of({"x": (-3, 3)}, a=distributions[0], b=distributions[1])
    m.goal = pyo.Objective(expr=pu.semivariance(m.a * m.x + m.b * (1 - m.x)) + pyo.exp(3 * m.x))
    least = minimize_scalar(
        lambda x: by_quadrature(distributions, [x, 1 - x]) + np.exp(3 * x), bounds=(-3, 3)
    )
    assert optimum(m, solver=SCIP, gap=1e-4) == approx(least.fun, rel=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_a_plan_without_risk_leaves_only_rounding_noise(seed):
    needs = np.random.default_rng(seed).integers(1, 50, 2).tolist() if seed else [35, 47]
    m = model_of(
        {"x": (0, needs[0]), "y": (0, needs[1])}, a="N(2.15,0.16)", b=pu.Lognormal(1.3 / 3, 0.3)
    )
    m.goal = pyo.Objective(expr=pu.semivariance(m.a * (needs[0] - m.x) + m.b * (needs[1] - m.y)))
    assert optimum(m) == approx(0, abs=1e-9)
    assert [m.x.value, m.y.value] == approx(needs, abs=1e-3)


def test_a_bounded_mixture_does_not_shorten_the_tail_beside_it():
    distributions = pu.combine([pu.Linear(0, 1), pu.Linear(1, 9)], [3, 7]), pu.Lognormal(0.6, 0.56)
    m = model_of({"x": (1, 4), "y": (2, 4)}, a=distributions[0], b=distributions[1])
    m.goal = pyo.Objective(expr=pu.semivariance(m.a * m.x + m.b * m.y))
    assert optimum(m) == approx(by_quadrature(distributions, [1, 2]), rel=1e-6)
