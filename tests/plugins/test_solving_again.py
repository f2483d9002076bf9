"""One solver object, and a model that changes between its solves."""

import copy
import gc
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as ContribFactory
from pyomo.core.expr import mutable_expression

from benchmarks import netlib
from benchmarks.again import priced_model
from pyomo_uncertain import solve
from pyomo_uncertain.engine.highs.model import HighsModel
from pyomo_uncertain.reading import rows
from tests.helpers import NETLIB, needs_netlib, one_row, printed, refusal


@pytest.fixture(params=[pyo.SolverFactory, ContribFactory], ids=["legacy", "contrib"])
def solver(request):
    return request.param("uncertain")


@pytest.fixture
def rows_read(monkeypatch):
    names, add_row = [], rows.add_row

    def noting(reader, row):
        names.append(row.name)
        return add_row(reader, row)

    monkeypatch.setattr(rows, "add_row", noting)
    return names


@pytest.fixture
def highs_models(monkeypatch):
    made, make = weakref.WeakSet(), HighsModel.__init__

    def noting(self, *arguments):
        made.add(self)
        make(self, *arguments)

    monkeypatch.setattr(HighsModel, "__init__", noting)
    return made


def two_rows():
    """Maximise price·x with 2.5·x <= 10 and x <= room. The rule holds the model."""
    m = one_row(0.75)
    m.price, m.room = (pyo.Param(initialize=value, mutable=True) for value in (1, 9))
    m.goal.set_value(m.price * m.x)
    m.cap = pyo.Constraint(rule=lambda _: m.x <= m.room)
    return m


def best(solver, m):
    solver.solve(m)
    return pyo.value(m.goal)


def test_only_what_has_changed_is_read_and_highs_keeps_its_model(solver, rows_read, highs_models):
    m = two_rows()
    assert best(solver, m) == pytest.approx(4)
    [first] = highs_models
    m.price = 3
    assert best(solver, m) == pytest.approx(12)
    m.room = 2
    assert best(solver, m) == pytest.approx(6)
    m.x.setub(1)
    assert best(solver, m) == pytest.approx(3)
    assert rows_read == ["row", "cap", "cap"]
    assert list(highs_models) == [first]


@needs_netlib
def test_the_basis_is_kept_unless_warm_starts_are_off():
    m, solver = priced_model(netlib.load(NETLIB, "israel"), False), pyo.SolverFactory("uncertain")

    def iterations(**options):
        return solver.solve(m, **options).solver.statistics.black_box.number_of_iterations

    cold = iterations()
    m.price = 1.01
    assert iterations() < cold / 5
    m.less.alpha = 0.9
    assert iterations() < cold / 5
    assert pyo.value(m.cost) == pytest.approx(solve(m).objective)
    assert iterations(warm_start=False) > cold / 2


def test_a_row_that_shares_a_part_outlives_the_row_that_read_it(solver):
    m = two_rows()
    m.used = pyo.Expression(expr=m.room * m.x)
    m.caps = pyo.Constraint([90, 80, 18], rule=lambda m, side: m.used <= side)
    assert best(solver, m) == pytest.approx(2)
    m.caps[90].deactivate()
    m.caps[80].deactivate()
    assert best(solver, m) == pytest.approx(2)
    m.room = 18
    assert best(solver, m) == pytest.approx(1)


def test_a_sum_that_is_still_growing_is_read_again(solver):
    m = two_rows()
    with mutable_expression() as cost:
        cost += m.x
        cost += m.price * m.x
        m.goal.set_value(cost)
        assert best(solver, m) == pytest.approx(8)
        cost += m.x
        assert best(solver, m) == pytest.approx(12)


def test_a_refusal_leaves_nothing_stale(solver):
    m = two_rows()
    solver.solve(m)
    m.room, m.price = 2, float("nan")
    refusal(lambda: solver.solve(m), "goal", "NaN")
    m.price = 5
    assert best(solver, m) == pytest.approx(10)


def test_an_option_does_not_stay_in_highs(capfd):
    m, solver = two_rows(), pyo.SolverFactory("uncertain")
    solver.solve(m, tee=True)
    assert "HiGHS" in capfd.readouterr().out
    solver.solve(m)
    assert not capfd.readouterr().out


def test_a_renamed_variable_gets_its_new_name():
    m, solver = two_rows(), pyo.SolverFactory("uncertain")
    solver.solve(m)
    x = m.x
    m.del_component(x)
    m.amount = x
    assert list(solver.solve(m, load_solutions=False).solution(0).variable) == ["amount"]


def test_a_dead_model_is_let_go(solver, highs_models):
    m = two_rows()
    solver.solve(m)
    model = weakref.ref(m)
    del m
    gc.collect()
    assert model() is None
    assert not highs_models


def test_a_model_holds_nothing_for_a_solver_that_has_gone_or_moved_on(highs_models):
    one, other, solver = two_rows(), two_rows(), pyo.SolverFactory("uncertain")
    solver.solve(one)
    solver.solve(other)
    gc.collect()
    assert len(highs_models) == 1
    del solver
    gc.collect()
    assert not highs_models


@pytest.mark.parametrize("twin_of", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_copies_of_the_model_and_the_solver_start_afresh(twin_of):
    m, solver = one_row(0.75), pyo.SolverFactory("uncertain")
    solver.solve(m)
    before, twin = printed(m), twin_of(m)
    assert printed(twin) == before
    twin.row.alpha = 0.5
    assert (best(solver, twin), best(twin_of(solver), m)) == pytest.approx((5, 4))


def test_threads_may_share_a_solver():
    solver, models = pyo.SolverFactory("uncertain"), [two_rows() for _ in range(4)]

    def run(m):
        return [best(solver, m) for m.price in range(1, 6)]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, models)) == [pytest.approx([4, 8, 12, 16, 20])] * 4


def test_the_models_solution_can_be_selected_again():
    m = two_rows()
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.SolverFactory("uncertain").solve(m)
    m.x.value = 0
    m.solutions.select(0)
    assert (m.x.value, m.dual[m.row]) == pytest.approx((4, 0.4))


def test_a_variable_fixed_at_an_array_is_read_again(solver):
    m, factor = two_rows(), np.array(3.0)
    m.f = pyo.Var()
    m.f.fix(factor)
    m.cap.set_value(m.f * m.x <= 9)
    assert best(solver, m) == pytest.approx(3)
    factor *= 3
    assert best(solver, m) == pytest.approx(1)


def test_a_side_that_becomes_fixed_is_a_side(solver):
    m = two_rows()
    m.least = pyo.Var(bounds=(0, 1))
    m.cap.set_value(pyo.inequality(m.least, m.x, m.room * 1e20))
    solver.solve(m)
    m.least.fix(-np.inf, skip_validation=True)
    assert best(solver, m) == pytest.approx(4)
