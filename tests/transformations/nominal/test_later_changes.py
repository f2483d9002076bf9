"""What follows a first belief: more beliefs, a second call, or an edit of the model."""

import pickle
from itertools import permutations

import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements
from pytest import approx

import pyomo_uncertain as pu
from pyomo_uncertain import Coefficient, Relative, make_uncertain, solve
from tests.field_models import model_of
from tests.helpers import refusal
from tests.transformations.nominal.models import warehouse, with_uncertain_demand

IN_PLACE = pyo.TransformationFactory("uncertain.from_nominal")
DEMAND = "L(8,12)"  # Its quantile at 0.9 is 11.6.


def shop():
    m = model_of({"x": (0, 100), "s": (0, None)})
    m.d, m.cost = pyo.Param(initialize=10, mutable=True), pyo.Objective(expr=m.x)
    return m


@pytest.mark.parametrize("order", [*permutations(range(3))])
def test_beliefs_on_a_row_and_on_expressions_in_it_in_any_order(order):
    m = model_of({"x": (0, 1), "y": (0, 1), "z": (0, None)})
    m.inner = pyo.Expression(expr=3 * m.x + 5 * m.y + 1)
    m.outer = pyo.Expression(expr=2 * m.inner)
    m.row = pyo.Constraint(expr=m.outer - m.z >= 4)
    m.goal = pyo.Objective(expr=m.z, sense=pyo.maximize)
    each = [(m.inner, m.y), (m.outer, m.x), (m.row, "rhs")]
    beliefs = [(Coefficient(*each[k]), Relative("L(0.5,1.5)")) for k in order]
    assert solve(make_uncertain(m, beliefs, alpha=0.9)).objective == approx(0.6 * 16 - 1.4 * 2)
    twice = [(Coefficient(m.row, m.y), 10), (Coefficient(m.inner, m.y), 5)]
    refusal(lambda: make_uncertain(m, twice, alpha=0.9), "Two beliefs")


@pytest.mark.parametrize("step", [1, -1])
def test_a_variable_on_both_sides_keeps_the_rows_two_sides(step):
    m = shop()
    m.row = pyo.Constraint(expr=3 * m.x >= m.x + 10)
    beliefs = [(Coefficient(m.row, m.x), "L(1,3)"), (Coefficient(m.row, "rhs"), DEMAND)][::step]
    assert solve(make_uncertain(m, beliefs, alpha=0.9)).objective == approx(11.6 / 1.2)


def test_a_second_call_on_a_model_with_dependent_variables():
    m = warehouse()
    m.room = pyo.Param(initialize=130, mutable=True)
    m.stock.setub(m.room)
    more = [(Coefficient("cost", "buy"), Relative("L(1,1.2)")), ("room", "L(125,135)")]
    at_once = [(m.demand, Relative("L(0.9,1.1)")), *more]
    best = solve(make_uncertain(m, at_once, alpha=0.9, dependent=m.stock)).objective
    first = with_uncertain_demand(m)
    assert solve(make_uncertain(first, more)).objective == approx(best)
    refusal(
        lambda: make_uncertain(first, {Coefficient("balance", "buy"): 1}), "balance[1]", "one call"
    )


def test_a_second_call_changes_the_criterion_only_if_it_gives_one():
    first = with_uncertain_demand(warehouse(), criterion=pu.ValueAtRisk(0.9))
    assert solve(make_uncertain(first)).objective == approx(1739)
    assert solve(make_uncertain(first, criterion=pu.Expected())).objective == approx(1699)


def test_an_expression_without_a_dependent_variable_stays_live_in_its_definition():
    m = shop()
    m.gift, m.net = pyo.Expression(expr=0), pyo.Expression(expr=m.x - m.d)
    m.balance = pyo.Constraint(expr=m.s == m.net + m.gift)
    IN_PLACE.apply_to(m, [(m.d, DEMAND)], alpha=0.9, dependent=m.s)
    m.gift.expr, m.net.expr = 5, m.net.expr + 1
    assert solve(m).objective == approx(5.6)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda m: m.net.set_value(m.x - m.s), ["net has been changed"]),
        (lambda m: m.site.balance.set_value(m.x == 1), ["site.balance has been changed"]),
        (lambda m: m.band.set_value((0, m.x, 5)), ["band has been changed"]),
        (lambda m: m.site.deactivate(), ["s_uncertain", "Block has been deactivated"]),
        (lambda m: m.site.del_component("balance"), ["s_uncertain", "deleted"]),
        (lambda m: m.k.set_value(1), ["tie is an equality", "no longer cancels"]),
    ],
)
def test_an_edit_that_would_be_ignored_is_refused(edit, words):
    m = shop()
    m.net, m.site = pyo.Expression(expr=m.x - m.d - m.s), pyo.Block()
    m.site.balance = pyo.Constraint(expr=m.net == 0)
    m.band = pyo.Constraint(expr=(m.d, m.x, 50))
    m.k, m.y = pyo.Param(initialize=0, mutable=True), pyo.Var()
    m.tie = pyo.Constraint(expr=m.y == 5 + m.k * m.d)
    made = make_uncertain(m, [(m.d, DEMAND)], alpha=0.9, dependent=m.s)
    for uncertain in (made.clone(), make_uncertain(made), pickle.loads(pickle.dumps(made))):
        assert solve(uncertain).objective == approx(11.6)
        edit(uncertain)
        refusal(lambda: solve(uncertain), *words, "make_uncertain again")  # noqa: B023


