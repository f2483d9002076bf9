import pyomo.environ as pyo
import pytest

from benchmarks.concave import family_model
from examples.paper import example_4_2
from tests.helpers import one_row, refusal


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
