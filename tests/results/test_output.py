"""What a person sees of a result, and the ways from it to a model and to pandas."""

import math
import pickle
import sys

import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pytest import approx

import pyomo_uncertain as pu
from benchmarks.concave import family_model
from tests.field_models import model_of
from tests.helpers import ROOT, SCIP, needs_scip, one_row, refusal


def many(count, nonzero):
    m = one_row()
    m.y = pyo.Var(range(count), bounds=lambda _, k: (0, k / 3 if k <= nonzero else 0))
    m.goal.expr += sum(m.y.values())
    return m


def test_a_result_prints_its_verdict_then_its_plan_then_the_work():
    *lines, work = str(pu.solve(one_row())).splitlines()
    assert lines == [
        *("optimal: goal = 3.57142857", ""),
        *("variable    value", "--------  -------", "x         3.57143", ""),
    ]
    assert work.startswith("Search: one LP,") and "branch" not in work


def test_the_work_names_a_search_only_where_there_was_one():
    whole = one_row()
    whole.x.domain = pyo.Integers
    assert "one MILP" in str(pu.solve(whole))
    assert "method branch" in str(pu.solve(family_model((6, 3, 3), 0)))
    assert pu.solve(one_row()).method == "branch"


def test_a_long_plan_is_cut_to_a_screen():
    result = pu.solve(many(1000, 500))
    assert len(str(result).splitlines()) < 30
    assert "481 more are not 0" in str(result)
    assert str(result.values).endswith("... and 981 more}")
    assert "y[2]" in (few := str(pu.solve(many(1000, 2)))) and "y[3]" not in few
    assert "All other variables are 0." in few


def test_a_result_without_a_plan_says_what_to_do():
    text = str(pu.solve(one_row(bounds=(4, 9))))
    assert text.startswith("infeasible\n") and "explain" in text and "variable" not in text


def test_plans_and_distributions_print_few_digits_and_keep_all():
    values, third = pu.solve(one_row()).values, pu.Linear(1 / 3, 1234567.891)
    assert (str(values), values["x"]) == ("{'x': 3.57143}", 10 / 2.8)
    assert str(third) == "Linear(0.333333, 1234568)"
    assert repr(third) == "Linear(0.3333333333333333, 1234567.891)"
    assert str(pu.combine([third] * 3)).endswith("1234568)], [0.333333, 0.333333, 0.333333])")


def test_a_sweep_prints_the_decisions_that_change():
    m = many(50, 50)
    m.goal.expr = sum(m.y.values()) + m.x
    m.row.deactivate()
    m.late = pyo.Var(bounds=(0, 9))
    m.last = pu.UncertainConstraint(expr=m.xi * (m.x + m.late) <= 10, alpha=0.9)
    header, _, first, second, note = str(pu.sweep(m, [0.5, 0.75])).splitlines()
    assert header.split()[:4] == ["alpha", "status", "goal", "x"] and len(header) <= 100
    assert (first.split()[3], second.split()[3]) == ("5", "4")
    assert "45 of the variables" in note


@pytest.mark.parametrize("twin", [lambda m: m, lambda m: m.clone(), lambda _: one_row()])
@pytest.mark.parametrize("copy", [lambda r: r, lambda r: pickle.loads(pickle.dumps(r))])
def test_any_result_loads_into_any_model_with_its_names(twin, copy):
    m = one_row()
    result, target = copy(pu.sweep(m, [0.5, 0.75])[1]), twin(m)
    result.load(target)
    assert (target.x.value, target.row.alpha) == (4, 0.9)
    assert target is m or m.x.value is None


def test_loading_brings_its_own_duals_or_none():
    m = one_row(0.75)
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    result = pu.solve(m, load_solution=False)
    for target in (m, m.clone()):
        result.load(target)
        assert (target.dual[target.row], target.rc[target.x]) == approx((0.4, 0))
    pu.sweep(m, [0.5])[0].load(m)
    assert (m.x.value, len(m.dual), len(m.rc)) == (5, 0, 0)


def test_loading_finds_a_variable_that_is_renamed_or_of_another_model():
    m, other = one_row(0.75), one_row()
    m.goal.expr += other.x
    m.cap = pyo.Constraint(expr=other.x <= 7)
    result, x = pu.solve(m, load_solution=False), m.x
    m.del_component(x)
    m.amount = x
    result.load(m)
    assert (m.amount.value, other.x.value) == (4, 7)


def test_loading_chooses_the_disjunct():
    m = one_row(0.75, (0, 9))
    m.either = Disjunction(expr=[[m.x <= 1], [m.x >= 2]])
    twin = m.clone()
    pu.solve(m).load(twin)
    assert [each.indicator_var.value for each in twin.either.disjuncts] == [False, True]


def test_a_files_result_loads_into_its_pyomo_model():
    file = pu.read_model(ROOT / "examples" / "blend.mps", spread=0.01, alpha=0.9)
    result, m = pu.solve(file), file.to_pyomo()
    result.load(m)
    assert pyo.value(m.objective) == approx(result.objective)
    refusal(lambda: result.load(file), "to_pyomo")


