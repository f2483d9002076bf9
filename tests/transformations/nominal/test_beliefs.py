"""Beliefs on Params, fixed variables and the numbers in rows."""

import pickle
from itertools import permutations

import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.common.collections import ComponentMap
from pyomo.gdp import Disjunct, Disjunction
from pytest import approx

import pyomo_uncertain as pu
from pyomo_uncertain import Coefficient, Relative, make_uncertain, report, solve
from tests.helpers import SCIP, needs_scip, printed, refusal, solve_plain
from tests.transformations.nominal.models import workshop

IN_PLACE = pyo.TransformationFactory("uncertain.from_nominal")


def profit(a=2.0, b=4.5, hours=100.0):
    return max(60 + 5 * (hours - 20 * a) / b, 5 * hours / b)


def optimum(m, **options):
    result = solve(m, **options)
    assert result.status == "optimal"
    return result.objective


@pytest.mark.parametrize(
    ("beliefs", "best"),
    [
        (lambda m: [(m.a, "L(1,3)")], profit(a=2.8)),
        (lambda m: {"a": pu.Linear(1, 3)}, profit(a=2.8)),
        (lambda m: ComponentMap([(m.a, Relative("L(0.5,1.5)"))]), profit(a=2.8)),
        (lambda m: [(m.hours, 90)], profit(hours=90)),
        (lambda m: [(Coefficient(m.time, m.y), "L(4,5)")], profit(b=4.9)),
        (lambda m: {Coefficient("time", ["x", "y"]): Relative("L(0.5,1.5)")}, profit(2.8, 6.3)),
        (lambda m: [(Coefficient(m.time, "rhs"), "L(90,110)")], profit(hours=92)),
        (lambda m: [(Coefficient(m.time, m.y), "L(4,5)"), (m.a, "L(1,3)")], profit(2.8, 4.9)),
    ],
)
def test_a_belief_in_a_copy_and_in_place(beliefs, best):
    m = workshop()
    before = printed(m)
    uncertain = make_uncertain(m, beliefs(m), alpha=0.9)
    assert optimum(uncertain) == approx(best) and printed(m) == before
    assert [row.name for row in report(uncertain)] == ["time"]
    IN_PLACE.apply_to(m, beliefs=beliefs(m), alpha=0.9)
    assert optimum(m) == approx(best) and isinstance(m.time, pu.UncertainConstraint)
    assert solve_plain(pyo.TransformationFactory("uncertain.crisp").create_using(m))[1] == approx(
        best
    )


def test_an_objective_keeps_its_name_and_takes_the_criterion():
    m = workshop()
    beliefs = [(Coefficient(m.profit, m.y), "L(4,8)")]
    assert optimum(make_uncertain(m, beliefs)) == approx(60 + 6 * 60 / 4.5)
    uncertain = IN_PLACE.create_using(m, beliefs=beliefs, criterion=pu.ValueAtRisk(0.9))
    assert str(solve(uncertain)).startswith("optimal: profit = 118.666667")
    assert pyo.value(uncertain.profit) == approx(60 + 4.4 * 60 / 4.5)


def test_a_relative_belief_follows_a_later_change_of_the_param():
    m = workshop()
    IN_PLACE.apply_to(m, [(m.hours, Relative("L(0.9,1.1)"))], alpha=0.9)
    m.hours = 200
    assert optimum(m) == approx(profit(hours=184))


