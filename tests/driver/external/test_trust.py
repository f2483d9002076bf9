"""A solver's bound and verdicts count only as far as its line in the table says."""

import itertools
import math
import shutil

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from pyomo_uncertain import (
    Empirical,
    Linear,
    UncertainConstraint,
    UncertainParam,
    expected,
    maximum,
    semivariance,
    solve,
    variance,
)
from pyomo_uncertain.driver.external.model_class import is_convex_quadratic
from pyomo_uncertain.engine.search.limits import Limits
from tests.driver.external.installed import knapsack, solver_named
from tests.driver.external.test_other_solvers import Altered, says, without_plan
from tests.field_models import model_of
from tests.helpers import one_row


def knapsack_by_sets(seed):
    """Each item is taken whole or left whole, by an SOS1. It has no integer variable."""
    rng, m = np.random.default_rng(seed), model_of({"spare": (0, 0)}, a="L(0,2)")
    weights = rng.integers(100, 1000, 14)
    gains, room = weights + 100 * rng.random(14), int(weights.sum() // 2)
    m.x = pyo.Var(range(14), ("in", "out"), bounds=(0, 1))
    m.all = pyo.Constraint(range(14), rule=lambda m, k: m.x[k, "in"] + m.x[k, "out"] == 1)
    m.sets = pyo.SOSConstraint(range(14), rule=lambda m, k: list(m.x[k, :]), sos=1)
    taken = list(m.x[:, "in"])
    m.row = UncertainConstraint(expr=m.a * (weights @ taken) <= room, alpha=0.5)
    m.goal = pyo.Objective(expr=gains @ taken, sense=pyo.maximize)
    plans = np.array(list(itertools.product((0, 1), repeat=14)))
    return m, (plans @ gains)[plans @ weights <= room].max()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "name",
    [
        *("gurobi", "gurobi_direct", "gurobi_persistent", "gurobi_persistent_v2", "appsi_gurobi"),
        *("cplex_direct", "xpress", "xpress_direct_v2", "scip_direct", "cbc"),
    ],
)
def test_the_bound_of_a_model_with_sets_is_no_incumbent(name, seed):
    m, best = knapsack_by_sets(seed)
    result = solve(m, solver=solver_named(name), gap=0.2)
    assert result.status == "optimal"
    assert result.objective <= best + 1e-3 and best - 1e-3 <= result.bound


@pytest.mark.parametrize(
    "name", ["gurobi", "gurobi_direct", "gurobi_persistent_v2", "appsi_gurobi"]
)
def test_the_bound_of_a_nonconvex_model_is_no_incumbent(name):
    rng, m = np.random.default_rng(5), model_of({"spare": (0, 0)}, a="L(0,2)")
    m.x, matrix = pyo.Var(range(14), bounds=(-1, 1)), np.triu(rng.normal(size=(14, 14)), 1)
    x = np.array(list(m.x.values()))
    m.goal = pyo.Objective(expr=1000 + x @ matrix @ x)
    corners = np.array(list(itertools.product((-1, 1), repeat=14)))
    least = 1000 + ((corners @ matrix) * corners).sum(axis=1).min()
    result = solve(m, solver=solver_named(name), gap=0.9, options={"Heuristics": 0})
    assert result.status == "optimal" and result.bound <= least + 1e-3


def cubic():
    """Minimise x² - x³/2 on [-3, 3]. The start at 0 is a local minimum, and -4.5 is the least."""
    m = one_row(bounds=(-3, 3), side=14)
    m.x.value, m.goal.expr, m.goal.sense = 0, m.x**2 - m.x**3 / 2, pyo.minimize
    return m


@pytest.mark.parametrize(
    ("name", "local"),
    [("xpress_direct_v2", {"nlpsolver": 1}), ("gurobi_direct_minlp", {"OptimalityTarget": 1})],
)
def test_a_global_solver_that_is_told_to_search_locally(name, local):
    result = solve(cubic(), solver=solver_named(name))
    assert (result.status, result.objective) == ("optimal", approx(-4.5, rel=1e-5))
    if name.startswith("gurobi") and solver_named(name).version() < (13,):
        pytest.skip("this Gurobi has no local search")
    result = solve(cubic(), solver=solver_named(name), options=local)
    assert (result.status, result.bound) == ("feasible", -math.inf)
    assert "only locally" in result.message


