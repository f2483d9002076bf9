import io
import subprocess
import sys
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import (
    NoDualsError,
    NoFeasibleSolutionError,
    NoOptimalSolutionError,
    NoReducedCostsError,
    NoSolutionError,
)

import pyomo_uncertain as pu
from benchmarks.concave import family_model
from examples.paper import example_4_2
from pyomo_uncertain.driver.solve import solve_in_full
from pyomo_uncertain.plugins import contrib as contrib_plugin
from tests.helpers import one_row, refusal

QUIET = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}


def solve(m, **keywords):
    return SolverFactory("uncertain").solve(m, **keywords)


@pytest.fixture
def passed(monkeypatch):
    """What reaches the solve. It ends as a local solver's does."""
    calls = []

    def local_solve(model, load, options, *, wants_duals, cache, tee, **ours):
        calls.append((ours, options))
        result, *rest = solve_in_full(model, load, {})
        return replace(result, status="feasible"), *rest

    monkeypatch.setattr(contrib_plugin, "solve_in_full", local_solve)
    return calls


def test_the_results_are_pyomos():
    m = one_row(0.75)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    with SolverFactory("uncertain") as solver:
        assert solver.available()
        results = solver.solve(m)
    assert isinstance(results, Results)
    assert results.termination_condition is TerminationCondition.convergenceCriteriaSatisfied
    assert results.solution_status is SolutionStatus.optimal
    assert (m.x.value, results.incumbent_objective, results.objective_bound) == (4, 4, 4)
    assert m.dual[m.row] == pytest.approx(0.4)
    assert (results.solver_name, results.solver_version) == ("uncertain", solver.version())
    assert results.timing_info.wall_time > 0


def test_the_loader_agrees_with_highs_on_the_crisp_model():
    m = one_row(0.75)
    m.y = pyo.Var(bounds=(0, 1))
    m.goal.expr = m.x - 2 * m.y
    plain = pyo.TransformationFactory("uncertain.crisp").create_using(m)
    theirs = SolverFactory("highs").solve(plain).solution_loader
    ours = solve(m, load_solutions=False).solution_loader
    assert (m.x.value, ours.get_vars()[m.x], ours.get_primals([m.y])[m.y]) == (None, 4, 0)
    assert ours.get_duals() == {m.row: pytest.approx(theirs.get_duals()[plain.row_crisp])}
    assert ours.get_reduced_costs([m.y])[m.y] == theirs.get_reduced_costs()[plain.y] == -2
    ours.load_vars([m.x])
    assert (m.x.value, m.y.value) == (4, None)
    m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    ours.load_import_suffixes()
    assert m.rc[m.y] == -2
    refusal(lambda: ours.get_vars([plain.x]), "x was no part")


def test_the_duals_of_a_concave_model_come_with_a_caution():
    m = one_row(0.25, (-5, 20))
    results = solve(m)
    assert results.solution_loader.get_duals()[m.row] == pytest.approx(1 / 1.5)
    assert "winning branch" in results.extra_info.message


def test_the_mean_of_a_maximum_is_solved():
    m = one_row(bounds=(0, 9))
    m.goal.expr = -m.x - 4 * pu.expected(pu.maximum(m.xi - m.x, 0))
    assert solve(m).incumbent_objective == pytest.approx(-2.75)
    assert m.x.value == pytest.approx(2.5, abs=1e-2)


def test_a_mixed_integer_model_has_no_duals():
    m = one_row()
    m.x.domain = pyo.Integers
    loader = solve(m).solution_loader
    assert m.x.value == 3
    with pytest.raises(NoDualsError):
        loader.get_duals()
    with pytest.raises(NoReducedCostsError):
        loader.get_reduced_costs()


@pytest.mark.parametrize(
    ("build", "keywords", "ending"),
    [
        (lambda: one_row(0.9, (4, 9)), {}, "provenInfeasible"),
        (example_4_2, {}, "unbounded"),
        (one_row, {"time_limit": 0}, "maxTimeLimit"),
        (one_row, {"timelimit": 0}, "maxTimeLimit"),
    ],
)
def test_an_outcome_without_a_plan_raises_unless_told_not_to(build, keywords, ending):
    with pytest.raises(NoOptimalSolutionError):
        solve(build(), **keywords)
    with pytest.raises(NoFeasibleSolutionError):
        solve(build(), raise_exception_on_nonoptimal_result=False, **keywords)
    results = solve(build(), **QUIET, **keywords)
    assert results.termination_condition.name == ending
    assert results.solution_status is SolutionStatus.noSolution
    with pytest.raises(NoSolutionError):
        results.solution_loader.load_vars()


def test_a_keyword_holds_for_one_call():
    solver, m = SolverFactory("uncertain", method="branch"), family_model((20, 10, 4), 2)
    stopped = solver.solve(m, node_limit=2, **QUIET)
    assert stopped.termination_condition is TerminationCondition.iterationLimit
    assert solver.solve(m).extra_info.method == "branch"


def test_the_call_overrides_the_config_under_any_name(passed):
    solver, m = SolverFactory("uncertain", rel_gap=0.5), one_row()
    solver.config.time_limit = 9
    solver.config.solver_options["presolve"] = "off"
    solver.solve(m, **QUIET)
    solver.solve(m, solver_options={"mip_rel_gap": 0.1}, time_limit=None, threads=1, **QUIET)
    assert passed == [
        ({"time_limit": 9, "gap": 0.5}, {"presolve": "off"}),
        ({"gap": 0.1}, {"presolve": "off", "threads": 1}),
    ]


def test_another_solver_is_passed_on_only_if_given_and_its_plan_is_not_optimal(passed):
    m, other = one_row(0.75), SolverFactory("highs")
    results = solve(m, raise_exception_on_nonoptimal_result=False)
    assert results.termination_condition is TerminationCondition.unknown
    assert (results.solution_status, m.x.value) == (SolutionStatus.feasible, 4)
    solve(m, solver=other, **QUIET)
    SolverFactory("uncertain", solver=other).solve(m, **QUIET)
    for name in ("scip", "ipm"):
        solve(m, solver_options={"solver": name}, **QUIET)
    assert [ours.get("solver") for ours, _ in passed] == [None, other, other, "scip", None]
    assert (passed[0], passed[-1]) == (({}, {}), ({}, {"solver": "ipm"}))


def test_the_log_goes_to_the_streams_of_tee(capfd):
    stream = io.StringIO()
    results = solve(one_row(), tee=stream)
    assert "HiGHS" in stream.getvalue()
    assert results.solver_log == stream.getvalue()
    assert capfd.readouterr().out == ""


def test_bad_input_is_refused():
    refusal(lambda: solve(one_row(), mehtod="milp"), "mehtod")
    refusal(lambda: solve(one_row(), method="fast"), "fast")
    refusal(lambda: solve(one_row(), abs_gap=1), "abs_gap", "rel_gap")
    refusal(lambda: solve(pyo.AbstractModel()), "abstract")


@pytest.mark.parametrize(
    "imports",
    [
        "import pyomo_uncertain; assert 'pyomo' not in sys.modules; import pyomo.environ",
        "import pyomo.core, pyomo_uncertain, pyomo.environ",
    ],
)
def test_each_factory_has_its_own_class_in_any_order_of_imports(imports):
    script = (
        f"import sys; {imports}; from pyomo.contrib.solver.common.factory import SolverFactory\n"
        "for make in (pyomo.environ.SolverFactory, SolverFactory): print(type(make('uncertain')))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "UncertainSolver" in done.stdout.splitlines()[0], done.stderr
    assert "ContribSolver" in done.stdout.splitlines()[1]
