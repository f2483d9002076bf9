"""What a user sets takes effect, raises or is warned of."""

import pickle
import warnings

import pyomo.environ as pyo
import pytest

import pyomo_uncertain as pu
from tests.helpers import one_row, printed, refusal, solve_plain

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def small():
    """Its optimum is 5 at alpha 0.9, 5.6 at 0.75, and 7 at 0.5."""
    return one_row(side=14)


def with_rows(m, name, alpha, block=None):
    m.row.deactivate()
    rows = pu.UncertainConstraint([1], rule=lambda *_: m.xi * m.x <= 14, alpha=alpha)
    (m if block is None else block).add_component(name, rows)
    return m


def optimum(m):
    return pytest.approx(pu.solve(m).objective)


@pytest.mark.parametrize("kind", ["rule", "dict"])
def test_a_level_that_a_loop_has_moved_on_is_warned_of(kind):
    m, levels = small(), {}
    for name, level in (("strict", 0.9), ("loose", 0.5)):
        levels[1] = level
        with_rows(m, name, levels if kind == "dict" else lambda *_: level)  # noqa: B023
    for use in (pu.solve, pyo.TransformationFactory("uncertain.crisp").create_using):
        with pytest.warns(UserWarning, match=r"strict\[1\].* 0\.9.* 0\.5") as caught:
            use(m)
        assert len(caught) == 1
    m.strict.alpha = 0.9
    assert optimum(m) == 5


def test_a_param_that_a_loop_has_moved_on_is_warned_of():
    m = small()
    m.high, m.low = (pyo.Param(initialize=level, mutable=True) for level in (0.9, 0.5))
    for name, level in (("strict", m.high), ("loose", m.low)):
        with_rows(m, name, lambda *_: level)  # noqa: B023
    with pytest.warns(UserWarning, match=r"strict\[1\].* high.* low"):
        assert optimum(m) == 7


def test_a_row_that_is_added_later_is_watched_too():
    m, levels = small(), {1: 0.9}
    m.rows = pu.UncertainConstraintList(alpha=levels)
    m.rows.add(m.xi * m.x <= 14)
    levels[1] = 0.5
    with pytest.warns(UserWarning, match=r"rows\[1\]"):
        pu.solve(m)


@pytest.mark.parametrize("spell", [lambda m: m.level, lambda m: 1 - (1 - m.level)])
def test_a_clone_reads_its_own_param_through_a_closure(spell):
    m = small()
    m.level = pyo.Param(initialize=0.9, mutable=True)
    twin = with_rows(m, "rows", lambda *_: spell(m)).clone()
    twin.level = 0.5
    grandchild = twin.clone()
    grandchild.level = 0.75
    assert (optimum(m), optimum(twin), optimum(grandchild)) == (5, 7, 5.6)
    assert twin.rows[1].alpha == 0.5


def test_so_does_the_clone_of_a_block():
    m = small()
    m.first = pyo.Block()
    m.first.level = pyo.Param(initialize=0.5, mutable=True)
    with_rows(m, "rows", lambda *_: m.first.level, m.first)
    m.second = m.first.clone()
    m.second.level = 0.75
    assert optimum(m) == 5.6


def test_a_rule_may_name_a_param_that_is_declared_or_replaced_later():
    m = with_rows(small(), "early", lambda m, _: m.level)
    m.level = pyo.Param(initialize=0.75, mutable=True)
    assert optimum(with_rows(m, "late", lambda m, _: m.level)) == 5.6
    m.del_component(m.level)
    m.level = pyo.Param(initialize=0.5, mutable=True)
    assert optimum(m) == 7


@pytest.mark.parametrize("ctype", [{}, {"ctype": pu.UncertainConstraint}])
def test_a_level_is_set_through_a_reference(ctype):
    m = small()
    m.again = pyo.Reference(m.row, **ctype)
    assert optimum(m) == 5 and "again" in printed(m)
    m.again.alpha = 0.5
    assert (optimum(m.clone()), optimum(pickle.loads(pickle.dumps(m)))) == (7, 7)
    assert (optimum(m), m.row.alpha) == (7, 0.5)
    m.row.alpha = 0.75
    assert optimum(m) == 5.6
    m.again.alpha = 0.5
    assert optimum(m) == 7
    refusal(lambda: solve_plain(m), "uncertain.crisp")


def test_the_later_of_two_assignments_holds():
    first, second = small(), small()
    first.again, second.again = pyo.Reference(first.row), pyo.Reference(second.row)
    first.again.alpha, first.row.alpha = 0.5, 0.75
    second.row.alpha, second.again.alpha = 0.75, 0.5
    assert (optimum(first), optimum(second)) == (5.6, 7)


def test_a_reference_in_another_block_over_a_slice_reaches_a_transformation():
    m = small()
    m.parts, m.view = pyo.Block([1, 2]), pyo.Block()
    for part in m.parts.values():
        with_rows(m, "rows", 0.9, part)
    m.view.rows = pyo.Reference(m.parts[:].rows[1])
    m.view.rows.alpha = {1: 0.5, 2: 0.75}
    pyo.TransformationFactory("uncertain.crisp").apply_to(m)
    assert solve_plain(m) == ("optimal", pytest.approx(5.6))