def test_highs_proves_only_a_convex_objective():
    m = model_of({"x": (-3, 3), "y": (-3, 2)}, a="L(1,3)")
    m.row = UncertainConstraint(expr=m.a * (m.x + 3) + m.y <= 40, alpha=0.9)
    m.goal = pyo.Objective(expr=m.x**2 + m.y**2 + 4 * m.x * m.y)
    result = solve(m, solver="highs")
    assert (result.status, result.bound) == ("feasible", -math.inf)
    assert "not convex" in result.message
    m.goal.expr = (m.x + m.y - 9) ** 2
    result = solve(m, solver="highs")
    assert (result.status, result.objective) == ("optimal", approx(16))


@pytest.mark.parametrize(
    ("cost", "is_convex"),
    [
        (lambda x, y, z: x + 3, True),
        (lambda x, y, z: (1e6 * x - 1e-6 * y) ** 2 + z**2, True),
        (lambda x, y, z: 1e12 * x**2 + 1e-12 * y**2 + 2.1 * x * y, False),
        (lambda x, y, z: x**2 + y**2 + z**2 - 1.5 * (x * y + y * z + z * x), False),
        (lambda x, y, z: x**2 + x * y, False),
        (lambda x, y, z: x**2 - 1e-9 * y**2, False),
        (lambda x, y, z: x**4, False),
    ],
)
def test_which_quadratics_are_convex(cost, is_convex):
    m = model_of({"x": (0, 1), "y": (0, 1), "z": (0, 1)})
    assert is_convex_quadratic(cost(m.x, m.y, m.z)) == is_convex


def test_ipopt_under_another_file_name(tmp_path):
    solver_named("ipopt")
    program = tmp_path / "my_solver"
    program.symlink_to(shutil.which("ipopt"))
    m = one_row(bounds=(-3, 3), side=14)
    m.x.value, bump = -1, pyo.exp(-50 * (m.x - 2.5) ** 2)
    m.far = pyo.Constraint(expr=99 * bump - (m.x + 1) ** 2 >= 1)  # It holds at x = 2.5.
    result = solve(m, solver=str(program))
    assert (result.status, result.objective) == ("error", None)
    assert "not in the table" in result.message
    assert solve(cubic(), solver=str(program)).status == "feasible"


def test_an_unlisted_solver_is_never_optimal_or_infeasible_on_a_nonlinear_model():
    m = one_row(side=14)
    m.goal.expr = -((m.x - 8) ** 2)
    result = solve(m, solver=Altered("gurobi"))
    assert (result.status, result.objective, result.bound) == ("feasible", approx(-9), math.inf)
    assert "not in the table" in result.message
    m.x.setlb(6)
    assert solve(m, solver=Altered("gurobi")).status == "error"


@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers])
def test_an_unlisted_solvers_verdict_on_a_linear_model_is_confirmed(domain):
    m = one_row(side=14)
    m.x.domain = domain
    assert solve(m, solver=Altered("mine")).status == "optimal"
    assert solve(m, solver=Altered("mine", without_plan("infeasible"))).status == "error"
    assert solve(m, solver=Altered("mine", says("unbounded"))).status == "error"
    m.x.bounds = (4.2, 4.8) if domain is pyo.NonNegativeIntegers else (6, 7)
    assert solve(m, solver=Altered("mine")).status == "infeasible"


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("highs", "objective_bound"),
        ("cbc", "cutoff"),
        ("gurobi_direct", "Cutoff"),
        ("cplex_direct", "mip_tolerances_uppercutoff"),
        ("xpress", "mipabscutoff"),
    ],
)
def test_no_plan_under_a_cutoff_is_not_infeasible(name, option):
    m, best = knapsack(2)
    result = solve(m, solver=solver_named(name), options={option: -1e6})
    assert result.status == "error" or result.bound >= best - 1e-6


