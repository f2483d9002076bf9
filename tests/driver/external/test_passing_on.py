"""Limits, options and starts reach a solver in its own spelling, and come back under their name."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewSolverFactory
from pytest import approx

from pyomo_uncertain import UncertainConstraint, solve, sweep
from tests.driver.external.installed import META_OPTIONS, knapsack, market_split, solver_named
from tests.driver.external.test_other_solvers import Altered
from tests.field_models import model_of, order_size, standby
from tests.helpers import one_row, refusal

IPOPTS = ["ipopt", "ipopt_v2", "appsi_ipopt"]


def dense_lp(size=60):
    """It is feasible, but not at the origin, where the simplex method starts."""
    rng, m = np.random.default_rng(0), model_of({"spare": (0, 0)}, a="L(0,2)")
    m.x, matrix = pyo.Var(range(size), bounds=(0, None)), rng.random((size, size))
    x = list(m.x.values())
    m.rows = UncertainConstraint(range(size), rule=lambda m, k: matrix[k] @ x >= m.a, alpha=0.9)
    m.goal = pyo.Objective(expr=sum(x))
    return m


def recording(name, monkeypatch):
    """A solver that is not run, and the list of the keywords that its calls get."""
    solver, calls = pyo.SolverFactory(name), []

    def refuse(self, model, **keywords):
        calls.append(keywords)
        raise RuntimeError("only recorded")

    monkeypatch.setattr(type(solver), "available", lambda *_, **__: True)
    monkeypatch.setattr(type(solver), "solve", refuse)
    return solver, calls


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("glpk", {"nopresol": "", "tmlim": 0}),
        ("cbc", {"sec": 1e-9}),
    ],
)
def test_an_lp_that_runs_out_of_time(name, options):
    """CBC's simplex reads a clock with ticks of some milliseconds, so the LP must take many."""
    result = solve(dense_lp(400), solver=solver_named(name), options=options)
    assert result.status == "time_limit" and result.bound == -np.inf


def test_glpk_without_its_presolver():
    options, solver = {"nopresol": ""}, solver_named("glpk")
    assert (
        solve(one_row(bounds=(6, 9), side=14), solver=solver, options=options).status
        == "infeasible"
    )
    assert solve(one_row(side=14), solver=solver, options=options).objective == approx(5)


@pytest.mark.parametrize("name", IPOPTS)
def test_ipopt_at_a_time_limit(name):
    m = order_size()
    m.q.value = 500
    result = solve(m, solver=solver_named(name), options={"timelimit": 1e-9})
    assert result.status == "time_limit"
    if name != "appsi_ipopt":  # That interface hands out no point unless Ipopt has converged.
        assert result.objective == approx(762.5)


@pytest.mark.parametrize("model", [lambda: market_split()[0], standby])
@pytest.mark.parametrize("name", ["gurobi", "gurobi_direct", "gurobi_direct_v2", "appsi_gurobi"])
def test_gurobis_work_limit(name, model):
    result = solve(model(), solver=solver_named(name), options={"WorkLimit": 0})
    assert result.status == "time_limit" and "WorkLimit" in result.message


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("highs", "mip_max_nodes"),
        ("cbc", "maxNodes"),
        ("scip_direct", "limits/nodes"),
        ("gurobi_direct", "NodeLimit"),
        ("cplex_direct", "mip_limits_nodes"),
        ("xpress", "maxnode"),
    ],
)
def test_a_solvers_own_node_limit(name, option):
    result = solve(market_split()[0], solver=solver_named(name), options={option: 5})
    assert result.status == "node_limit" and result.bound <= 1 + 1e-6


def test_a_start_is_the_first_solution():
    (m, best), solver = knapsack(4), solver_named("gurobi_direct")
    first = {"solver": solver, "options": {"SolutionLimit": 1}, "load_solution": False}
    solve(m)
    assert solve(m, **first).objective == approx(best)
    assert solve(m, warm_start=False, **first).objective < best - 1


