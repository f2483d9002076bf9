import gc
import math
import signal
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import highspy
import pyomo.environ as pyo
import pytest
from pyomo.core.base.block import BlockData

from benchmarks.concave import family_model
from examples.paper import example_4_1, example_4_2
from pyomo_uncertain import UncertainConstraint, UncertainParam, solve
from pyomo_uncertain.engine.concave import branch
from pyomo_uncertain.engine.limits import Limits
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


@pytest.mark.parametrize("seed", range(3))
def test_the_methods_agree_on_the_concave_family_warm_and_cold(seed):
    m = family_model((8, 3, 2), seed)
    optima = [solve(m, method=how, warm_start=warm).objective for how in METHODS for warm in (1, 0)]
    assert optima == pytest.approx([optima[-1]] * 8)


@pytest.mark.parametrize("method", ["branch", "enumerate"])
def test_warm_starts_save_iterations(method):
    m = family_model((20, 3, 2), 0)
    warm, cold = (solve(m, method=method, warm_start=start) for start in (True, False))
    assert warm.iterations < cold.iterations


def test_a_full_queue_changes_no_answer(monkeypatch):
    m = family_model((20, 10, 4), 1)
    roomy = solve(m)
    monkeypatch.setattr(branch, "_QUEUE_BYTES", 0)
    assert roomy.nodes > 10 and solve(m).objective == pytest.approx(roomy.objective)


def test_free_variables_are_bounded_together_where_they_cannot_be_alone():
    m = pyo.ConcreteModel()
    m.x, m.xi = pyo.Var([0, 1]), UncertainParam([0, 1], distribution="L(-0.1,0.1)")
    m.goal = pyo.Objective(expr=m.x[0] + 2 * m.x[1], sense=pyo.maximize)
    m.rows = UncertainConstraint(
        [0, 1],
        [1, -1],
        rule=lambda m, i, s: s * m.x[i] + m.xi[0] * m.x[0] + m.xi[1] * m.x[1] <= 9,
        alpha=0.25,
    )
    # At the optimum each x is 9 + 0.05·(x0 + x1).
    assert solve(m, method="milp").objective == pytest.approx(30)


def test_milp_refuses_to_guess_and_branch_needs_no_bounds():
    m = one_row(0.2, (None, None), "L(-1,1)")
    m.row.set_value(m.xi * m.x <= -3)  # That is |x| >= 5.
    m.y = pyo.Var(within=pyo.Integers)
    m.goal.expr = m.y
    m.cap = pyo.Constraint(expr=2 * m.y <= 2.4)
    m.top = pyo.Constraint(expr=m.x + m.y <= 1)  # The first guess, x >= 5, is a poor one.
    m.second = UncertainConstraint(expr=m.xi * (m.x + 9) + m.y <= 0, alpha=0.2)
    assert solve(m, method="branch").objective == solve(m).objective == 1
    refusal(lambda: solve(m, method="milp"), "big-M", "branch")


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


def test_enumerate_clones_each_node_and_holds_only_the_path(monkeypatch):
    clone, clones, alive = BlockData.clone, [], []

    def watched(block, *arguments):
        gc.collect(1 if len(clones) % 8 else 2)
        if len(clones) % 8 == 0:
            alive.append(sum(each() is not None for each in clones))
        clones.append(weakref.ref(made := clone(block, *arguments)))
        return made

    monkeypatch.setattr(BlockData, "clone", watched)
    result = solve(example_4_2(), method="enumerate")
    assert len(clones) == result.nodes == 21 and max(alive) <= 3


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