@pytest.mark.parametrize(
    ("name", "option"),
    [("cbc", "inc"), ("cplex_direct", "mip_tolerances_objdifference"), ("xpress", "mipaddcutoff")],
)
def test_a_bound_that_skips_gains_is_not_taken(name, option):
    gain = -50.0 if name == "xpress" else 50.0
    result = solve(knapsack(2)[0], solver=solver_named(name), options={option: gain})
    assert (result.status, result.bound) == ("feasible", math.inf)


@pytest.mark.parametrize("name", ["cbc", "gurobi", "gurobi_direct", "scip_direct"])
def test_an_sos_whose_members_stand_in_no_row(name):
    m = one_row(side=14)
    m.y = pyo.Var(range(2), bounds=(0, 9))
    m.one = pyo.SOSConstraint(var=m.y, sos=1)
    result = solve(m, solver=solver_named(name))
    assert (result.status, result.objective) == ("optimal", approx(5))
    m.y.setlb(1)
    assert solve(m, solver=solver_named(name)).status == "infeasible"


def test_a_status_that_cannot_be_confirmed_proves_nothing(monkeypatch):
    solver = solver_named("cbc")
    run = solver.solve

    def without_log(*arguments, **keywords):
        results = run(*arguments, **keywords)
        del solver._log
        return results

    monkeypatch.setattr(solver, "solve", without_log)
    result = solve(one_row(side=14), solver=solver)
    assert (result.status, result.objective) == ("feasible", approx(5))
    assert "could not be confirmed" in result.message


@pytest.mark.parametrize("name", ["scip_direct", "gurobi_direct", "cbc", "highs"])
@pytest.mark.parametrize("upper", [1e14, 1e16, 1e18])
def test_an_optimum_that_is_tiny_beside_the_bounds(name, upper):
    m = model_of({"x": (0, upper)}, r="N(0.08,0.2)")
    m.goal = pyo.Objective(expr=expected(m.r * m.x), sense=pyo.maximize)
    m.risk = pyo.Constraint(expr=variance(m.r * m.x) <= 1)
    result = solve(m, solver=solver_named(name))
    assert (result.status, result.objective) == ("optimal", approx(0.4))


@pytest.mark.parametrize("name", ["cbc", "gurobi", "gurobi_direct", "cplex_direct", "scip_direct"])
@pytest.mark.parametrize(("level", "member", "value", "best"), [(1, 0, 1, 2), (2, 1, 0, 3)])
def test_an_sos_with_a_fixed_member(name, level, member, value, best):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 1))
    m.goal = pyo.Objective(expr=2 * m.x[0] + m.x[1] + 3 * m.x[2], sense=pyo.maximize)
    m.set = pyo.SOSConstraint(var=m.x, sos=level)
    m.x[member].fix(value)
    result = solve(m, solver=solver_named(name))
    assert (result.status, result.objective) == ("optimal", approx(best))


def test_an_unlisted_solver_is_not_trusted_on_an_sos():
    class Wrapped:
        solve = staticmethod(solver_named("cbc").solve)

    result = solve(knapsack(2, has_sos=True)[0], solver=Wrapped())
    assert (result.status, result.bound) == ("feasible", math.inf)


@pytest.mark.parametrize("name", ["cbc", "appsi_cbc"])
def test_cbc_with_a_limit_on_iterations(name):
    m, best = knapsack(2)
    result = solve(m, solver=solver_named(name), options={"maxIterations": 1})
    assert result.status not in ("optimal", "infeasible") and result.bound >= best


def test_infeasible_after_the_time_is_up_is_no_verdict(monkeypatch):
    solver = solver_named("cbc")
    run = solver.solve

    def late(*arguments, **keywords):
        results = run(*arguments, **keywords)
        without_plan("infeasible")(results)
        monkeypatch.setattr(Limits, "seconds", 1e9)
        return results

    monkeypatch.setattr(solver, "solve", late)
    assert solve(knapsack(2)[0], solver=solver, time_limit=1000).status == "time_limit"


@pytest.mark.parametrize("name", ["appsi_cplex", "appsi_cbc", "appsi_highs", "highs"])
@pytest.mark.parametrize("has_suffix", [False, True])
def test_an_objective_that_an_interface_reads_only_in_part(name, has_suffix):
    m = one_row(bounds=(0, 10), side=14)
    m.goal.expr = 4 * pyo.sqrt(m.x) - m.x
    if has_suffix:
        m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    result = solve(m, solver=solver_named(name))
    assert result.status in ("feasible", "error") and result.bound == math.inf


