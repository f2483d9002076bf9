"""Pyomo's components do not keep their model alive, so all that holds one must."""

import gc
import pickle

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewSolverFactory
from pytest import approx

import pyomo_uncertain as pu
from pyomo_uncertain.driver.external import reformulated_clone
from tests.helpers import refusal, solve_plain


def with_a_block():
    """In `part[1]`, maximise x with ξ·x <= 14. Both are declared outside it, with an index."""
    m = pyo.ConcreteModel()
    m.x, m.xi = pyo.Var([1], bounds=(-20, 20)), pu.UncertainParam([1], distribution="L(1,3)")
    m.part = pyo.Block([1])
    m.part[1].row = pu.UncertainConstraint([1], rule={1: m.xi[1] * m.x[1] <= 14}, alpha=0.9)
    m.part[1].goal = pyo.Objective(expr=m.x[1], sense=pyo.maximize)
    return m


def test_the_clone_of_a_nonlinear_block_survives_a_collection(monkeypatch):
    run = reformulated_clone.ReformulatedClone.ask

    def after_a_collection(*arguments):
        gc.collect()
        return run(*arguments)

    monkeypatch.setattr(reformulated_clone.ReformulatedClone, "ask", after_a_collection)
    m = with_a_block()
    m.part[1].goal.expr = -((m.x[1] - 8) ** 2)
    assert pu.solve(m.part[1], solver="highs").objective == approx(-9, rel=1e-5)


@pytest.mark.parametrize("is_pickled", [False, True])
def test_a_conflict_outlives_the_users_hold_on_its_model(is_pickled):
    m = with_a_block()
    m.part[1].order = pyo.Constraint([1], rule={1: m.x[1] >= 6})
    why = pickle.loads(pickle.dumps(pu.explain(m))) if is_pickled else pu.explain(m)
    del m
    gc.collect()
    assert [row.name for row in why.conflict] == ["part[1].row[1]", "part[1].order[1]"]
    assert why.conflict[0].alpha == 0.9


def test_the_leaf_of_a_block_is_a_model_of_its_own():
    m = with_a_block()
    result = pu.solve(m.part[1], method="enumerate", load_solution=False)
    leaf = result.leaves[1].model()
    assert m.x[1].value is None
    del m, result
    gc.collect()
    assert dict(pu.solve(leaf).values) == approx({"x[1]": 5})


def test_a_transformed_block_keeps_its_variables():
    m = with_a_block()
    crisp = pyo.TransformationFactory("uncertain.crisp").create_using(m.part[1])
    assert m.part[1].row[1].active
    del m
    gc.collect()
    assert dict(pu.solve(crisp).values)["x[1]"] == approx(5)
    assert solve_plain(crisp.model()) == ("optimal", approx(5))


def test_a_transformed_scalar_block_keeps_the_variables_that_it_shares():
    m = with_a_block()
    m.alone = pyo.Block()
    m.alone.transfer_attributes_from(m.part[1])
    crisp = pyo.TransformationFactory("uncertain.crisp").create_using(m.alone)
    del m
    gc.collect()
    assert dict(pu.solve(crisp).values)["x[1]"] == approx(5)


def test_a_loader_keeps_the_model_around_a_block():
    m = with_a_block()
    loader = NewSolverFactory("uncertain").solve(m.part[1], load_solutions=False).solution_loader
    del m
    gc.collect()
    assert {x.name: value for x, value in loader.get_vars().items()} == approx({"x[1]": 5})


def test_a_result_loads_after_a_row_has_been_deleted_and_collected():
    m = with_a_block()
    m.spare = pyo.Constraint([1], rule={1: m.x[1] <= 9})
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    result = pu.solve(m, load_solution=False)
    m.del_component("spare")
    gc.collect()
    result.load(m)
    assert m.x[1].value == approx(5)


def test_a_variable_of_a_collected_model_still_counts():
    m, other = with_a_block(), pyo.ConcreteModel()
    other.y = pyo.Var([1], bounds=(0, 1))
    y = other.y[1]
    m.part[1].goal.expr += y
    del other
    gc.collect()
    result = pu.solve(m)
    assert (result.objective, result.values[y], y.value) == approx((6, 1, 1))


def test_the_clone_of_an_indexed_blocks_member_is_solved():
    m = with_a_block()
    assert pu.solve(m.part[1].clone()).objective == approx(5)


def test_a_block_whose_model_is_gone_is_refused():
    part = with_a_block().part[1]
    gc.collect()
    refusal(lambda: pu.solve(part), "no longer exists", "Hold the model")
