"""One battery of tests, for every solver in the table that is installed and licensed."""

import math

import pyomo.environ as pyo
import pytest
from pytest import approx

from examples.paper import example_4_1, example_4_2
from pyomo_uncertain import solve
from pyomo_uncertain.driver.external.interfaces import START_NAMES, is_contrib
from pyomo_uncertain.driver.external.solver_record import Scope
from pyomo_uncertain.driver.external.solver_table import SOLVERS, record_of
from tests.driver.external.installed import META_OPTIONS, knapsack, market_split, solver_named
from tests.field_models import newsvendor, standby
from tests.helpers import one_row

RECORDS = {name: record for record in SOLVERS for name in record.names}
# Only a failing test waits this long.
PATIENCE = 120


def solvers(has=lambda record: True):
    return pytest.mark.parametrize("name", [name for name in RECORDS if has(RECORDS[name])])


every_solver = solvers()
global_solvers = solvers(lambda record: record.scope is not Scope.LOCAL)
local_solvers = solvers(lambda record: record.scope is Scope.LOCAL)


def run(model, name, solver=None, options=(), **keywords):
    options = META_OPTIONS.get(name, {}) | dict(options)
    return solve(model, solver=solver or solver_named(name), options=options, **keywords)


def proved(name, status, otherwise):
    return otherwise if RECORDS[name].scope is Scope.LOCAL else status


@every_solver
def test_its_object_is_known_by_its_class(name):
    if name not in pyo.SolverFactory:
        pytest.skip(f"{name} is not in this version of Pyomo")
    assert record_of(pyo.SolverFactory(name), is_contrib=False) is RECORDS[name]


@every_solver
def test_the_optimum_of_an_lp_with_its_dual(name):
    m = one_row(side=14)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    result = run(m, name)
    assert result.status == proved(name, "optimal", "feasible")
    assert (result.objective, m.x.value, m.dual[m.row]) == approx((5, 5, 1 / 2.8))
    assert result.bound == proved(name, approx(5), math.inf)


@global_solvers
@pytest.mark.parametrize(
    ("model", "value"), [(example_4_1, -6), (standby, 17.871429), (newsvendor, 253.333333)]
)
def test_the_optimum_with_signs_integers_and_means(name, model, value):
    result = run(model(), name)
    assert (result.status, result.objective, result.message) == ("optimal", approx(value), "")


@every_solver
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_an_infeasible_model(name, domain):
    m = one_row(bounds=(6, 9), side=14)
    m.x.domain = domain
    result = run(m, name)
    assert (result.status, result.objective) == (proved(name, "infeasible", "error"), None)


@global_solvers
def test_an_unbounded_model(name):
    m = one_row(bounds=(None, None))
    m.goal.sense = pyo.minimize
    assert (run(m, name).status, run(example_4_2(), name).status) == ("unbounded", "unbounded")
    m.x.domain = pyo.Integers
    assert run(m, name).status == "unbounded"


@local_solvers
def test_a_local_solver_proves_nothing_of_an_unbounded_model(name):
    m = one_row(bounds=(None, None))
    m.goal.sense = pyo.minimize
    result = run(m, name)
    assert result.status not in ("optimal", "infeasible") and result.bound == -math.inf


@local_solvers
def test_a_local_solver_is_told_to_have_no_gap(name):
    solver = solver_named(name)
    with pytest.warns(UserWarning, match="takes no gap"):
        result = run(one_row(side=14), name, solver, gap=0.1)
    assert (result.status, result.objective) == ("feasible", approx(5))


@pytest.mark.parametrize("name", ["gdpopt", "mindtpy"])
def test_the_time_limit_of_a_solver_with_subsolvers(name):
    solver, remedy = solver_named(name), {"mip_solver_args": {"timelimit": 1}}
    with pytest.warns(UserWarning, match="mip_solver_args"):
        assert run(market_split()[0], name, solver, remedy, time_limit=0.5).status == "time_limit"


@global_solvers
def test_our_time_limit(name):
    result = run(market_split()[0], name, time_limit=0.5)
    assert result.status == "time_limit" and result.bound <= 1 + 1e-6
    assert result.objective is None or result.objective > 1


@global_solvers
def test_a_gap_ends_the_search_with_a_true_bound(name):
    result = run(market_split(1e5)[0], name, gap=0.2, time_limit=PATIENCE)
    assert result.status == "optimal" and result.gap <= 0.2
    assert result.bound <= 1e5 + 0.1 < result.objective