def test_a_repeated_run_reads_the_whole_model_again():
    m = one_row(bounds=(0, 10), side=14)
    m.goal.expr, m.dual = 6 * m.x - m.x**2, pyo.Suffix(direction=pyo.Suffix.IMPORT)
    result = solve(m, solver="appsi_highs")
    assert result.status == "error" and "DegreeError" in result.message


@pytest.mark.parametrize(
    ("cost", "least"),
    [(lambda x, y: x**2 - y, -1e8), (lambda x, y: 1e-6 * (x - 1e6) ** 2 + (y - 3) ** 2 + 1, 1)],
)
def test_highs_on_a_quadratic_whose_optimum_is_far_out(cost, least):
    m = model_of({"x": (0, None), "y": (0, None)}, room="L(9e7,1.9e8)")
    m.row = UncertainConstraint(expr=m.x + m.y <= m.room, alpha=0.9)
    m.goal = pyo.Objective(expr=cost(m.x, m.y))
    result = solve(m, solver="highs")
    assert (result.status, result.objective) == ("optimal", approx(least))


def test_highs_on_a_quadratic_that_is_nearly_flat():
    m = model_of({"x": (0, None), "y": (0, None)})
    m.row = pyo.Constraint(expr=m.x + m.y >= 1)
    m.goal = pyo.Objective(expr=1e-10 * m.x**2 - 1e-3 * m.x + (m.y - 3) ** 2)
    result = solve(m, solver="highs")
    assert result.status != "unbounded" and result.bound <= -2500 + 1e-2


@pytest.mark.parametrize("name", ["cbc", "scip_direct"])
@pytest.mark.parametrize("start", [(None, None, None), (-2, 2, 3)])
def test_a_relaxation_whose_coefficients_lie_far_apart(name, start):
    """A mean that is 0 at one plan gets a tiny unit, and so a coefficient of 1e12."""
    ends = [[(1, 3), (3, 6), (-3, 0)], [(-1, 0), (-2, 1), (-3, 0)]]
    sides, prices = [-2.63, -4.63], [-2, -4, 0]
    m = model_of({"spare": (0, 0)}, d="L(-2,3)")
    m.x = pyo.Var(range(3), bounds=(-3, 3), within=pyo.Integers, initialize=dict(enumerate(start)))
    m.a = UncertainParam(range(2), range(3), distribution=lambda m, k, j: Linear(*ends[k][j]))
    m.rows = UncertainConstraint(
        range(2), rule=lambda m, k: sum(m.a[k, j] * m.x[j] for j in m.x) <= sides[k], alpha=0.3
    )
    shortage = expected(maximum(m.d - m.x[0] - m.x[1], 0))
    cost = pyo.sum_product(prices, m.x) + 7 - 3 * shortage
    m.goal = pyo.Objective(expr=cost)
    result = solve(m, solver=solver_named(name))
    assert (result.status, result.objective) == ("optimal", approx(0.2))


@pytest.mark.parametrize("name", ["gurobi_direct", "gurobi_persistent_v2"])
def test_gurobi_keeps_the_optimum_under_a_large_cone(name):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), bounds=(-4, 5), within=pyo.Integers)
    m.a = UncertainParam(
        distribution=Empirical([0.967, 1.179, 2.612, 3.277], [0.15, 0.3, 0.55, 0.95])
    )
    m.b = UncertainParam(distribution=Empirical([2.329, 2.418, 3.021], [0.25, 0.5, 0.9]))
    gain = 1e4 * (m.a * (2 * m.x[0] + m.x[1] - 6) + m.b * (4 - 3 * m.x[0]))
    m.risk = pyo.Constraint(expr=semivariance(gain) <= 8.2874e8)
    m.goal = pyo.Objective(expr=-1.05 * m.x[0] - 0.35 * m.x[1])
    with pytest.warns(UserWarning, match="approximation"):
        pyo.TransformationFactory("uncertain.crisp").apply_to(m, points=40)
    result = solve(m, solver=solver_named(name))
    assert (result.status, result.objective) == ("optimal", approx(-4.2))  # By enumeration.
