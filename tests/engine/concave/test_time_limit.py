"""What a time limit leaves. The clock is ours: it counts the runs of HiGHS."""

import highspy
import pyomo.environ as pyo
import pytest

from benchmarks.concave import family_model
from benchmarks.integers import hopeful_inventory, integer_model
from pyomo_uncertain import solve
from pyomo_uncertain.engine.concave import root
from pyomo_uncertain.engine.search.limits import Limits

METHODS = ("auto", "branch", "milp")
_RUN = 1000  # Seconds for each run. HiGHS, which has its own clock, never gets that far.


@pytest.fixture
def solve_in_runs(monkeypatch):
    runs, run = [], highspy.Highs.run

    def counted(highs):
        status = run(highs)
        runs.append(status)
        return status

    monkeypatch.setattr(highspy.Highs, "run", counted)
    monkeypatch.setattr(Limits, "seconds", property(lambda _: _RUN * len(runs)))

    def limited(model, count, **arguments):
        runs.clear()
        return solve(model, time_limit=_RUN * count, **arguments)

    return limited


@pytest.mark.parametrize("method", METHODS)
def test_one_lp_brings_a_plan_and_two_a_bound(method, solve_in_runs):
    m = hopeful_inventory()
    first, second = (solve_in_runs(m, count, method=method) for count in (1, 2))
    assert first.status == second.status == "time_limit"
    assert -172_100 < second.bound < second.objective <= first.objective


def test_restarts_come_before_the_cuts(monkeypatch):
    monkeypatch.setattr(root, "_MOST_CUT_ROUNDS", 1)
    result = solve(hopeful_inventory(), node_limit=1)
    assert result.status == "node_limit" and result.gap < 0.02  # One descent leaves 22%.


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("build", [family_model, integer_model])
def test_every_limit_leaves_a_valid_bound_and_soon_a_plan(method, build, solve_in_runs):
    m = build((10, 5, 4), 8)
    optimum = solve(m).objective
    for count in (*range(1, 12), 20, 30, 50):
        result = solve_in_runs(m, count, method=method)
        assert result.bound <= optimum + 1e-4
        if count >= 4:
            assert result.bound > 2 * optimum and result.objective >= optimum - 1e-3


def test_tightening_leaves_time_for_the_tree(solve_in_runs, monkeypatch):
    monkeypatch.setattr(root, "_LOOSE", 0.0)  # A pass takes more than a hundred LPs.
    result = solve_in_runs(family_model((40, 20, 5), 1), 80)
    assert result.status == "time_limit" and result.nodes >= 20


def test_milp_takes_the_time_that_its_big_m_needs(solve_in_runs):
    m = family_model((10, 5, 4), 8)
    m.box = pyo.Constraint(m.x.index_set(), rule=lambda m, j: (-10, m.x[j], 10))
    m.x.setlb(None)
    m.x.setub(None)
    for count in (10, 30, 50, 70):
        assert solve_in_runs(m, count, method="milp").status in ("time_limit", "optimal")
