"""Variables that equalities define."""

import math
from functools import partial

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as ContribFactory
from pyomo.gdp import Disjunct, Disjunction
from pytest import approx

import pyomo_uncertain as pu
from pyomo_uncertain import Coefficient, Relative, make_uncertain, solve
from tests.field_models import model_of
from tests.helpers import METHODS, SCIP, needs_scip, printed, refusal, solve_plain
from tests.transformations.nominal.models import warehouse, with_uncertain_demand

IN_PLACE = pyo.TransformationFactory("uncertain.from_nominal")
STOCKS = [122, 22, 106, 32]


def values(variable):
    return [member.value for member in variable.values()]


@pytest.mark.parametrize("method", METHODS)
def test_the_stock_model(method):
    m = warehouse()
    assert solve(m).objective == approx(1500)
    result = solve(with_uncertain_demand(m), method=method)
    result.load(m)
    assert (result.status, result.objective) == ("optimal", approx(1699))
    assert values(m.buy) == approx([222, 0, 184, 26]) and values(m.stock) == approx(STOCKS)


def test_the_stock_model_under_a_value_at_risk_and_with_a_small_warehouse():
    assert solve(
        with_uncertain_demand(warehouse(), criterion=pu.ValueAtRisk(0.9))
    ).objective == approx(1739)
    small = with_uncertain_demand(warehouse(60))
    why = pu.explain(small)
    assert solve(small).status == "infeasible" and why.alpha == approx(0.875)
    assert [row.name for row in why.conflict] == ["stock_lower[4]", "stock_upper[4]"]


def test_dependent_variables_print_apart_from_the_plan():
    lines = [line.split() for line in str(solve(with_uncertain_demand(warehouse()))).splitlines()]
    start = lines.index(["dependent", "at", "the", "medians"])
    assert lines[start - 2] == ["buy[4]", "26"] and lines[start + 1] == ["stock[1]", "122"]


def test_the_values_are_those_at_the_medians_of_the_present_beliefs():
    m = with_uncertain_demand(warehouse())
    m.demand_factor[1].distribution = "Z(0.9,0.92,1.1)"
    result = solve(m)
    assert m.stock[1].value == approx(m.buy[1].value - 92) == result.values[m.stock[1]]


def _legacy_later(m):
    m.solutions.load_from(pyo.SolverFactory("uncertain").solve(m, load_solutions=False))


@pytest.mark.parametrize(
    "run",
    [
        lambda m: pyo.SolverFactory("uncertain").solve(m),
        _legacy_later,
        lambda m: ContribFactory("uncertain").solve(m),
        lambda m: solve(m, solver="highs"),
        lambda m: pu.sweep(m, [0.8, 0.9])[1].load(m),
    ],
)
def test_each_way_to_solve_sets_the_dependent_variables(run):
    m = with_uncertain_demand(warehouse())
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    run(m)
    assert values(m.stock) == approx(STOCKS)


@pytest.mark.parametrize(
    "kind", [pyo.Constraint, lambda **row: pu.UncertainConstraint(**row, alpha=0.5)]
)
def test_the_refusal_of_an_equality_leads_to_dependent(kind):
    m = model_of({"buy": (0, None), "stock": (0, 50)}, d="L(90,110)")
    m.balance = kind(expr=m.stock == m.buy - m.d)
    m.cost = pyo.Objective(expr=3 * m.buy + m.stock)
    for action in (solve, make_uncertain, pyo.TransformationFactory("uncertain.crisp").apply_to):
        refusal(
            partial(action, m), "balance is an equality", "dependent=", "recourse", "stock", "buy"
        )
    uncertain = make_uncertain(m, dependent=[m.stock], alpha=0.9)
    assert solve(uncertain).objective == approx(3 * 108 + 8)


