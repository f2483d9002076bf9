import json
import subprocess
import sys
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

from benchmarks.concave import family_model
from examples.paper import example_4_2
from pyomo_uncertain.driver.solve import solve_in_full
from pyomo_uncertain.plugins import legacy as plugin
from tests.helpers import ROOT, one_row, refusal


def test_the_results_are_pyomos():
    m = one_row(0.75)
    with pyo.SolverFactory("uncertain") as solver:
        assert solver.available()
        results = solver.solve(m)
    assert pyo.check_optimal_termination(results)
    assert (m.x.value, results.problem.lower_bound, results.problem.upper_bound) == (4, 4, 4)


def test_other_outcomes_are_not_optimal():
    solver, ended = pyo.SolverFactory("uncertain"), pyo.TerminationCondition
    assert solver.solve(one_row(0.9, (4, 9))).solver.termination_condition == ended.infeasible
    assert solver.solve(example_4_2()).solver.termination_condition == ended.unbounded
    assert solver.solve(one_row(), timelimit=0).solver.termination_condition == ended.maxTimeLimit
    assert pyo.check_optimal_termination(solver.solve(one_row()))  # The limit has not stayed.


def test_a_solution_can_be_loaded_later_with_its_duals():
    m = one_row(0.75)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = pyo.SolverFactory("uncertain").solve(m, load_solutions=False)
    assert m.x.value is None
    m.solutions.load_from(results)
    assert (m.x.value, m.dual[m.row]) == pytest.approx((4, 0.4))


def test_options_come_as_text_attributes_or_keywords():
    solver, m = pyo.SolverFactory("uncertain"), family_model((20, 10, 4), 2)
    solver.set_options("method=branch node_limit=2 presolve=off")
    assert not pyo.check_optimal_termination(solver.solve(m))
    assert pyo.check_optimal_termination(solver.solve(m, node_limit=10_000))
    solver.options.method = "fast"
    refusal(lambda: solver.solve(m), "fast")
    refusal(lambda: solver.solve(m, mehtod="milp"), "mehtod")


@pytest.mark.parametrize("name", ["logfile", "solnfile", "solver_io", "writer_config"])
def test_a_keyword_about_files_may_be_none(name):
    solver = pyo.SolverFactory("uncertain", solver_io=None)
    assert pyo.check_optimal_termination(solver.solve(one_row(), **{name: None}))
    refusal(lambda: solver.solve(one_row(), **{name: "lp"}), name, "writes no file")


def test_the_results_count_the_users_own_rows_and_variables():
    m = one_row(0.25, (-5, 20))
    m.n = pyo.Var(within=pyo.Binary)
    m.cap = pyo.Constraint(expr=m.x <= 3 * m.n)
    problem = pyo.SolverFactory("uncertain").solve(m).problem
    assert (problem.number_of_constraints, problem.number_of_objectives) == (2, 1)
    assert (problem.number_of_variables, problem.number_of_integer_variables) == (2, 1)


def test_pyomo_solve_saves_the_results(tmp_path):
    model = [str(ROOT / "examples" / f"transportation.{ending}") for ending in ("py", "dat")]
    script = "import pyomo_uncertain, pyomo.environ, pyomo.scripting.pyomo_main as p; p.main()"
    flags = ["--solver=uncertain", "--save-results=saved.json", "--results-format=json"]
    subprocess.run(
        [sys.executable, "-c", script, "solve", *flags, *model], cwd=tmp_path, check=True
    )
    saved = json.loads((tmp_path / "saved.json").read_text())
    [problem], solution = saved["Problem"], saved["Solution"][1]
    assert problem["Number of variables"] >= len(solution["Variable"]) > 0
    assert problem["Number of constraints"] > 0
    assert [goal["Value"] for goal in solution["Objective"].values()] == pytest.approx([2810])


