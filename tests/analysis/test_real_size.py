"""`explain` and `report` on large models: small conflicts, and a screen of text."""

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from benchmarks.storage import storage_system
from pyomo_uncertain import (
    UncertainConstraint,
    UncertainParam,
    ValueAtRisk,
    explain,
    maximum,
    read_model,
    report,
    solve,
)
from pyomo_uncertain.analysis.conflict import ConflictSearch
from pyomo_uncertain.engine.search.status import Status
from pyomo_uncertain.results.screen import by_component
from tests.field_models import hourly_service, model_of, newsvendor, portfolio
from tests.helpers import INFEASIBLE, INFEASIBLE_NAMES, needs_infeasible


def assert_fits_a_screen(text):
    lines = text.splitlines()
    assert len(lines) <= 30 and max(map(len, lines)) <= 100


@pytest.fixture
def runs(monkeypatch):
    """Has an entry for each run of HiGHS."""
    found, run = [], highspy.Highs.run
    monkeypatch.setattr(highspy.Highs, "run", lambda highs: found.append(1) or run(highs))
    return found


def test_a_year_of_hours_under_one_budget(runs):
    m = hourly_service(8760)
    why = explain(m)
    # 8,516 hours of 1.08 fit into 1.05 · 8,760, and 8,517 do not.
    assert (why.alpha, len(why.conflict), why.irreducible) == (0.75, 8518, True)
    assert "serve[*]: 8,517 rows" in str(why) and "x[*] >= 0: 243 bounds" in str(why)
    assert_fits_a_screen(str(why))
    assert len(why.to_frame()) == 8518 + 243 and "serve[*]" in why._repr_html_()
    assert len(runs) < 500


def test_alpha_comes_first_and_nothing_is_solved_after_the_limit(monkeypatch, runs):
    conflict = ConflictSearch.conflict

    def out_of_time(search, found):
        search._limits.halt = Status.TIME_LIMIT
        runs.clear()
        return conflict(search, found)

    monkeypatch.setattr(ConflictSearch, "conflict", out_of_time)
    why = explain(hourly_service(2000))
    assert (why.status, why.alpha, why.irreducible, runs) == ("infeasible", 0.75, False, [])
    assert len(why.conflict) > 1944 and "cut short" in why.message


@pytest.mark.parametrize("kind", ["integers", "a maximum"])
def test_a_small_conflict_in_a_large_model_that_is_no_lp(kind, runs):
    m = hourly_service(1000)
    m.total.deactivate()
    if kind == "integers":
        m.x[500].domain = pyo.Integers
        m.peak = pyo.Constraint(expr=m.x[500] <= 1.5)
    else:
        m.peak = pyo.Constraint(expr=maximum(m.x[500], m.x[0] - 9) <= 1)
    why = explain(m)
    assert why.conflict == [m.serve[500], m.peak] and why.irreducible and not why.bounds
    assert why.alpha == approx(0.5, abs=1e-5) and len(runs) < 300


def test_a_storage_system_with_too_little_fuel():
    m = storage_system(168, 0.9, by_hand=False)
    why = explain(m)
    assert why.irreducible and m.fuel_cap in why.conflict
    assert_fits_a_screen(str(why))
    kept = set(why.conflict)
    for row in m.component_data_objects(pyo.Constraint):
        if row not in kept:
            row.deactivate()
    assert solve(m).status == "infeasible"
    for row in why.conflict[::25]:
        row.deactivate()
        assert solve(m).status == "optimal"
        row.activate()