def test_a_total_cost_a_fixed_opening_stock_and_a_variable_that_follows_no_xi():
    m = warehouse()
    m.opening, m.total, m.bought = pyo.Var(), pyo.Var(), pyo.Var(within=pyo.Integers)
    m.opening.fix(10)
    m.balance[1].set_value(m.stock[1] == m.opening + m.buy[1] - m.demand[1])
    m.sum_up = pyo.Constraint(expr=2 * m.total == 2 * m.cost.expr)
    m.count = pyo.Constraint(expr=m.bought == sum(m.buy.values()))
    m.cost.set_value(m.total)
    refusal(lambda: with_uncertain_demand(m), "sum_up is an equality", "total")
    uncertain = with_uncertain_demand(m, dependent=[m.stock, m.total, m.bought])
    assert solve(uncertain).objective == approx(1699 - 30) == uncertain.total.value
    assert uncertain.count.active and uncertain.bought.value == 422


def test_simultaneous_equalities_keep_following_their_params():
    m = model_of({"x": (0, None), "u": (None, None), "v": (0, 30)}, d="L(10,20)")
    m.p = pyo.Param(initialize=1, mutable=True)
    m.one, m.two = (
        pyo.Constraint(expr=m.u + m.p * m.v == m.x),
        pyo.Constraint(expr=m.u - m.v == m.d),
    )
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    IN_PLACE.apply_to(m, dependent=[m.u, m.v], alpha=0.9)  # v = (x - d) / (1 + p)
    assert solve(m).objective == approx(60 + 11) and (m.u.value, m.v.value) == approx((43, 28))
    m.p = 3
    assert solve(m).objective == approx(120 + 11)


def test_a_xi_may_multiply_a_dependent_variable():
    m = model_of({"fuel": (0, 100), "power": (0, None)})
    m.burn = pyo.Constraint(expr=m.power == 0.4 * m.fuel)
    m.goal = pyo.Objective(expr=m.power, sense=pyo.maximize)
    beliefs = [(Coefficient(m.burn, m.fuel), "L(0.3,0.5)")]
    assert solve(make_uncertain(m, beliefs, alpha=0.9, dependent=m.fuel)).objective == approx(32)


def test_a_redundant_balance_whose_xi_cancels_stays():
    m = model_of({"x": (0, None), "s": (0, None)}, d="L(10,20)")
    m.one, m.two = pyo.Constraint(expr=m.s == m.x - m.d), pyo.Constraint(expr=m.s + m.d == 25)
    m.cost = pyo.Objective(expr=m.x)
    assert solve(make_uncertain(m, dependent=["s"], alpha=0.9)).objective == approx(25)


def test_a_decision_that_only_a_dependent_variable_uses_gets_a_value():
    m = model_of({"x": (1, 2), "z": (3, 4), "y": (None, None)}, d="L(10,20)")
    m.row, m.cost = pyo.Constraint(expr=m.y == m.z + m.d), pyo.Objective(expr=m.x)
    assert dict(solve(make_uncertain(m, dependent=[m.y])).values) == {"x": 1, "z": 3, "y": 18}


def disjunctive():
    m = model_of({"x": (0, 100), "left": (0, 5)}, d="L(10,20)")
    m.a, m.b = Disjunct(), Disjunct()
    m.a.row, m.b.row = pyo.Constraint(expr=m.left == m.x - m.d), pyo.Constraint(expr=m.x >= 30)
    m.either, m.cost = Disjunction(expr=[m.a, m.b]), pyo.Objective(expr=m.x)
    return m


@pytest.mark.parametrize(("alpha", "best"), [(0.7, 17), (0.9, 30)])
def test_a_variable_of_one_disjunct_is_solved_there(alpha, best):
    assert solve(
        make_uncertain(disjunctive(), dependent=["left"], alpha=alpha)
    ).objective == approx(best)


@needs_scip
def test_a_nonlinear_definition():
    m = model_of({"x": (0, 10), "left": (0, None)}, d="L(0,10)")
    m.row, m.cost = pyo.Constraint(expr=m.left == m.x**2 - m.d), pyo.Objective(expr=m.x)
    result = solve(make_uncertain(m, dependent=[m.left], alpha=0.9), solver=SCIP)
    assert (result.objective, result.values["left"]) == approx((3, 4), rel=1e-5)