@global_solvers
@pytest.mark.parametrize("worth", [1, 1e-6])
def test_the_default_gap_leaves_the_optimum(name, worth):
    m, best = knapsack(2, worth)
    result = run(m, name)
    assert (result.status, result.objective) == ("optimal", approx(best, rel=1e-6, abs=1e-6))


@solvers(lambda record: record.takes_start)
def test_the_values_are_a_start(name):
    solver, (m, planted) = solver_named(name), market_split()
    if is_contrib(solver) and not any(key in solver.config for key in START_NAMES):
        pytest.skip(f"in this version of Pyomo, {name} takes no start")
    m.x.set_values(planted)
    m.miss.set_values(dict.fromkeys(m.miss, 0))
    m.y.value = 1
    result = run(m, name, solver, time_limit=PATIENCE)
    assert (result.status, result.objective) == ("optimal", approx(1))


@solvers(lambda record: record.takes_start)
@pytest.mark.parametrize("value", [0, 1, 0.5, 7, None])
def test_a_poor_or_partial_start_does_no_harm(name, value):
    m, best = knapsack(3)
    for k in range(11):
        m.x[k].set_value(value, skip_validation=True)
    result = run(m, name)
    assert (result.status, result.objective) == ("optimal", approx(best))


@global_solvers
def test_the_objects_own_time_limit_holds_and_stays(name):
    solver, option = solver_named(name), RECORDS[name].time_limit
    key = option.aliases[0] if option.is_keyword else option.name
    solver.options[key] = seconds = 1 if option.is_integer else 0.3
    result = run(market_split()[0], name, solver, {"threads": 1}, time_limit=100 * PATIENCE)
    assert result.status == "time_limit"
    assert dict(solver.options.items()) == {key: seconds}


@solvers(lambda record: record.scope is not Scope.LOCAL and record.gap)
def test_the_objects_own_gap_holds_and_proves_no_more(name):
    solver, key = solver_named(name), RECORDS[name].gap.name
    solver.options[key] = 0.1
    result = run(market_split(1e5)[0], name, solver, time_limit=PATIENCE)
    assert result.status == "feasible" and result.bound <= 1e5 + 0.1 < result.objective
    assert dict(solver.options.items()) == {key: 0.1}


@solvers(lambda record: record.threads or record.is_single_threaded)
def test_threads_through_the_plug_in(name):
    plug_in = pyo.SolverFactory("uncertain")
    for threads in (1, 2, 1):
        m, options = one_row(side=14), META_OPTIONS.get(name, {}) | {"threads": threads}
        results = plug_in.solve(m, solver=solver_named(name), options=options)
        assert str(results.solver.termination_condition) == proved(name, "optimal", "feasible")
        assert m.x.value == approx(5)


@every_solver
def test_a_nonconvex_model_gets_no_false_verdict(name):
    """The least of x² + y² + 4xy is -18 at (3, -3), and there is a local one of -11 at (-3, 2)."""
    m = one_row(bounds=(-3, 3), side=14)
    m.y = pyo.Var(bounds=(-3, 2))
    m.x.value, m.y.value = -2, 1
    m.goal.expr = -(m.x**2 + m.y**2 + 4 * m.x * m.y)
    result = run(m, name)
    assert result.status in ("optimal", "feasible", "error") and result.bound >= 18 - 1e-4
    if name in ("scip_direct", "gurobi", "gurobi_direct", "xpress_direct_v2"):
        assert (result.status, result.objective) == ("optimal", approx(18, rel=1e-5))


@pytest.mark.parametrize(
    "name",
    [n for n in RECORDS if any(s in n for s in ("gurobi", "cplex", "xpress", "scip", "ipopt"))],
)
def test_a_quadratic_row_gets_its_dual_or_a_word(name):
    m = one_row(bounds=(0, 20))
    m.row.set_value(m.xi * m.x**2 <= 70)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    result = run(m, name)
    if name == "gurobi_direct_v2":  # It takes only linear models.
        assert (result.status, result.objective) == ("error", None)
        return
    assert (result.status, result.objective) == (proved(name, "optimal", "feasible"), approx(5))
    is_given = not math.isnan(m.dual.get(m.row, math.nan))
    assert is_given != ("duals for this model" in result.message)
    assert not is_given or m.dual[m.row] == approx(1 / (2 * 2.8 * 5), rel=1e-3)
