import gc
import math
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import pyomo.environ as pyo
import pytest

from benchmarks.concave import family_model
from examples.paper import example_4_1
from pyomo_uncertain import solve
from pyomo_uncertain.engine.search.limits import Limits
from tests.helpers import METHODS, one_row, refusal


def before_each_run(monkeypatch, action):
    """Call action(number) before each run of HiGHS, and return the list that counts the runs."""
    run, runs = highspy.Highs.run, []

    def counted(highs):
        runs.append(None)
        action(len(runs))
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", counted)
    return runs


def test_auto_runs_highs_once_where_nothing_is_concave(monkeypatch):
    m = family_model((30, 15, 4), 0)
    m.uncertain.alpha = 0.6
    runs = before_each_run(monkeypatch, lambda _: None)
    result = solve(m)
    assert (result.status, result.nodes, len(runs)) == ("optimal", 1, 1)


@pytest.mark.parametrize("method", ["branch", "milp", "enumerate"])
@pytest.mark.parametrize("limit", [0, 1, 2, 5])
def test_a_node_limit_leaves_a_valid_bound(method, limit):
    m = family_model((20, 10, 4), 2)
    optimum = solve(m).objective
    result = solve(m, method=method, node_limit=limit)
    assert result.nodes <= limit and result.bound <= optimum + 1e-6
    assert result.status == "node_limit" or result.objective == pytest.approx(optimum)
    assert result.objective is None or result.objective >= optimum - 1e-3
    assert result.status == "node_limit" or (method == "milp" and limit)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("status", ["time_limit", "interrupted"])
def test_a_halt_ends_the_work_at_once_with_the_best_solution(method, status, monkeypatch):
    m = family_model((30, 15, 4) if method != "enumerate" else (6, 3, 3), 0)
    optimum = solve(m, load_solution=False).objective

    def halt(number):
        if number == 30 and status == "interrupted":
            signal.raise_signal(signal.SIGINT)
        elif number == 30:
            monkeypatch.setattr(Limits, "seconds", 1e9)

    runs = before_each_run(monkeypatch, halt)
    result = solve(m, method=method, time_limit=1000)
    assert (result.status, len(runs)) == (status, 30)
    assert result.bound <= optimum <= result.objective + 1e-3
    assert pyo.value(m.objective) == pytest.approx(result.objective)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_reaches_into_a_run_of_highs(monkeypatch):
    m = family_model((60, 40, 5), 0)
    m.uncertain.alpha = 0.51
    for x in m.x.values():
        x.domain = pyo.Integers
    before_each_run(monkeypatch, lambda _: signal.raise_signal(signal.SIGINT))
    result = solve(m, time_limit=30)
    assert (result.status, result.nodes) == ("interrupted", 1)


def test_the_time_limit_covers_reading(monkeypatch):
    runs = before_each_run(monkeypatch, lambda _: None)
    result = solve(one_row(), time_limit=0)
    assert (result.status, result.objective, result.bound) == ("time_limit", None, math.inf)
    assert not runs


def test_solves_in_threads_do_not_disturb_each_other():
    def solved(task):
        seed, method = task
        return solve(family_model((6, 2, 2), seed), method=method).objective

    tasks = [(seed, method) for seed in range(6) for method in METHODS]
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(solved, tasks)) == list(map(solved, tasks))
    assert gc.isenabled()


def test_the_log_shows_the_tree(capsys):
    solve(family_model((10, 5, 4), 0), tee=True)
    assert "nodes    open            best           bound" in capsys.readouterr().out
    solve(family_model((10, 5, 4), 0))
    assert capsys.readouterr().out == ""


def test_a_plan_outlives_its_model_and_need_not_be_loaded():
    m = family_model((6, 3, 3), 0)
    result = solve(m, load_solution=False)
    assert m.x["x1"].value is None and result.values[m.x["x1"]] == result.values["x[x1]"]
    result = solve(family_model((6, 3, 3), 0))
    gc.collect()
    assert "x[x1]" in result.values


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ({"method": "fast"}, "enumerate"),
        ({"time_limit": -1}, "time_limit"),
        ({"node_limit": 1.5}, "node_limit"),
        ({"gap": math.nan}, "gap"),
        ({"options": {"presolv": "off"}}, "presolv"),
        ({"options": {"mip_abs_gap": 1.0}}, "gap="),
        ({"options": {"objective_bound": 0.0}}, "objective_bound"),
    ],
)
def test_a_bad_argument_is_refused(arguments, word):
    refusal(lambda: solve(example_4_1(), **arguments), word)


def test_the_number_of_threads_may_change_between_solves():
    for threads in (1, 2, 1):
        assert solve(example_4_1(), options={"threads": threads}).status == "optimal"


def test_a_halt_does_not_wait_for_a_mip_that_is_deaf_to_it(monkeypatch):
    m, run, release = one_row(0.75, (0, 9)), highspy.Highs.run, threading.Event()
    m.x.domain = pyo.Integers

    def deaf(highs):
        status = run(highs)
        signal.raise_signal(signal.SIGINT)
        release.wait(60)
        return status

    monkeypatch.setattr(highspy.Highs, "run", deaf)
    result = solve(m, options={"presolve": "off"})
    release.set()
    assert (result.status, result.objective) == ("interrupted", 4)