def _closed(m):
    m.closing = pyo.Constraint(expr=m.stock[4] == 0)


def _cyclic(m):
    m.balance[1].set_value(m.stock[1] == m.stock[4] + m.buy[1] - m.demand[1])


def _whole(m):
    m.stock[2].domain = pyo.Integers


def _squared(m):
    m.balance[4].set_value(m.stock[4] ** 2 == m.buy[4] - m.demand[4])


@pytest.mark.parametrize(
    ("change", "dependent", "words"),
    [
        (_closed, ["stock"], ["closing is an equality", "dependent", "recourse"]),
        (_cyclic, ["stock"], ["balance[1], ", "stock[4]", "singular"]),
        (_whole, ["stock"], ["stock[2]", "whole"]),
        (_squared, ["stock"], ["stock[4]", "balance[4] is not linear"]),
        (lambda m: m.balance[4].deactivate(), ["stock"], ["stock[4]", "no active equality"]),
        (lambda m: None, ["stock", "buy"], ["balance[1]", "buy[1]", "4 for 8"]),
        (lambda m: None, ["stock[1]"], ["balance[2] is an equality", "stock[2]"]),
        (lambda m: None, ["demand"], ["demand[1], which is no variable"]),
        (
            lambda m: m.add_component("idle", pyo.Var()),
            ["stock", "idle"],
            ["idle", "no active row"],
        ),
    ],
)
def test_a_refusal_names_the_rows_and_variables_and_changes_nothing(change, dependent, words):
    m = warehouse()
    change(m)
    before, beliefs = printed(m), [(m.demand, Relative("L(0.9,1.1)"))]
    refusal(lambda: IN_PLACE.apply_to(m, beliefs, alpha=0.9, dependent=dependent), *words)
    assert printed(m) == before


def test_a_call_that_fails_at_its_last_step_leaves_a_model_that_solves_as_before():
    m = warehouse()
    beliefs = [(m.demand, Relative("L(0.9,1.1)"))]
    refusal(
        lambda: IN_PLACE.apply_to(m, beliefs, dependent=[m.stock]), "bound of stock[1]", "alpha"
    )
    assert solve(m).objective == approx(1500) == solve_plain(m)[1]
    assert solve(with_uncertain_demand(m, alpha={"stock": 0.9})).objective == approx(1699)


def test_a_variable_that_a_disjunct_defines_cannot_be_used_outside_it():
    m = disjunctive()
    m.cost.set_value(m.x + m.left)
    refusal(lambda: make_uncertain(m, dependent=["left"], alpha=0.9), "left", "a.row", "outside")


def test_a_later_row_or_bound_on_a_dependent_variable_is_refused_with_a_remedy():
    m = with_uncertain_demand(warehouse())
    solve(m)
    refusal(lambda: pu.distribution_of(m.stock[1]), "stock_uncertain[1]")
    assert pu.distribution_of(m.stock_uncertain[1]).ppf(1) == approx(132)
    m.limit = pyo.Constraint(expr=m.stock[1] <= 60)
    refusal(lambda: solve(m), "stock[1] is dependent", "stock_uncertain[1]")
    m.del_component("limit")
    m.stock[1].setub(60)
    refusal(lambda: solve(m), "stock[1] is dependent", "other bounds", "stock_uncertain[1]")
    m.stock[1].setub(130)
    m.limit = pu.UncertainConstraint(expr=m.stock_uncertain[1] <= 60, alpha=0.9)
    assert solve(m).values["buy[1]"] == approx(152)


def _with_losses(m):
    m.balance[1].set_value(0.9 * m.stock[4] + m.buy[1] - m.demand[1] == m.stock[1])


def _with_a_total(m):
    m.total = pyo.Var()
    m.sum_up = pyo.Constraint(expr=2 * m.total == 2 * m.cost.expr)
    m.cost.set_value(-m.total)
    m.cost.sense = pyo.maximize