def test_another_solver_is_passed_on_only_if_given_and_its_plan_is_not_optimal(monkeypatch):
    passed = []

    def local_solve(*arguments, **keywords):
        passed.append(keywords.pop("solver", "nothing"))
        result, *rest = solve_in_full(*arguments, **keywords)
        return replace(result, status="feasible"), *rest

    monkeypatch.setattr(plugin, "solve_in_full", local_solve)
    m, other = one_row(0.75), pyo.SolverFactory("highs")
    results = pyo.SolverFactory("uncertain").solve(m, solver=None, load_solutions=False)
    assert results.solver.termination_condition == pyo.TerminationCondition.feasible
    assert not pyo.check_optimal_termination(results)
    m.solutions.load_from(results)
    assert m.x.value == 4
    pyo.SolverFactory("uncertain").solve(m, solver=other)
    pyo.SolverFactory("uncertain", solver="cbc").solve(m)
    pyo.SolverFactory("uncertain").solve(m, options={"solver": "scip"})
    assert passed == ["nothing", other, "cbc", "scip"]


def test_an_algorithm_of_highs_stays_an_option_of_highs(capfd):
    solver, m = pyo.SolverFactory("uncertain"), one_row(0.75)
    solver.solve(m, tee=True, options={"solver": "ipm", "presolve": "off"})
    assert m.x.value == pytest.approx(4)
    assert "ipm" in capfd.readouterr().out.lower()


def test_gdp_mbigm_takes_the_solver():
    m, solver = one_row(bounds=(0, 20), side=14), pyo.SolverFactory("uncertain")
    m.small, m.large = Disjunct(), Disjunct()
    m.small.row, m.large.row = pyo.Constraint(expr=m.x <= 3), pyo.Constraint(expr=(6, m.x, 8))
    m.choice = Disjunction(expr=[m.small, m.large])
    mbigm = pyo.TransformationFactory("gdp.mbigm")
    mbigm.apply_to(m, solver=solver, reduce_bound_constraints=False, threads=1)
    assert mbigm.get_all_M_values(m)[m.small.row, m.large] == (None, pytest.approx(5))
    solver.solve(m)
    assert m.x.value == pytest.approx(3)


def test_what_it_is_capable_of():
    solver = pyo.SolverFactory("uncertain")
    assert solver.has_capability("integer") and not solver.has_capability("sos2")
    solver.options.solver = "cbc"
    assert solver.has_capability("sos2") and not solver.has_capability("flying")


@pytest.mark.parametrize(
    ("other", "is_quadratic"), [(None, False), ("highs", False), ("highs", True)]
)
def test_suffixes_on_blocks_are_filled(other, is_quadratic):
    m = one_row(side=14)
    m.y, m.part = pyo.Var(bounds=(0, 9)), pyo.Block([1, 2])
    m.part[2].row = pyo.Constraint(expr=m.y <= 2)
    m.goal.expr += 3 * m.y - int(is_quadratic) * (m.y - 2) ** 2
    for block in m.part.values():
        block.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.SolverFactory("uncertain").solve(m, solver=other)
    both = {m.row: 1 / 2.8, m.part[2].row: 3}
    assert dict(m.part[1].dual.items()) == pytest.approx(both, rel=1e-5)
    assert dict(m.part[2].dual.items()) == pytest.approx({m.part[2].row: 3}, rel=1e-5)


@pytest.mark.parametrize("load_solutions", [False, True])
def test_a_model_without_an_objective_gets_any_plan(load_solutions):
    m = one_row(bounds=(5, 9), side=14)
    m.del_component("goal")
    results = pyo.SolverFactory("uncertain").solve(m, load_solutions=load_solutions)
    if not load_solutions:
        m.solutions.load_from(results)
    assert (m.x.value, results.problem.number_of_objectives) == (pytest.approx(5), 0)


def test_values_are_stale_after_a_solve_that_loads_none():
    m = one_row(bounds=(6, 9), side=14)
    m.x.value = 7
    pyo.SolverFactory("uncertain").solve(m)
    assert (m.x.value, m.x.stale) == (7, True)
