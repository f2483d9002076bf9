"""The behaviour of HiGHS that the wrapper relies on, or guards against."""

import math

import highspy
import pytest

from pyomo_uncertain.benchmarking.concave_family import concave_family
from pyomo_uncertain.engine.highs.model import HighsModel, RejectedCallError
from pyomo_uncertain.engine.highs.options import Tuning
from pyomo_uncertain.engine.proof.live_lp import LiveLp
from pyomo_uncertain.engine.proof.lp import solve_lp, solve_once
from pyomo_uncertain.engine.proof.mip import solve_mip
from pyomo_uncertain.engine.search.attempt import Attempt
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.reductions.crisp import crisp_form
from tests.helpers import lp_of


def solved(cost, rows, upper, integer=False, offset=0.0):
    lp = lp_of(cost, rows, upper, integer=integer, offset=offset)
    return (solve_mip if integer else solve_once)(lp, Attempt.alone())


def test_presolve_does_not_call_an_unbounded_lp_infeasible():
    rows = [[-2, 0, 0], [-3, 3, 1], [-1, -2, -1], [0, 0, -1], [2, 0, 0]]
    lp = lp_of([1, 3, -3], rows, [1, 3, -2, 3, 2])
    assert HighsModel(lp, Settings(), Tuning()).run_lp(Attempt.alone()) == "unbounded"


def test_a_mip_without_a_floor_is_told_apart():
    assert solved([1, 0], [[0, 1]], [1], integer=True).status == "unbounded"
    between = solved([1, 0], [[0, 2], [0, -2]], [1.5, -0.5], integer=True)
    assert between.status == "infeasible"


def test_a_model_without_columns_still_has_rows():
    assert solved([], [], [-1]).status == "infeasible"
    assert solved([], [], [1], offset=7.0).cost == 7


def test_a_rejected_call_raises():
    with pytest.raises(RejectedCallError):
        solved([1, 1], [[1, 1e15]], [1])


def test_a_coefficient_below_highs_default_threshold_is_kept():
    answer = solved([0, 1], [[-1e-10, -1], [1, 0]], [0, 1e10])
    assert answer.cost == pytest.approx(-1)


@pytest.mark.parametrize("offset", [-1000.0, 1000.0])
def test_a_cutoff_counts_the_offset(offset):
    rows, options = [[-1, 0], [0, -1], [-1, -2], [-2, -1]], {"presolve": "off"}
    attempt = Attempt.alone(Settings(options=options))
    live = LiveLp(lp_of([1, 1], rows, [0, 0, 0, 0], offset=offset), attempt)
    solve_lp(live, attempt)
    live.set_sides(2, -math.inf, -3)
    live.set_sides(3, -math.inf, -3)
    assert solve_lp(live, attempt, cutoff=offset + 2.5).cost == pytest.approx(offset + 2)


def test_an_lps_time_limit_is_counted_from_the_runs_so_far(monkeypatch):
    attempt = Attempt.alone(Settings(time_limit=10))
    live = LiveLp(lp_of([1], [[-1]], [0]), attempt)
    monkeypatch.setattr(highspy.Highs, "getRunTime", lambda _: 500.0)
    solve_lp(live, attempt)
    assert 500 < live.highs._highs.getOptionValue("time_limit")[1] <= 510


def test_a_live_lp_outlasts_the_call_that_made_it():
    lp = crisp_form(concave_family(30, 15, 4, 0).at_level(0.6).reduced).lp
    first = Attempt.alone(Settings(time_limit=1000))
    live = LiveLp(lp, first)
    optimum = solve_lp(live, first).cost
    first.limits.halt = "interrupted"
    assert solve_lp(live, first).status == "unsettled"

    later = Attempt.alone()
    live.set_cost(0, lp.cost[0] * 1.001)
    answer = solve_lp(live, later)
    assert (answer.status, answer.cost) == ("optimal", pytest.approx(optimum, rel=1e-3))
    assert later.limits.iterations < first.limits.iterations / 5
    assert live.highs._highs.getOptionValue("time_limit")[1] == math.inf