def test_a_plan_that_does_not_fit_is_refused_whole():
    result, short, fixed = pu.solve(many(2, 2)), many(1, 1), many(2, 2)
    fixed.y[1].fix(0)
    refusal(lambda: result.load(short), "y[1]", "no such variable")
    refusal(lambda: result.load(fixed), "y[1]", "Unfix")
    assert short.x.value is fixed.x.value is None
    refusal(lambda: pu.solve(one_row(bounds=(4, 9))).load(short), "no plan", "infeasible")


def test_results_reports_and_sweeps_become_frames():
    m = one_row(0.75, (4, None))
    plan, rows = pu.solve(m).to_frame(), pu.report(m).to_frame()
    assert plan.to_dict("records") == [{"variable": "x", "value": 4}]
    assert (plan.attrs["status"], plan.attrs["objective"]) == ("optimal", 4)
    assert rows.loc[0, ["row", "alpha", "belief", "values"]].tolist() == [
        "row",
        0.75,
        0.75,
        {"xi": 2.5},
    ]
    levels = pu.sweep(m, [0.5, 0.9]).to_frame()
    assert levels["status"].tolist() == ["optimal", "infeasible"]
    assert levels["x"].tolist() == approx([5, float("nan")], nan_ok=True)


@pytest.mark.parametrize("package", ["pandas", "matplotlib"])
def test_a_missing_extra_gives_one_error_with_the_command(package, monkeypatch):
    levels = pu.sweep(one_row(), [0.5])
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match="pip install") as caught:
        levels.to_frame() if package == "pandas" else levels.plot()
    assert caught.value.__cause__ is None and caught.value.__suppress_context__


def test_distributions_come_from_a_series():
    given = pd.Series({"b": "Z(1,2,3)", "a": pu.Linear(1, 2), "c": 4})
    right = {"a": pu.Linear(1, 2), "b": pu.Zigzag(1, 2, 3), "c": pu.Linear(4, 4)}
    m = pyo.ConcreteModel()
    m.declared = pu.UncertainParam(list("abc"), distribution=given)
    m.assigned, m.stored = (pu.UncertainParam(list("abc"), distribution=0) for _ in range(2))
    m.assigned.distribution = given
    m.stored.store_values(given)
    assert m.declared.distribution == m.assigned.distribution == m.stored.distribution == right
    with pytest.raises(pu.ModelError, match="'a' twice"):
        m.assigned.distribution = pd.Series([1, 2], index=["a", "a"])


def test_experts_are_combined_by_name():
    experts = {"one": pu.Linear(0, 2), "other": pu.Linear(4, 6)}
    assert pu.combine(experts, {"other": 3, "one": 1}).mean() == 4
    refusal(lambda: pu.combine(experts, {"one": 1}), "weight")


@pytest.mark.parametrize("method", ["auto", "milp", "enumerate"])
def test_the_analysis_needs_no_objective(method):
    m = one_row(bounds=(4, None))
    m.del_component(m.goal)
    result = pu.max_belief(m, method=method)
    assert (result.status, result.alpha, m.x.value) == ("optimal", 0.75, approx(4))
    assert str(result).startswith("optimal at alpha = 0.75\n")
    assert (pu.explain(m).alpha, pu.report(m)[0].dual) == (0.75, None)
    assert pu.max_belief(m, time_limit=0).status == "time_limit"
    assert not list(m.component_objects(pyo.Objective))
    refusal(lambda: pu.solve(m), "no active objective")


@needs_scip
def test_the_greatest_level_of_a_nonlinear_model_needs_no_objective():
    m = one_row(bounds=(2, 9))
    m.del_component(m.goal)
    m.row.set_value(m.xi * m.x**2 <= 10)
    assert pu.max_belief(m, solver=SCIP).alpha == approx(0.75, abs=1e-5)


@pytest.mark.parametrize("x", [1, 4, 20])
def test_a_belief_as_an_objective_is_only_a_number_and_says_so(x):
    m = one_row()
    m.x.value = x
    m.goal.set_value(pu.belief(m.xi * m.x <= 10))
    with pytest.warns(UserWarning, match="constant .* max_belief"):
        pu.solve(m)


def test_a_sweep_with_nothing_to_sweep_says_so():
    m = one_row(bounds=(0, 1))
    m.row.deactivate()
    with pytest.warns(UserWarning, match="no UncertainConstraint"):
        pu.sweep(m, [0.5, 0.9])


def test_a_target_out_of_reach_has_no_belief():
    assert "belief above 0" in str(pu.max_belief(one_row(bounds=(11, 12))))


def test_an_indexed_component_gives_a_dict():
    m = many(3, 3)
    m.y[0].fix(0)
    m.each = pu.UncertainConstraint([1, 2], rule=lambda m, k: m.xi * m.y[k] <= 9, alpha=0.9)
    assert pu.solve(m).values[m.y] == approx({1: 1 / 3, 2: 2 / 3})
    assert {k: row.name for k, row in pu.report(m)[m.each].items()} == {1: "each[1]", 2: "each[2]"}


