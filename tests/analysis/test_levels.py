import csv
import os
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import pyomo.environ as pyo
import pytest

import pyomo_uncertain as pu
from benchmarks.concave import family_model
from pyomo_uncertain.analysis import max_belief as searching
from pyomo_uncertain.analysis import series
from tests.driver.test_solve import before_each_run
from tests.field_models import model_of
from tests.helpers import METHODS, one_row, printed, refusal


@pytest.mark.parametrize("method", METHODS)
def test_a_sweep_equals_single_solves_and_leaves_the_model_alone(method):
    m, levels = family_model((6, 2, 2), 1), [0.7, 0.2, 0.5, 0.3, 0.7, 0.6]
    before = printed(m)
    results = pu.sweep(m, levels, method=method)
    assert printed(m) == before and [each.alpha for each in results] == levels
    for each in results:
        m.uncertain.alpha = each.alpha
        assert each.objective == pytest.approx(pu.solve(m).objective)


def test_infeasible_and_unbounded_levels_are_rows(tmp_path):
    results = pu.sweep(one_row(bounds=(4, None), distribution="L(-1,3)"), [0.1, 0.5, 1])
    assert [each.status for each in results] == ["unbounded", "optimal", "infeasible"]
    results.to_csv(tmp_path / "levels.csv")
    rows = csv.DictReader((tmp_path / "levels.csv").read_text().splitlines())
    assert [(row["alpha"], row["x"]) for row in rows] == [("0.1", ""), ("0.5", "10.0"), ("1.0", "")]


def test_a_sweep_reuses_bases():
    m = family_model((30, 15, 4), 0)
    first, second = pu.sweep(m, [0.6, 0.601])
    assert second.iterations < first.iterations / 5


def test_only_the_chosen_rows_move():
    m = one_row()
    m.other = pu.UncertainConstraint(expr=m.xi * m.x <= 10, alpha=0.75)
    for chosen in (m.row, [m.row], "row"):
        results = pu.sweep(m, [0.5, 1], constraints=chosen)
        assert [each.objective for each in results] == pytest.approx([4, 10 / 3])
    refusal(lambda: pu.sweep(m, [0.5], constraints=[one_row().row]), "row", "no active uncertain")
    refusal(lambda: pu.sweep(m, [50]), "did you mean 0.5")
    refusal(lambda: pu.sweep(one_row(distribution="N(2,1)"), [0.5, 1]), "unbounded")


@pytest.mark.parametrize("method", ["auto", "enumerate"])
def test_an_executor_gets_arrays_and_not_what_cannot_be_pickled(method):
    class Local(pu.Distribution):
        def ppf(self, t):
            return 1 + 2 * t

    m = one_row(bounds=(-9, 9), distribution=lambda _: Local())
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        results = pu.sweep(m, [0.25, 0.75], executor=pool, method=method)
    assert [each.values["x"] for each in results] == pytest.approx([10 / 1.5, 4])


def test_a_failed_task_costs_only_its_levels(monkeypatch):
    tasks = iter([series._task, lambda *_: 1 / 0])
    monkeypatch.setattr(series, "_task", lambda *arguments: next(tasks)(*arguments))
    with ThreadPoolExecutor(1) as pool:
        results = pu.sweep(one_row(), [0.5, 0.75], executor=pool)
    assert [each.status for each in results] == ["optimal", "error"]


def test_a_pool_that_takes_no_tasks_gives_levels_in_error():
    pool = ProcessPoolExecutor(1, get_context("spawn"))
    assert pool.submit(os._exit, 1).exception() is not None
    results = pu.sweep(one_row(), [0.5, 0.75], executor=pool)
    assert [each.status for each in results] == ["error"] * 2
    assert "BrokenProcessPool" in results[0].message