def test_a_deep_expression_that_was_copied_survives_our_clone():
    m = shop()
    deep = m.x - m.d - m.s
    for _ in range(100):
        deep = 1.0001 * (deep + 1) - 1.0001
    m.balance = pyo.Constraint(expr=deep == 0)
    made = make_uncertain(m, [(m.d, DEMAND)], alpha=0.9, dependent=m.s)
    assert solve(make_uncertain(made)).objective == approx(11.6)


def test_a_param_that_is_0_gets_its_factor_for_a_later_value():
    m = warehouse()
    m.demand[4] = 0
    uncertain = with_uncertain_demand(m)
    uncertain.demand[4] = 100
    assert solve(uncertain).objective == approx(1699)


def test_a_row_outside_the_block_that_is_transformed_gives_a_warning():
    m = shop()
    m.site = pyo.Block()
    m.site.inside, m.outside = pyo.Constraint(expr=m.x >= m.d), pyo.Constraint(expr=m.x >= 2 * m.d)
    with pytest.warns(UserWarning, match="d stays certain in outside"):
        IN_PLACE.apply_to(m.site, [(m.d, DEMAND)], alpha=0.9)


def test_a_component_whose_rows_are_yet_to_be_made_is_refused():
    m = shop()
    m.pair = Complementarity(expr=complements(m.x >= m.d, m.s >= 0))
    refusal(lambda: make_uncertain(m, {"d": DEMAND}, alpha=0.9), "pair", "mpec.simple_disjunction")


def test_the_duals_of_a_ranged_row_and_of_an_equality_written_as_one():
    m = shop()
    m.y, m.dual = pyo.Var(), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.balance, m.band = (
        pyo.Constraint(expr=own) for own in ((m.d, m.x - m.s, m.d), (m.d, m.y, 50))
    )
    m.cost.set_value(m.x + 3 * m.y)
    solve(make_uncertain(m, [(m.d, DEMAND)], alpha=0.9, dependent=m.s)).load(m)
    assert (m.dual[m.balance], m.dual[m.band]) == approx((1, 3))


def test_a_ranged_row_stands_for_its_two_sides_in_a_sweep():
    m = shop()
    m.band = pyo.Constraint(expr=(m.d, m.x, 50))
    IN_PLACE.apply_to(m, [(m.d, DEMAND)], alpha=0.9)
    assert pu.sweep(m, [0.6], constraints=m.band)[0].objective == approx(10.4)


def _nested(made):
    outer = pyo.ConcreteModel()
    outer.site = made
    return outer, made


def _transferred(made):
    outer = pyo.ConcreteModel()
    outer.site = pyo.Block()
    outer.site.transfer_attributes_from(made)
    return outer, outer.site


def _cloned_out(made):
    alone = _nested(made)[0].site.clone()
    return alone, alone


@pytest.mark.parametrize("move", [_nested, _transferred, _cloned_out])
@pytest.mark.parametrize("periods", [4, 12])
def test_dependent_variables_stay_so_when_their_block_is_moved(move, periods):
    made = with_uncertain_demand(warehouse(1000, [3] * periods))
    best = solve(made.clone()).objective
    whole, site = move(made)
    assert solve(whole).objective == approx(best) and site.stock[periods].value == approx(
        8 * periods
    )
    site.more = pyo.Constraint(expr=site.stock[1] >= 30)
    refusal(lambda: solve(whole), "stock[1] is dependent")
    site.more.deactivate()
    site.stock[1].setlb(30)
    refusal(lambda: solve(whole), "stock[1] is dependent")


def test_a_block_that_is_deleted_takes_its_premises_with_it():
    m = pyo.ConcreteModel()
    m.a, m.b = warehouse(), warehouse()
    m.b.cost.deactivate()
    beliefs = [(each.demand, Relative("L(0.9,1.1)")) for each in (m.a, m.b)]
    IN_PLACE.apply_to(m, beliefs, alpha=0.9, dependent=[m.a.stock, m.b.stock])
    m.del_component("b")
    assert solve(m.clone()).objective == approx(1699)
