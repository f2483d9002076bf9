"""Infeasibility is proved by a checked ray, and without solving a large LP twice."""

import highspy
import numpy as np
import pytest

from benchmarks.storage import storage_system
from pyomo_uncertain import read_model, solve
from pyomo_uncertain.engine.proof.certificates import Checker
from pyomo_uncertain.engine.proof.farkas import find_ray
from pyomo_uncertain.engine.search.attempt import Attempt
from pyomo_uncertain.reductions.bound_propagation import contradicting_rows
from tests.helpers import INFEASIBLE, INFEASIBLE_NAMES, lp_of, needs_infeasible, solve_plain


@needs_infeasible
@pytest.mark.parametrize("name", INFEASIBLE_NAMES)
@pytest.mark.parametrize("presolve", ["choose", "on", "off"])
def test_netlibs_infeasible_lps(name, presolve):
    model = read_model(INFEASIBLE / f"{name}.mps.gz")
    assert solve(model, options={"presolve": presolve}).status == "infeasible"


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