def indexed():
    """Buy at 1 to cover a demand of 10, 0 and 30."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param([1, 2, 3], initialize={1: 10, 3: 30}, default=0, mutable=True)
    m.x = pyo.Var([1, 2, 3], within=pyo.NonNegativeReals)
    m.cover = pyo.Constraint([1, 2, 3], rule=lambda m, i: m.x[i] >= m.demand[i])
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    return m


@pytest.mark.parametrize(
    ("belief", "best"),
    [
        (Relative("L(0.5,1.5)"), 56),
        ("L(0,10)", 27),
        ({1: "L(0,10)"}, 39),
        (pd.Series({1: "L(0,10)", 2: 5}), 44),
        (lambda m, i: pu.Linear(0, 10 * i), 54),
        (Relative({3: "L(0.5,1.5)"}), 52),
    ],
)
@pytest.mark.parametrize(
    "target",
    [
        lambda m: m.demand,
        lambda m: m.demand[:],
        lambda m: "demand[*]",
        lambda m: pyo.Reference(m.demand[:]),
        lambda m: Coefficient(m.cover, "rhs"),
    ],
)
def test_a_belief_is_whatever_an_uncertain_param_takes(target, belief, best):
    m = indexed()
    assert optimum(make_uncertain(m, [(target(m), belief)], alpha=0.9)) == approx(best)


def test_only_the_rows_with_a_xi_become_uncertain_and_they_stay_the_same_objects():
    m = indexed()
    row, m.dual = m.cover[3], pyo.Suffix(direction=pyo.Suffix.IMPORT)
    IN_PLACE.apply_to(m, [(m.demand, Relative(dict.fromkeys([1, 3], "L(0.5,1.5)")))], alpha=0.9)
    assert m.cover.alpha == {1: 0.9, 3: 0.9} and "demand_factor[3]" in printed(m)
    row.alpha = 0.5
    assert optimum(m) == approx(44) and m.dual[row] == approx(1)
    assert optimum(m.clone()) == approx(44)
    m.cover.alpha = 1
    assert optimum(m) == approx(60)


def test_a_shared_factor_can_cancel_where_separate_ones_add_up():
    m = indexed()
    m.cover.deactivate()
    m.net = pyo.Constraint(expr=m.x[1] + m.demand[1] >= m.demand[3])
    for shared, best in ((True, 1.4 * 20), (False, 1.4 * 30 - 0.6 * 10)):
        beliefs = [(m.demand, Relative("L(0.5,1.5)", shared=shared))]
        assert optimum(make_uncertain(m, beliefs, alpha=0.9)) == approx(best)


def test_a_param_in_expressions_bounds_blocks_and_ranged_rows():
    m = pyo.ConcreteModel()
    m.p = pyo.Param(initialize=10, mutable=True)
    m.twice = pyo.Expression(expr=2 * m.p)
    m.site = pyo.Block([1, 2])
    m.site[1].x = pyo.Var(bounds=(0, m.p))
    m.site[2].inner = inner = pyo.Block()
    inner.y, inner.z = pyo.Var(), pyo.Var()
    inner.limit = pyo.Constraint(expr=inner.y <= m.twice)
    inner.band = pyo.Constraint(expr=(m.p - 9, inner.z, 3 * m.p))
    m.goal = pyo.Objective(expr=m.site[1].x + inner.y - inner.z, sense=pyo.maximize)
    uncertain = make_uncertain(m, [(m.p, "L(5,15)")], alpha=0.9)
    assert optimum(uncertain) == approx(6 + 12 - 5)
    assert {row.name for row in report(uncertain)} == {
        "site[1].x_upper",
        *(f"site[2].inner.{name}" for name in ("limit", "band_lower", "band_upper")),
    }


def test_a_fixed_variable_is_data_and_no_part_of_a_constant_side():
    m = pyo.ConcreteModel()
    m.x, m.need = pyo.Var(), pyo.Var([1, 2])
    m.need[1].fix(10)
    m.cover = pyo.Constraint(expr=m.x + 2 >= m.need[1] + 7)
    m.cost = pyo.Objective(expr=m.x)
    side, load = (Coefficient(m.cover, "rhs"), Relative("L(0,2)")), (m.need[1], "L(0,20)")
    for beliefs, best in (([side], 19), ([load], 23), ([load, side], 27)):
        assert optimum(make_uncertain(m, beliefs, alpha=0.9)) == approx(best)
    refusal(lambda: make_uncertain(m, [(m.need, "L(0,20)")]), "need[2]", "not fixed")


@pytest.mark.parametrize("belief", ["L(2,4)", "L(-4,-2)"])
def test_a_number_in_a_row_with_variables_on_both_sides_has_the_sign_of_its_side(belief):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var(bounds=(0, 10))
    m.row = pyo.Constraint(expr=m.x <= 3 * m.y)
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    assert optimum(make_uncertain(m, [(Coefficient(m.row, m.y), belief)], alpha=0.9)) == approx(22)
    refusal(lambda: make_uncertain(m, [(Coefficient(m.row, "rhs"), belief)], alpha=0.9), "one side")


@pytest.mark.parametrize("order", [*permutations(range(3))])
def test_several_beliefs_in_a_row_with_variables_on_both_sides(order):
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = pyo.Var(), pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 1))
    m.row = pyo.Constraint(expr=m.x + 5 <= 3 * m.y + 2 * m.z)
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    each = [("y", "L(2,4)"), ("z", "L(1,3)"), ("rhs", "L(4,6)")]
    beliefs = [(Coefficient("row", each[k][0]), each[k][1]) for k in order]
    assert optimum(make_uncertain(m, beliefs, alpha=0.9)) == approx(22 + 1.2 - 5.8)
    for belief in beliefs:
        m = make_uncertain(m, [belief], alpha=0.9)
    assert optimum(m) == approx(22 + 1.2 - 5.8)


def test_a_belief_without_a_clear_sign_or_far_from_its_number_on_both_sides():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var(bounds=(0, 10))
    m.row = pyo.Constraint(expr=m.x <= m.y + 6 - 5)
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    side = Coefficient(m.row, "rhs")
    refusal(lambda: make_uncertain(m, [(side, "L(-2,1)")], alpha=0.9), "no clear sign", "Relative")
    assert optimum(make_uncertain(m, [(side, Relative("L(-2,1)"))], alpha=0.9)) == approx(8.3)
    with pytest.warns(UserWarning, match="median 5, but the size of that number is 1"):
        make_uncertain(m, [(side, "L(4,6)")], alpha=0.9)


def test_disjuncts_stand_for_their_rows():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 100))
    m.either = Disjunction(expr=[[m.x <= 10], [m.x <= 20]])
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    beliefs = [(Coefficient(m.either.disjuncts, "rhs"), Relative("L(0.5,1.5)"))]
    assert optimum(make_uncertain(m, beliefs, alpha=0.9)) == approx(12)


def test_a_belief_of_the_other_sign_gives_a_warning():
    m = workshop()
    with pytest.warns(UserWarning, match="coefficient of x in time has the median -2"):
        make_uncertain(m, [(Coefficient(m.time, m.x), "L(-3,-1)")], alpha=0.9)


def test_a_coefficient_is_that_of_the_row_multiplied_out_and_changes_no_other_row():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(within=pyo.NonNegativeReals), pyo.Var(within=pyo.NonNegativeReals)
    m.use = pyo.Expression(expr=m.x + m.y)
    m.row = pyo.Constraint(expr=2 * (m.use + 1) - m.x / 2 <= 32)
    m.other = pyo.Constraint(expr=m.use <= 12)
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    for belief, best in (("L(2,4)", 30 / 3.8), (Relative("L(1,3)"), 30 / 4.2), ("L(1,2)", 12)):
        assert optimum(make_uncertain(m, [(Coefficient(m.row, m.x), belief)], alpha=0.9)) == approx(
            best
        )


def test_disjuncts_and_the_bound_of_a_variable_inside_one():
    m = pyo.ConcreteModel()
    m.p = pyo.Param(initialize=10, mutable=True)
    m.x = pyo.Var(bounds=(0, 100))
    m.a, m.b = Disjunct(), Disjunct()
    m.a.y = pyo.Var(bounds=(0, m.p))
    m.a.row, m.b.row = pyo.Constraint(expr=m.x <= m.p), pyo.Constraint(expr=m.x <= 7)
    m.either = Disjunction(expr=[m.a, m.b])
    m.goal = pyo.Objective(expr=m.x + m.a.y, sense=pyo.maximize)
    assert optimum(make_uncertain(m, [(m.p, "L(5,15)")], alpha=0.9)) == approx(7 + 6)


def test_an_abstract_models_instance_takes_its_components_or_their_names():
    abstract = pyo.AbstractModel()
    abstract.need, abstract.x = pyo.Param(mutable=True), pyo.Var()
    abstract.cover = pyo.Constraint(rule=lambda m: m.x >= m.need)
    abstract.cost = pyo.Objective(rule=lambda m: m.x)
    m = abstract.create_instance({None: {"need": {None: 10}}})
    for target in (m.need, abstract.need, "need"):
        assert optimum(make_uncertain(m, [(target, Relative("L(0,2)"))], alpha=0.9)) == approx(18)
    refusal(lambda: make_uncertain(abstract, {"need": 1}), "abstract", "create_instance")


@needs_scip
def test_a_nonlinear_model():
    m = pyo.ConcreteModel()
    m.p, m.x = pyo.Param(initialize=1, mutable=True), pyo.Var(bounds=(0, 10))
    m.row = pyo.Constraint(expr=m.p * m.x**2 + 2 * m.x <= 14)
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    beliefs = [(m.p, "L(0.2,2.2)"), (Coefficient(m.row, m.x), "L(1.2,3.2)")]
    assert optimum(make_uncertain(m, beliefs, alpha=0.9), solver=SCIP) == approx(2, rel=1e-5)


def test_a_level_for_each_component_member_or_block():
    m = indexed()
    m.level = pyo.Param(initialize=0.5, mutable=True)
    beliefs = [(m.demand, Relative("L(0.5,1.5)"))]
    for alpha in (
        {"cover[3]": 1, "cover": 0.5},
        [(m.cover, {1: 0.5, 2: 0.5, 3: 1})],
        [(m, m.level), (m.cover[3], 1)],
    ):
        assert optimum(make_uncertain(m, beliefs, alpha=alpha)) == approx(55)
    uncertain = make_uncertain(m, beliefs, alpha=m.level)
    uncertain.level = 1
    assert optimum(uncertain) == approx(60)


def test_inactive_rows_and_objectives_get_the_beliefs_too():
    m = workshop()
    m.spare = pyo.Constraint(expr=m.y <= m.hours / 10)
    m.goals = pyo.ObjectiveList()
    m.goals.add(m.hours * m.y / 100, sense=pyo.maximize)
    m.spare.deactivate(), m.goals.deactivate()
    uncertain = make_uncertain(m, [(m.hours, "L(90,130)")], alpha=0.9)
    uncertain.spare.activate(), uncertain.goals.activate(), uncertain.profit.deactivate()
    assert optimum(uncertain) == approx(1.1 * 9.4)


def test_a_row_with_its_xi_inside_a_mean_stays_plain():
    m = workshop()
    m.time.set_value(pu.expected(m.a * m.x) + 4.5 * m.y <= 100)
    assert optimum(make_uncertain(m, [(m.a, "L(1,4)")])) == approx(profit(a=2.5))


def test_the_result_loads_into_the_original_and_the_model_pickles():
    m = workshop()
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.rows = pyo.ConstraintList()
    m.rows.add(m.y <= m.hours), m.rows.add(m.y <= 50)
    uncertain = pickle.loads(pickle.dumps(make_uncertain(m, {"hours": "L(90,110)"}, alpha=0.9)))
    solve(uncertain).load(m)
    assert (m.y.value, m.dual[m.time]) == approx((52 / 4.5, 5 / 4.5))


def with_extras():
    m = workshop()
    m.fixed_number = pyo.Param([1], initialize=3)
    m.unused = pyo.Param(initialize=1, mutable=True)
    m.zero = pyo.Param(initialize=0, mutable=True)
    m.band = pyo.Constraint(expr=(m.zero, m.x, 50))
    return m


@pytest.mark.parametrize(
    ("beliefs", "alpha", "words"),
    [
        (lambda m: {"huors": 1}, 0.9, ["'huors'", "Did you mean 'hours'"]),
        (lambda m: {"fixed_number[2]": 1}, 0.9, ["fixed_number has no such member"]),
        (lambda m: [(m.fixed_number, 1)], 0.9, ["fixed_number", "mutable=True", "Coefficient"]),
        (lambda m: [(m.fixed_number[1], 1)], 0.9, ["number 3", "mutable=True", "Coefficient"]),
        (
            lambda m: [(m.a, 1), (m.unused, 1)],
            0.9,
            ["unused stands in no", "mutable=True", "Coefficient"],
        ),
        (lambda m: [(Coefficient(m.band, m.y), 1)], 0.9, ["Coefficient(band, y) stands nowhere"]),
        (lambda m: [(m.a, 1), ("a", 2)], 0.9, ["a is given two beliefs"]),
        (lambda m: [(m.a, 1), (Coefficient(m.time, m.x), 2)], 0.9, ["Two beliefs", "x in time"]),
        (lambda m: [(Coefficient(m.time, m.y), 1)] * 2, 0.9, ["Two beliefs", "y in time"]),
        (
            lambda m: [(m.hours, 1), (Coefficient(m.time, "rhs"), 2)],
            0.9,
            ["Two beliefs", "side of time"],
        ),
        (lambda m: [(Coefficient(m.band, "rhs"), 1)], 0.9, ["band has two constant sides"]),
        (lambda m: [(Coefficient(m.profit, "rhs"), 1)], 0.9, ["profit as a row"]),
        (lambda m: [(m.zero, Relative("L(1,2)"))], 0.9, ["zero is 0 or infinite"]),
        (lambda m: [(m.time, 1)], 0.9, ["time is of the type Constraint"]),
        (lambda m: [(m.a, "L(3,1)")], 0.9, ["belief about a", "a <= b"]),
        (lambda m: [(m.a, {7: 1})], 0.9, ["belief about a", "label 7"]),
        (lambda m: [(workshop().a, 1)], 0.9, ["no part of the model"]),
        (lambda m: [m.a], 0.9, ["a, which is no pair"]),
        (
            lambda m: [(m.zero, "L(0,1)"), (m.a, "L(1,3)")],
            None,
            ["time gets uncertain data", "no alpha"],
        ),
        (lambda m: [(m.zero, "L(0,1)"), (m.a, "L(1,3)")], {"time": 0.9}, ["band gets", "no alpha"]),
        (lambda m: [(m.a, "L(1,3)")], {"tiem": 0.9}, ["Did you mean 'time'"]),
        (lambda m: [(m.a, "L(1,3)")], 90, ["90"]),
    ],
)
def test_a_refusal_names_the_cause_and_changes_nothing(beliefs, alpha, words):
    m = with_extras()
    before = printed(m)
    refusal(lambda: IN_PLACE.apply_to(m, beliefs=beliefs(m), alpha=alpha), *words)
    assert printed(m) == before and solve_plain(m)[1] == approx(profit())


def test_a_second_call_adds_beliefs_but_not_to_the_same_number():
    m = make_uncertain(workshop(), {"a": Relative("L(0.5,1.5)")}, alpha=0.9)
    assert optimum(make_uncertain(m, {"hours": "L(90,110)"})) == approx(profit(2.8, hours=92))
    refusal(lambda: make_uncertain(m, {"a": "L(1,3)"}), "two beliefs")