@pytest.mark.parametrize("is_second_reference", [True, False])
def test_two_assignments_in_an_unknown_order_are_refused(is_second_reference):
    m = small()
    m.view = pyo.Block()
    m.view.row, m.again = pyo.Reference(m.row), pyo.Reference(m.row)
    m.view.row.alpha = 0.5
    (m.again if is_second_reference else m.row).alpha = 0.75
    refusal(lambda: pu.solve(m), "view.row", "which came last", "del ")
    del m.view.row.alpha
    assert optimum(m) == 5.6
    m.view.row.alpha = 0.5
    assert optimum(m) == 7


@pytest.mark.parametrize("spell", [lambda m: m.levels[1], lambda m: 1 - (1 - m.levels[1])])
def test_a_rule_never_keeps_to_a_deleted_param(spell):
    m = small()
    m.levels = pyo.Param([1], initialize=0.9, mutable=True)
    with_rows(m, "rows", lambda m, _: spell(m))
    m.del_component(m.levels)
    m.levels = pyo.Param([1], initialize=0.5, mutable=True)
    assert (optimum(m), optimum(m.clone())) == (7, 7)


def test_a_dict_that_has_moved_on_is_warned_of_in_an_abstract_model():
    m, levels = pyo.AbstractModel(), {1: 0.9}
    m.x, m.xi = pyo.Var(), pu.UncertainParam(distribution="L(1,3)")
    m.goal = pyo.Objective(expr=-m.x)
    m.rows = pu.UncertainConstraint([1], rule=lambda m, _: m.xi * m.x <= 14, alpha=levels)
    levels[1] = 0.5
    with pytest.warns(UserWarning, match=r"rows\[1\].* 0\.9.* 0\.5"):
        assert optimum(m.create_instance()) == -7


def uncertain_goal(criterion):
    m = pyo.ConcreteModel()
    m.x, m.xi = pyo.Var(bounds=(1, 2)), pu.UncertainParam(distribution="L(1,3)")
    m.cost = pu.UncertainObjective(expr=m.xi * m.x, criterion=criterion)
    return m


@pytest.mark.parametrize("ctype", [{}, {"ctype": pu.UncertainObjective}])
def test_a_criterion_and_a_distribution_are_set_through_a_reference(ctype):
    m = uncertain_goal(pu.Expected())
    m.goal, m.data = pyo.Reference(m.cost, **ctype), pyo.Reference(m.xi)
    m.goal.criterion = pu.ValueAtRisk(0.9)
    assert optimum(m) == 2.8
    m.data.distribution = pu.Linear(10, 30)
    assert optimum(m) == 28


@pytest.mark.parametrize(
    ("component", "name", "value", "remedy"),
    [
        ("xi", "value", 2, "xi.distribution"),
        ("xi", "distrbution", "L(1,2)", "xi.distribution"),
        ("xi", "dist", pu.Linear(1, 2), "xi.distribution"),
        ("xi", "alpha", 0.5, "xi.distribution"),
        ("many", "distributions", {}, "many.distribution"),
        ("row", "alpah", 0.5, "row.alpha"),
        ("row", "Alpha", 0.5, "row.alpha"),
        ("row", "confidence", 0.5, "row.alpha"),
        ("cost", "criterium", pu.Expected(), "cost.criterion"),
        ("cost", "alpha", 0.5, "cost.criterion"),
    ],
)
def test_an_assignment_that_would_change_nothing_raises(component, name, value, remedy):
    m = small()
    m.many, m.cost = pu.UncertainParam([1], distribution=1), pu.UncertainObjective(expr=m.xi)
    refusal(lambda: setattr(m.component(component), name, value), f"'{name}'", remedy)


def test_a_users_own_notes_stay_allowed():
    m = small()
    m.xi.source, m.xi.nominal, m.row.description, m.row.doc = "a survey", 2, "capacity", "text"
    m.xi.expert = m.row.expert = "the planner"
    assert (m.clone().xi.nominal, optimum(m)) == (2, 5)


def test_an_objective_inside_another_is_its_bare_expression_with_a_warning():
    m = uncertain_goal(pu.ValueAtRisk(0.9))
    m.cost.deactivate()
    m.total = pu.UncertainObjective(expr=m.cost + 1)
    with pytest.warns(UserWarning, match="total uses the objective cost.*ValueAtRisk"):
        assert optimum(m) == 3
    m.total.criterion = pu.ValueAtRisk(0.9)
    assert optimum(m) == 3.8
    m.cap = pu.UncertainConstraint(expr=m.cost <= 9, alpha=0.5)
    with pytest.warns(UserWarning, match="cap uses the objective cost"):
        pu.solve(m)
    m.cap.set_value(m.cost.expr <= 9)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        pu.solve(m)


def test_the_advice_for_a_product_keeps_the_answer():
    m = pyo.ConcreteModel()
    m.price = pu.UncertainParam(distribution="L(8,12)")
    m.crop = pu.UncertainParam(distribution="L(40,70)")
    m.profit = pu.UncertainObjective(
        expr=m.price * m.crop - 5 * m.crop, sense=pyo.maximize, criterion=pu.ValueAtRisk(0.9)
    )
    assert optimum(m) == 146.2
    m.profit.expr = pyo.floor(m.price) * m.crop - 5 * m.crop
    refusal(lambda: pu.solve(m), "profit", "whole coefficient", "anywhere else in this row")

    class Margin(pu.Distribution):
        def ppf(self, t):
            return (8 + 4 * t - 5) * (40 + 30 * t)

    m.margin = pu.UncertainParam(distribution=Margin())
    m.profit.expr = m.margin
    assert optimum(m) == 146.2
