"""Make HiGHS fail or lie at each of its calls in turn. Status and bound must stay true."""

import highspy
import pyomo.environ as pyo
import pytest
from highspy import HighsModelStatus as Status

from benchmarks.concave import family_model
from pyomo_uncertain import solve, sweep
from tests.helpers import METHODS, interval, one_row

CHANGES = ("passModel", "addRows", "changeColsBounds", "changeColBounds", "changeCoeff", "setBasis")


class Saboteur:
    """Strikes the calls for whose number `when` is true."""

    def __init__(self, monkeypatch, fault):
        self.calls, self.when, self.is_striking = 0, lambda _: False, False
        self._patch = monkeypatch
        if fault == "rejected":
            for name in CHANGES:
                self._wrap(
                    name, lambda call: highspy.HighsStatus.kError if self._count() else call()
                )
            return
        self._wrap("run", lambda call: (self._count(), call())[1])
        if fault == "wrong point":
            self._wrap("getSolution", self._shifted)
        else:
            self._wrap("getModelStatus", lambda call: fault if self.is_striking else call())

    def aim(self, when):
        self.calls, self.when = 0, when

    def _count(self):
        self.calls += 1
        self.is_striking = self.when(self.calls)
        return self.is_striking

    def _shifted(self, call):
        solution = call()
        if self.is_striking:
            solution.col_value = [x + 0.37 for x in solution.col_value]
        return solution

    def _wrap(self, name, around):
        original = getattr(highspy.Highs, name)
        self._patch.setattr(highspy.Highs, name, lambda *given: around(lambda: original(*given)))


def small_tree(method):
    m = family_model((5, 1, 2) if method == "enumerate" else (5, 2, 3), 3)
    if method == "auto":
        m.x["x1"].domain = m.x["x2"].domain = pyo.Integers
    return m


def assert_true(result, optimum):
    assert result.status in ("optimal", "error", "time_limit")
    assert result.bound <= optimum + 1e-6
    assert result.objective is None or result.objective >= optimum - 1e-6
    if result.status == "optimal":
        assert result.objective == pytest.approx(optimum, rel=2e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "fault", [Status.kUnknown, Status.kTimeLimit, "rejected", "wrong point"], ids=str
)
def test_a_failure_at_any_call_leaves_status_and_bound_true(method, fault, monkeypatch):
    m = small_tree(method)
    saboteur = Saboteur(monkeypatch, fault)
    optimum = solve(m, method=method).objective
    calls, statuses = saboteur.calls, set()
    for first in range(1, calls + 1, 1 + calls // 25):
        for length in (1, 3, 10**6):
            saboteur.aim(range(first, first + length).__contains__)
            result = solve(m, method=method)
            assert_true(result, optimum)
            statuses.add(result.status)
    assert statuses - {"optimal"}
    assert "optimal" in statuses or fault == Status.kTimeLimit


def test_a_branch_that_always_fails_is_not_taken_for_infeasible(monkeypatch):
    m = one_row(0.75, (None, None), interval(-2, 3), side=6)
    m.goal.sense = pyo.minimize
    status = highspy.Highs.getModelStatus

    def failing_below_zero(highs):
        is_below = status(highs) == Status.kOptimal and highs.getObjectiveValue() < -1
        return Status.kUnknown if is_below else status(highs)

    monkeypatch.setattr(highspy.Highs, "getModelStatus", failing_below_zero)
    result = solve(m, method="enumerate")
    assert (result.status, result.objective) == ("error", 0)
    assert result.bound <= -3 and "Unknown" in result.message
    assert [leaf.status for leaf in result.leaves] == ["error", "optimal"]


@pytest.mark.parametrize("method", METHODS)
def test_a_false_claim_of_unboundedness_is_caught_by_the_cold_solve(method, monkeypatch):
    m = family_model((5, 1, 2), 3)
    optimum = solve(m).objective
    saboteur = Saboteur(monkeypatch, Status.kUnbounded)
    for call in range(1, 8):
        saboteur.aim(call.__eq__)
        assert_true(solve(m, method=method), optimum)


def test_a_warm_level_of_a_sweep_needs_its_duals_to_count(monkeypatch):
    saboteur = Saboteur(monkeypatch, Status.kInfeasible)
    saboteur.aim((2).__eq__)
    assert [each.objective for each in sweep(one_row(), [0.5, 0.75])] == pytest.approx([5, 4])