def test_a_pool_that_cancels_its_tasks_gives_levels_in_error(monkeypatch):
    task, pool = series._task, ThreadPoolExecutor(1)

    def last_task(*arguments):
        time.sleep(0.2)  # The other tasks are queued by then, or else they are refused.
        pool.shutdown(wait=False, cancel_futures=True)
        return task(*arguments)

    monkeypatch.setattr(series, "_task", last_task)
    results = pu.sweep(one_row(), [0.5, 0.6, 0.7], executor=pool)
    assert [each.status for each in results] == ["optimal", "error", "error"]


def test_ctrl_c_keeps_the_levels_that_are_done(monkeypatch):
    runs = before_each_run(
        monkeypatch, lambda number: number == 2 and signal.raise_signal(signal.SIGINT)
    )
    results = pu.sweep(one_row(), [0.5, 0.6, 0.7, 0.8])
    assert (results[0].status, results[-1].status, len(runs)) == ("optimal", "interrupted", 2)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("least", "alpha"), [(4, 0.75), (8, 0.125), (1, 1)])
def test_max_belief_finds_the_last_feasible_level(method, least, alpha):
    m = one_row(bounds=(-20, 20))
    m.order = pyo.Constraint(expr=m.x >= least)
    result = pu.max_belief(m, method=method)
    assert (result.status, result.alpha, m.row.alpha) == ("optimal", alpha, 0.9)
    assert m.x.value == pytest.approx(max(least, 10 / 3))


def test_max_belief_at_its_ends():
    hopeless = pu.max_belief(one_row(bounds=(11, None)))
    assert (hopeless.status, hopeless.alpha) == ("infeasible", None)
    assert pu.max_belief(one_row(distribution="N(2,1)")).alpha == 0.9999999
    assert pu.max_belief(one_row(), time_limit=0).status == "time_limit"
    assert pu.max_belief(one_row(bounds=(4, None)), node_limit=3).status == "node_limit"


@pytest.mark.parametrize("is_quantile", [False, True])
def test_max_belief_does_not_take_another_rows_far_level_for_infeasibility(is_quantile):
    m = model_of({"x": (0, 1)}, a="N(10,1)", b="L(0,1)", c="N(10,1)")
    m.row = pu.UncertainConstraint(expr=m.b * m.x >= 0.25, alpha=0.5)

    def with_other_row_at(level):
        m.del_component("other")
        if is_quantile:
            m.other = pyo.Constraint(expr=pu.quantile(m.a * m.c * m.x, level) <= 1e6)
        else:
            m.other = pu.UncertainConstraint(expr=m.a * m.c * m.x <= 1e6, alpha=level)
        return pu.max_belief(m, constraints=[m.row])

    with pytest.raises(pu.ModelError, match=r"other is asked for at the belief 0\.9999999,"):
        with_other_row_at(1 - 1e-7)
    assert with_other_row_at(1 - 1e-6).alpha == pytest.approx(0.75, abs=1e-6)


def test_max_belief_gives_the_plan_most_believed_to_meet_a_target():
    m = pyo.ConcreteModel()
    m.share = pyo.Var(bounds=(0, 1))
    m.risky, m.safe = (
        pu.UncertainParam(distribution="L(0,10)"),
        pu.UncertainParam(distribution="L(5,7)"),
    )
    cost = m.share * m.risky + (1 - m.share) * m.safe
    m.cost = pu.UncertainObjective(expr=cost)
    m.target = pu.UncertainConstraint(expr=cost <= 6.8, alpha=0.5)
    assert (pu.max_belief(m, constraints=m.target).alpha, m.share.value) == pytest.approx(
        (0.9, 0), abs=1e-6
    )


def test_max_belief_steps_back_from_a_level_that_held_only_by_tolerance(monkeypatch):
    too_high = searching.greatest_level
    monkeypatch.setattr(
        searching, "greatest_level", lambda *given: replace(too_high(*given), alpha=0.750005)
    )
    result = pu.max_belief(one_row(bounds=(4, None)))
    assert (result.status, result.alpha) == ("optimal", 0.749995)