@pytest.mark.parametrize("change", [lambda m: None, _with_losses, _with_a_total])
@pytest.mark.parametrize("periods", [4, 80])
def test_the_dual_of_a_defining_equality_is_the_cost_of_shifting_it(change, periods):
    m = warehouse(2000, [3 + t * 0.618 % 3 for t in range(periods)])
    change(m)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    dependent = [x for x in m.component_objects(pyo.Var) if x is not m.buy]
    best = solve(with_uncertain_demand(m, dependent=dependent))
    best.load(m)
    for row in [*m.component_data_objects(pyo.Constraint)][:: 1 + periods // 7]:
        before = row.expr
        row.set_value(row.body == row.upper + 1e-3)
        shifted = solve(with_uncertain_demand(m, dependent=dependent))
        row.set_value(before)
        assert m.dual[row] == approx((shifted.objective - best.objective) / 1e-3, abs=1e-4)


def test_a_defining_equality_has_no_dual_where_a_xi_multiplies_its_variable():
    m = model_of({"x": (30, 40), "s": (0, None), "u": (0, None)}, d="L(10,20)", price="L(1,2)")
    m.one, m.two = pyo.Constraint(expr=m.s == m.x - m.d), pyo.Constraint(expr=m.u == m.x - m.d)
    m.cost = pyo.Objective(expr=m.x + 2 * m.u)
    m.limit = pyo.Constraint(expr=m.price * m.s >= 20)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    IN_PLACE.apply_to(m, dependent=[m.s, m.u], alpha=0.9)
    assert solve(m).values["x"] == approx(19 + 20 / 1.1)
    assert math.isnan(m.dual[m.one]) and m.dual[m.two] == approx(2)


def test_a_member_that_follows_no_xi_has_an_expression_too():
    m = warehouse()
    uncertain = make_uncertain(m, {"demand[3]": "L(90,110)"}, alpha=0.9, dependent=m.stock)
    uncertain.early = pu.UncertainConstraint(expr=uncertain.stock_uncertain[1] <= 20, alpha=0.9)
    assert solve(uncertain.clone()).values["buy[1]"] == approx(120)


def test_the_refusal_of_a_closing_condition_names_no_variable_that_is_dependent_already():
    m = warehouse()
    _closed(m)
    refusal(lambda: with_uncertain_demand(m), "dependent stock[4]", "closing", "no continuous")
    m.closing.set_value(m.stock[4] >= 0)
    assert solve(with_uncertain_demand(m)).objective == approx(1699)


def test_a_level_with_holding_and_backlog_costs_is_a_newsvendor():
    m = model_of({"buy": (0, None), "level": (None, None)})
    m.d = pyo.Param(initialize=80, mutable=True)
    m.balance = pyo.Constraint(expr=m.level == m.buy - m.d)
    held, backlog = (pu.expected(pu.maximum(sign * m.level, 0)) for sign in (1, -1))
    m.cost = pyo.Objective(expr=held + 4 * backlog)
    result = solve(make_uncertain(m, {"d": "Z(50,80,150)"}, dependent=m.level))
    assert (result.objective, result.values["buy"]) == approx((46, 122), rel=1e-4)


def test_the_refusal_of_an_equality_in_a_file_leads_to_dependent(tmp_path):
    model, table = tmp_path / "shop.lp", tmp_path / "beliefs.csv"
    model.write_text("min\n cost: 3 buy + stock\nst\n balance: buy - stock = 100\nend\n")
    table.write_text("row,column,distribution,p1,p2\nbalance,RHS,linear,90,110\n")
    with_table = partial(pu.read_model, model, uncertainty=table, alpha=0.9)
    refusal(with_table, "'balance' is an equality", "to_pyomo()", "dependent=", "recourse")
    m = pu.read_model(model).to_pyomo()
    beliefs = [(Coefficient(m.crisp["balance"], "rhs"), "L(90,110)")]
    uncertain = make_uncertain(m, beliefs, alpha=0.9, dependent=m.x["stock"])
    assert solve(uncertain).objective == approx(3 * 108 + 8)