def test_a_start_of_a_concave_or_nonlinear_model():
    (m, planted), solver = market_split(), solver_named("scip_direct")
    m.x.set_values(planted)
    m.z = pyo.Var(bounds=(-5, 20))
    m.concave = UncertainConstraint(expr=(m.a + 1) * m.z <= 3, alpha=0.25)
    m.goal.expr += 2 - m.z
    assert solve(m, solver=solver, time_limit=120, load_solution=False).objective == approx(1)
    m.curved = pyo.Constraint(expr=m.z**2 <= 9)
    assert solve(m, solver=solver, time_limit=120).objective == approx(1, abs=1e-5)


@pytest.mark.parametrize("name", META_OPTIONS)
def test_a_solver_that_takes_keywords(name):
    result = solve(order_size(), solver=solver_named(name), options=META_OPTIONS[name])
    assert (result.status, result.objective) == ("feasible", approx(670.820393))


def test_gams_gets_keywords_and_lines_of_its_language(monkeypatch):
    solver, calls = recording("gams", monkeypatch)
    options = {"solver": "cplex", "add_options": ["option seed=1;"], "threads": 2, "reslim": 7}
    solve(one_row(), solver=solver, options=options, time_limit=1000, gap=0.5)
    lines = calls[0].pop("add_options")
    assert calls == [{"solver": "cplex", "tee": False, "load_solutions": False}]
    assert lines[-2:] == ["option seed=1;", "option reslim=7.0;"]
    assert {"option optcr=0.05;", "option threads=2;"} < set(lines)


@pytest.mark.parametrize(
    ("name", "seconds", "gap"),
    [
        ("baron", "MaxTime", "EpsR"),
        ("mosek", "dparam.optimizer_max_time", "dparam.mio_tol_rel_gap"),
        ("cplex", "timelimit", "mip_tolerances_mipgap"),
    ],
)
def test_limits_go_as_the_solvers_own_options(name, seconds, gap, monkeypatch):
    solver, calls = recording(name, monkeypatch)
    solve(one_row(), solver=solver, time_limit=1000, gap=0.5)
    assert 0 < calls[0]["options"][seconds] < 1000 and calls[0]["options"][gap] == 0.05


@pytest.mark.parametrize("factory", [pyo.SolverFactory, NewSolverFactory])
def test_a_plug_in_passes_on_what_is_named_like_ours(factory, monkeypatch):
    solver, calls = recording("cplex", monkeypatch)
    given = {"method": 2, "timelimit": 7, "gap": 0.5}
    keywords = {"options": given}
    if factory is NewSolverFactory:
        keywords = {"solver_options": given, "raise_exception_on_nonoptimal_result": False}
    factory("uncertain").solve(
        one_row(), solver=solver, threads=1, load_solutions=False, **keywords
    )
    wanted = {"method": 2, "timelimit": 7, "threads": 1, "mip_tolerances_mipgap": 0.05}
    assert wanted.items() <= calls[0]["options"].items()


def test_gurobis_method_through_the_plug_in(capfd):
    m, plug_in = dense_lp(), pyo.SolverFactory("uncertain")
    plug_in.options.solver = solver_named("gurobi_direct")
    assert pyo.check_optimal_termination(plug_in.solve(m, options={"method": 2}, tee=True))
    assert "Barrier" in capfd.readouterr().out
    refusal(lambda: plug_in.solve(m, method="branch"), "method", "solver=")


def test_timelimit_among_a_plug_ins_options_serves_any_listed_solver():
    plug_in = pyo.SolverFactory("uncertain", options={"solver": "appsi_highs", "timelimit": 0.2})
    results = plug_in.solve(market_split()[0])
    assert results.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit


def test_an_appsi_object_keeps_its_options_even_after_a_failure():
    solver, (m, _) = pyo.SolverFactory("appsi_highs"), market_split()
    solver.options["mip_max_nodes"] = 3
    config = solver.config
    assert solve(m, solver=solver, options={"presolve": "off"}).status == "node_limit"
    assert solve(order_size(), solver=solver, options={"presolve": "off"}).status == "error"
    assert solver.options == {"mip_max_nodes": 3} and solver.config is config


