"""A Result never changes, and never takes a variable for its namesake."""

import gc
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest

import pyomo_uncertain as pu
from tests.helpers import METHODS, ROOT, one_row


def namesakes(indexed=False):
    """t uses its own x, whose optimum is 1, and the x of m, whose optimum is 5."""
    m, t = pyo.ConcreteModel(), pyo.ConcreteModel()
    index = [[7]] if indexed else []
    m.x, t.x = pyo.Var(*index, bounds=(0, None)), pyo.Var(*index, bounds=(0, 1))
    own, other = (model.x[7 if indexed else None] for model in (t, m))
    t.xi = pu.UncertainParam(distribution="L(1,3)")
    t.goal = pyo.Objective(expr=own + other, sense=pyo.maximize)
    t.row = pu.UncertainConstraint(expr=t.xi * other <= 14, alpha=0.9)
    return m, t, own, other


@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_each_namesake_has_its_own_value(method, indexed):
    _m, t, own, other = namesakes(indexed)
    result = pu.solve(t, method=method)
    for values in (result.values, *(leaf.values for leaf in result.leaves)):
        assert (values[own], values[other], values[own.name]) == pytest.approx((1, 5, 1))
        assert len(dict(values)) == 2


def test_a_copy_that_cannot_tell_namesakes_apart_says_so():
    _m, t, own, other = namesakes()
    with ThreadPoolExecutor(1) as pool:
        [result] = pu.sweep(t, [0.9], executor=pool)
    assert (result.values[own], result.values[other]) == pytest.approx((1, 5))
    copy = pickle.loads(pickle.dumps(result))
    assert dict(copy.values) == pytest.approx({"x": 1, "unknown::x": 5})
    with pytest.raises(KeyError, match="Several models"):
        copy.values[other]


@pytest.mark.parametrize("has_namesake", [True, False])
def test_the_plug_in_loads_a_variable_of_another_model(has_namesake):
    _m, t, own, other = namesakes()
    if not has_namesake:
        t.del_component(own)
        t.renamed = own
    results = pyo.SolverFactory("uncertain").solve(t, load_solutions=False)
    t.solutions.load_from(results)
    assert (own.value, other.value) == pytest.approx((1, 5))
    own.value = other.value = None
    assert pyo.check_optimal_termination(pyo.SolverFactory("uncertain").solve(t))
    assert (own.value, other.value) == pytest.approx((1, 5))


def test_the_report_tells_uncertain_namesakes_apart():
    m, other = one_row(), one_row(distribution="L(10,30)")
    m.row.set_value(m.xi * m.x + other.xi <= 42)
    pu.solve(m)
    values = pu.report(m)[m.row].values
    assert (values[m.xi], values[other.xi]) == pytest.approx((2.8, 28))


@pytest.mark.parametrize("method", ["auto", "enumerate"])
def test_a_result_outlasts_any_change_of_its_model(method):
    m = one_row(side=14)
    m.y = pyo.Var([1, "a b"], bounds=(0, 2))
    m.goal.expr += sum(m.y.values())
    result, twin, old = pu.solve(m, method=method), m.clone(), m.y[1]
    m.del_component(m.y)
    gc.collect()
    m.y = pyo.Var([1])
    assert dict(result.values) == pytest.approx({"x": 5, "y[1]": 2, "y[a b]": 2})
    assert result.values[old] == result.values[twin.y[1]] == 2
    assert m.y[1] not in result.values


def test_an_explanation_outlasts_its_rows():
    m = one_row(bounds=(9, None))
    m.more = pyo.Constraint([1], rule=lambda m, _: m.x <= 1)
    why = pu.explain(m)
    before = str(why)
    m.del_component(m.more)
    gc.collect()
    assert "more[1]" in before and str(why) == before


@pytest.mark.parametrize("load", [True, False])
def test_an_infeasible_solve_keeps_no_earlier_solution(load):
    m, solver = one_row(side=14), pyo.SolverFactory("uncertain")
    solver.solve(m)
    assert "not feasible" not in str(pu.report(m))
    m.least = pyo.Constraint(expr=m.x >= 8)
    results = solver.solve(m, load_solutions=load)
    m.solutions.store_to(results)
    assert results.solver.termination_condition == "infeasible" and len(results.solution) == 0
    assert "not feasible: it breaks least." in str(pu.report(m))
    m.x.setlb(6)
    assert "it breaks least, the bounds of x." in str(pu.report(m))


def test_a_mip_is_solved_in_a_thread_that_outlives_the_main_one():
    script = """if True:
        import threading
        import pyomo.environ as pyo
        from pyomo_uncertain import solve
        from tests.helpers import one_row

        def work():
            threading.main_thread().join()
            m = one_row(side=1.5e5)
            m.x.domain = pyo.Integers
            print(solve(m).objective)

        threading.Thread(target=work).start()
    """
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("53571.0\n", "")