def least_violation(name, rows):
    """The least total violation of these rows of an LP file, by HiGHS alone."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(INFEASIBLE / f"{name}.mps.gz"))
    lp = highs.getLp()
    others = np.flatnonzero(~np.isin(lp.row_names_, rows))
    highs.deleteRows(len(others), others)
    highs.changeColsCost(lp.num_col_, np.arange(lp.num_col_), np.zeros(lp.num_col_))
    highs.changeObjectiveOffset(0.0)
    for row in range(len(rows)):
        for sign in (1.0, -1.0):
            highs.addCol(1.0, 0.0, np.inf, 1, [row], [sign])
    for option in ("primal_feasibility_tolerance", "dual_feasibility_tolerance"):
        highs.setOptionValue(option, 1e-10)
    highs.run()
    return highs.getInfo().objective_function_value


@needs_infeasible
@pytest.mark.parametrize("name", INFEASIBLE_NAMES)
def test_netlibs_conflicts_are_irreducible_and_small(name):
    why = explain(read_model(INFEASIBLE / f"{name}.mps.gz"))
    assert (why.status, why.irreducible, why.crisp_rows_clash) == ("infeasible", True, True)
    # These are the sizes of HiGHS's own irreducible sets. The search is a heuristic, as HiGHS's is.
    assert len(why.conflict) <= 1.25 * {"box1": 8, "ceria3d": 73, "gosh": 9}.get(name, 120)
    assert least_violation(name, why.conflict) > 1e-10
    for row in why.conflict[:: len(why.conflict) // 8]:
        assert least_violation(name, [each for each in why.conflict if each != row]) < 1e-6
    assert_fits_a_screen(str(why))


def test_an_uncertain_row_is_not_cut_off_the_screen():
    m = model_of([f"x{'y' * k}" for k in range(30)], d="L(1,3)")
    x = list(m.component_data_objects(pyo.Var))
    for k in range(29):
        m.add_component(f"{x[k].name}_below", pyo.Constraint(expr=x[k] <= x[k + 1]))
    x[-1].setub(2)
    m.need = UncertainConstraint(expr=x[0] >= m.d, alpha=0.9)
    assert str(explain(m)).splitlines()[2].startswith("need ")


def test_many_components_are_cut_to_a_screen():
    m = model_of({f"x{'y' * k}": (0, 1) for k in range(40)})
    m.row = pyo.Constraint(expr=sum(m.component_data_objects(pyo.Var)) >= 41)
    why = explain(m)
    assert len(why.bounds) == 40 and "21 more lines" in str(why)
    assert_fits_a_screen(str(why))


@pytest.mark.parametrize(
    ("name", "pattern"),
    [("a[1].b[x,'y]']", "a[*].b[*]"), ("serve(3)", "serve(*)"), ("R0012", "R*"), ("cap", "cap")],
)
def test_names_by_component(name, pattern):
    assert by_component(name) == pattern


def test_a_report_leads_with_what_breaks_and_binds(tmp_path):
    m = hourly_service(8760)
    for x in m.x.values():
        x.value = 1.09
    m.x[5000].value, m.x[7000].value, m.x[8000].value = 1.08 - 2e-7, 1.0, 0.95
    found = report(m)
    text = str(found)
    first = ["serve[8000]", "serve[7000]", "serve[5000]", "serve[0]"]
    assert [line.split()[0] for line in text.splitlines()[2:6]] == first
    assert "8,760 rows: 2 broken, 1 binding" in text and "serve[5000]" in found._repr_html_()
    assert_fits_a_screen(text)
    found.to_csv(tmp_path / "report.csv")
    assert len((tmp_path / "report.csv").read_text().splitlines()) == 8761
    assert found.to_frame()["row"].tolist() == [row.name for row in m.serve.values()]


def test_a_row_with_many_parameters_keeps_its_line_short():
    m = hourly_service(1)
    m.a_parameter_with_a_long_name = UncertainParam(range(30), distribution="L(0.01,0.02)")
    m.serve[0] = m.x[0] >= sum(m.a_parameter_with_a_long_name.values())
    solve(m)
    assert "a_parameter_with_a_long_name[0] = 0.019, and 29 more" in str(report(m))
    assert_fits_a_screen(str(report(m)))


def test_a_report_gives_an_uncertain_objective():
    m = newsvendor(criterion=ValueAtRisk(0.9))
    solve(m)
    # The demand's quantiles at 0.05 and 0.1 are 53 and 56, and 56 are bought.
    assert str(report(m)).splitlines() == [
        "The objective goal is 224, by the criterion ValueAtRisk(alpha=0.9).",
        "Its spread, from the belief 0.05 to 0.95, is 197 to 224.",
        "The model has no uncertain rows.",
    ]
    solve(m := portfolio())
    assert "The objective goal is 0.00582585." in str(report(m))
