"""The behaviour of HiGHS that the wrapper relies on, or guards against."""

import math

import highspy
import pytest

from pyomo_uncertain.engine.highs.model import HighsModel, RejectedCallError
from pyomo_uncertain.engine.highs.options import Tuning
from pyomo_uncertain.engine.job import Job, Settings
from pyomo_uncertain.engine.lp import LpSolver
from pyomo_uncertain.engine.mip import MipSolver
from tests.helpers import lp_of


def solver_of(cost, rows, upper, integer=False, offset=0.0, **settings):
    lp = lp_of(cost, rows, upper, integer=integer, offset=offset)
    return (MipSolver if integer else LpSolver)(lp, Job(Settings(**settings)))


def test_presolve_does_not_call_an_unbounded_lp_infeasible():
    rows = [[-2, 0, 0], [-3, 3, 1], [-1, -2, -1], [0, 0, -1], [2, 0, 0]]
    lp = lp_of([1, 3, -3], rows, [1, 3, -2, 3, 2])
    assert HighsModel(lp, Job(Settings()), Tuning()).run_lp() == "unbounded"


def test_a_mip_without_a_floor_is_told_apart():
    assert solver_of([1, 0], [[0, 1]], [1], integer=True).solve().status == "unbounded"
    between = solver_of([1, 0], [[0, 2], [0, -2]], [1.5, -0.5], integer=True)
    assert between.solve().status == "infeasible"


def test_a_model_without_columns_still_has_rows():
    assert solver_of([], [], [-1]).solve().status == "infeasible"
    assert solver_of([], [], [1], offset=7.0).solve().cost == 7


def test_a_rejected_call_raises():
    with pytest.raises(RejectedCallError):
        solver_of([1, 1], [[1, 1e15]], [1])


def test_a_coefficient_below_highs_default_threshold_is_kept():
    solver = solver_of([0, 1], [[-1e-10, -1], [1, 0]], [0, 1e10])
    assert solver.solve().cost == pytest.approx(-1)


@pytest.mark.parametrize("offset", [-1000.0, 1000.0])
def test_a_cutoff_counts_the_offset(offset):
    rows, options = [[-1, 0], [0, -1], [-1, -2], [-2, -1]], {"presolve": "off"}
    solver = solver_of([1, 1], rows, [0, 0, 0, 0], offset=offset, options=options)
    solver.solve()
    solver.set_sides(2, -math.inf, -3)
    solver.set_sides(3, -math.inf, -3)
    assert solver.solve(cutoff=offset + 2.5).cost == pytest.approx(offset + 2)


def test_an_lps_time_limit_is_counted_from_the_runs_so_far(monkeypatch):
    solver = solver_of([1], [[-1]], [0], time_limit=10)
    monkeypatch.setattr(highspy.Highs, "getRunTime", lambda _: 500.0)
    solver.solve()
    assert 500 < solver._highs._highs.getOptionValue("time_limit")[1] <= 510