@pytest.mark.parametrize("name", ["highs", "appsi_highs"])
def test_a_time_limit_in_the_objects_config_holds(name):
    solver = pyo.SolverFactory(name)
    solver.config.time_limit = 0.2
    assert solve(market_split()[0], solver=solver, time_limit=1e5).status == "time_limit"
    assert solver.config.time_limit == 0.2


@pytest.mark.parametrize("name", ["gurobi_persistent", "cplex_persistent", "xpress_persistent"])
def test_a_persistent_object_keeps_the_users_own_model(name):
    solver, own = solver_named(name), model_of({"x": (2, 9)})
    assert solve(one_row(side=14), solver=solver).objective == approx(5)
    assert not solver.has_instance()
    own.goal = pyo.Objective(expr=own.x)
    solver.set_instance(own)
    assert solve(one_row(side=14), solver=solver).objective == approx(5)
    solver.solve()
    assert own.x.value == approx(2)


def test_a_limit_that_cannot_be_passed_on_is_told():
    solver, options = solver_named("multistart"), META_OPTIONS["multistart"]
    with pytest.warns(UserWarning, match="takes no time_limit"):
        result = solve(order_size(), solver=solver, options=options, time_limit=1000)
    assert result.objective == approx(670.820393) and "takes no time_limit" in result.message


@pytest.mark.parametrize("limit", [{"time_limit": 1000}, {"gap": 0.1}])
def test_a_limit_for_an_unlisted_solver_is_told(limit):
    [name] = limit
    with pytest.warns(UserWarning, match=f"may not keep to {name}"):
        [result] = sweep(one_row(side=14), [0.9], solver=Altered("mine"), **limit)
    assert result.objective == approx(5) and name in result.message


@pytest.mark.parametrize("name", ["gurobi", "gurobi_direct", "gurobi_persistent_v2", "xpress"])
def test_a_plan_comes_without_duals_where_there_are_none(name):
    m = one_row(bounds=(0, 20), side=14)
    m.y = pyo.Var(bounds=(1, 4))
    m.area = pyo.Constraint(expr=m.x * m.y <= 3)
    m.dual, m.other = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    result = solve(m, solver=solver_named(name))
    # Through this interface, Xpress searches a non-convex model only locally.
    assert (
        result.status == "feasible" if name == "xpress" else result.objective == approx(3, rel=1e-5)
    )
    assert (m.area in m.dual) != ("gave no duals" in result.message)
    assert m.other.import_enabled()


def test_a_limit_that_is_no_number_is_refused():
    refusal(lambda: solve(one_row(), solver="highs", options={"time_limit": "soon"}), "'soon'")


@pytest.mark.parametrize("name", ["glpk", "cbc", "scip_direct"])
@pytest.mark.parametrize("seconds", [1e10, 1e30, np.inf])
def test_a_time_limit_that_stands_for_none(name, seconds):
    assert (
        solve(one_row(side=14), solver=solver_named(name), time_limit=seconds).status == "optimal"
    )


def test_a_subclass_that_has_its_own_solve_is_called_through_it():
    class Counting(type(pyo.SolverFactory("highs"))):
        calls = 0

        def solve(self, model, **keywords):
            Counting.calls += 1
            return super().solve(model, **keywords)

    solver = Counting(options={"presolve": "off"})
    result = solve(standby(), solver=solver, options={"random_seed": 3}, time_limit=1000)
    assert (result.status, result.objective) == ("optimal", approx(17.871429))
    assert Counting.calls == result.nodes
    assert dict(solver.options.items()) == {"presolve": "off"} and solver.config.load_solutions


def test_mindtpy_does_not_keep_a_calls_time_limit():
    solver_named("mindtpy")
    solver = pyo.SolverFactory("mindtpy.oa")
    with pytest.warns(UserWarning, match="subsolvers"):
        solve(order_size(), solver=solver, options=META_OPTIONS["mindtpy"], time_limit=77)
    result = solve(order_size(), solver=solver, options=META_OPTIONS["mindtpy"])
    assert result.objective == approx(670.820393) and "time_limit" not in result.message