@pytest.mark.parametrize(
    "write", [lambda d, x: d * x, lambda d, x: x * d, lambda d, x: d + d, lambda d, x: x <= d]
)
def test_a_distribution_in_an_expression_names_the_remedy(write):
    with pytest.raises(TypeError, match="UncertainParam"):
        write(pu.Linear(1, 3), one_row().x)


@pytest.mark.parametrize(
    ("write", "dual"),
    [
        (lambda m: m.xi * m.y - m.x >= 0, -1),
        (lambda m: m.xi * m.y >= m.x, 1),
        (lambda m: m.xi >= m.x, 1),
    ],
)
def test_a_dual_is_for_the_side_without_variables_or_the_greater_one(write, dual):
    m = one_row()
    m.y = pyo.Var(bounds=(0, 1))
    m.row.set_value(write(m))
    pu.solve(m)
    assert pu.report(m)[0].dual == approx(dual)


def test_loading_minds_the_variables_that_were_fixed():
    m = one_row(0.75)
    m.open = pyo.Var(within=pyo.Binary)
    m.gate = pyo.Constraint(expr=m.x * m.open >= 2 * m.open)
    m.open.fix(1)
    results = [pu.solve(m), pu.sweep(m, [0.75])[0], pickle.loads(pickle.dumps(pu.solve(m)))]
    for result in results:
        m.open.fix(0)
        refusal(lambda result=result: result.load(m), "open is fixed at 0")
        m.open.unfix()
        result.load(m)
        assert (m.open.value, m.open.fixed, list(result.values)) == (1, False, ["x"])


def test_loading_goes_to_the_block_that_is_there_and_is_meant():
    m = pyo.ConcreteModel()
    m.x, m.part, m.other = pyo.Var(), one_row(0.75), one_row(0.75)
    m.other.deactivate()
    result, of_a_clone = pu.solve(m), pu.solve(one_row(0.5))
    m.del_component(m.part)
    m.part = one_row(0.75)
    result.load(m)
    of_a_clone.load(m.other)
    assert (m.x.value, m.part.x.value, m.other.x.value) == (None, 4, 5)
    refusal(lambda: result.load(m.other), "part.x", "whole model")


def test_a_sweep_that_is_indexed_by_a_level_says_how_to_find_it():
    with pytest.raises(TypeError, match="by position"):
        pu.sweep(one_row(), [0.5, 0.8])[0.8]


def test_a_fill_rate_is_refused_with_a_remedy_that_works():
    m = model_of({"q": (0, 200)}, d="L(50,100)")
    m.goal = pyo.Objective(expr=m.q)
    m.fill = pyo.Constraint(expr=pu.expected(pu.minimum(m.q, m.d) / m.d) >= 0.5)
    refusal(lambda: pu.solve(m), "fill", "with d in one place only")
    m.fill.set_value(pu.expected(pu.minimum(m.q / m.d, 1)) >= 0.5)
    assert pu.solve(m).objective == approx(25 / math.log(2))


def test_a_sweep_that_is_too_wide_keeps_the_variable_that_changes():
    m = one_row()
    m.idle = pyo.Var([f"a_warehouse_in_the_north_{k}" for k in range(4)], bounds=(0, 0))
    m.goal.expr = sum(m.idle.values()) + m.x
    m.row.set_value(sum(m.idle.values()) + m.xi * m.x <= 10)
    text = str(pu.sweep(m, [0.5, 0.9]))
    assert "x" in text.splitlines()[0].split() and "Not shown" in text


def test_a_variable_with_the_name_of_a_field_gets_its_own_column():
    m = model_of({"gap": (0, 50)}, d="L(10,20)")
    m.row = pu.UncertainConstraint(expr=m.gap >= m.d, alpha=0.9)
    m.goal = pyo.Objective(expr=m.gap)
    frame = pu.sweep(m, [0.5, 0.9]).to_frame()
    assert list(frame["gap (variable)"]) == approx([15, 19]) and list(frame["gap"]) == [0, 0]


def test_a_series_with_other_labels_than_the_indices():
    m, beliefs = pyo.ConcreteModel(), pd.Series({"a": "L(1,3)", 1: "L(2,4)"})
    refusal(
        lambda: m.add_component("p", pu.UncertainParam(["a", "b"], distribution=beliefs)),
        "p got",
        "label 1",
        "set_index",
    )
    m.p = pu.UncertainParam(["a", "b"], distribution="L(0,1)")
    with pytest.raises(KeyError, match=r"^p got .* label 1"):
        m.p.distribution = beliefs
    assert m.p["a"].distribution == pu.Linear(0, 1)


def test_the_greatest_level_is_not_told_as_one_lp():
    assert "Search: bisection, " in str(pu.max_belief(one_row(bounds=(4, None))))
