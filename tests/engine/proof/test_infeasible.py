"""Infeasibility is proved by a checked ray, and without solving a large LP twice."""

import threading

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

from benchmarks.storage import storage_system
from pyomo_uncertain import read_model, solve
from pyomo_uncertain.engine.proof.certificates import Checker
from pyomo_uncertain.engine.proof.farkas import find_ray
from pyomo_uncertain.engine.search.attempt import Attempt
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.status import Status
from pyomo_uncertain.reductions.bound_propagation import contradicting_rows
from tests.helpers import (
    INFEASIBLE,
    INFEASIBLE_NAMES,
    NETLIB,
    lp_of,
    needs_infeasible,
    needs_netlib,
    solve_plain,
)


@needs_infeasible
@pytest.mark.parametrize("name", INFEASIBLE_NAMES)
@pytest.mark.parametrize("presolve", ["choose", "on", "off"])
def test_netlibs_infeasible_lps(name, presolve):
    model = read_model(INFEASIBLE / f"{name}.mps.gz")
    assert solve(model, options={"presolve": presolve}).status == "infeasible"


@needs_netlib
@pytest.mark.parametrize(("name", "cut"), [("israel", 1e-4), ("80bau3b", 0.1)])
def test_a_netlib_lp_whose_optimum_is_cut_off(name, cut, tmp_path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(NETLIB / f"{name}.mps.gz"))
    highs.run()
    best, cost = highs.getInfo().objective_function_value, np.array(highs.getLp().col_cost_)
    columns = np.flatnonzero(cost)
    highs.addRow(-np.inf, best - cut * abs(best), len(columns), columns, cost[columns])
    highs.writeModel(str(tmp_path / "cut.mps"))
    result = solve(read_model(tmp_path / "cut.mps"))
    assert result.status == "infeasible" and result.iterations < 20_000


def test_a_run_that_ignores_the_time_limit_is_left_behind(monkeypatch):
    m, solver = storage_system(2500, 2.0, by_hand=False), pyo.SolverFactory("uncertain")
    solver.solve(m)
    best, released = pyo.value(m.cost), threading.Event()

    def stuck(_):
        (halted,) = limits
        halted.halt = Status.TIME_LIMIT
        released.wait()

    limits, wait_for = [], Limits.wait_for
    with monkeypatch.context() as patch:
        patch.setattr(Limits, "wait_for", lambda own, run: limits.append(own) or wait_for(own, run))
        patch.setattr(highspy.Highs, "run", stuck)
        results = solver.solve(m, timelimit=1000, load_solutions=False)
    released.set()
    assert str(results.solver.termination_condition) == "maxTimeLimit"
    solver.solve(m)
    assert pyo.value(m.cost) == pytest.approx(best)


@pytest.fixture
def rows_run(monkeypatch):
    """The number of rows of each LP that HiGHS runs, or solves again for a ray."""
    sizes, run, ray = [], highspy.Highs.run, highspy.Highs.getDualRay

    def counted_run(highs):
        sizes.append(highs.getNumRow())
        return run(highs)

    def counted_ray(highs):
        sizes.extend([] if highs.getDualRayExist()[1] else [highs.getNumRow()])
        return ray(highs)

    monkeypatch.setattr(highspy.Highs, "run", counted_run)
    monkeypatch.setattr(highspy.Highs, "getDualRay", counted_ray)
    return sizes


def test_the_ray_of_a_presolved_lp_costs_no_second_run(rows_run):
    assert solve(storage_system(2500, 0.1, by_hand=False)).status == "infeasible"
    assert len(rows_run) == 1


def test_what_presolve_refutes_is_proved_from_a_few_rows(rows_run):
    m = storage_system(2500, 2.0, by_hand=False)
    m.size["gas"].setub(10)
    m.size["store"].setub(20)
    assert solve(m).status == "infeasible"
    assert max(rows_run) < 20


def test_a_large_lp_has_the_same_optimum_when_it_is_run_in_stages():
    result = solve(storage_system(2500, 2.0, by_hand=False))
    right = solve_plain(storage_system(2500, 2.0, by_hand=True))
    assert (result.status, result.objective) == ("optimal", pytest.approx(right[1], rel=1e-9))


def test_a_large_lp_that_is_unbounded_or_runs_out_of_time():
    m = storage_system(2500, 2.0, by_hand=False)
    assert solve(m, options={"simplex_iteration_limit": 10}).status == "error"
    m.size["gas"].setub(None)
    m.cost.expr -= 100 * m.size["gas"]
    assert solve(m).status == "unbounded"


def test_propagation_names_only_the_chain_that_contradicts():
    rows = [[1, -1, 0], [1, 1, 1], [0, 1, -1], [-1, 0, 0], [0, 0, 1]]  # 5 <= x <= y <= z <= 4
    assert contradicting_rows(lp_of([0, 0, 0], rows, [0, 99, 0, -5, 4])).tolist() == [0, 2, 3, 4]
    assert not len(contradicting_rows(lp_of([0, 0, 0], rows, [0, 99, 0, -5, 5])))


def test_a_ray_is_found_only_where_there_is_one():
    rows = [[1, -1, 0], [0, 1, -1], [-1, 0, 1]]  # Without bounds, propagation finds nothing.
    lp = lp_of([1, 0, 0], rows, [0, 0, -1])
    ray = find_ray(lp, Attempt.alone())
    assert Checker(lp).refutes(ray) and ray / ray[0] == pytest.approx(np.ones(3))
    assert find_ray(lp_of([1, 0, 0], rows, [0, 0, 0]), Attempt.alone()) is None
