import csv
import math

import pyomo.environ as pyo
import pytest

import pyomo_uncertain as pu
from benchmarks.concave import family_model
from tests.helpers import METHODS, interval, one_row, refusal


@pytest.mark.parametrize(
    ("distribution", "x", "expected"),
    [
        ("L(1,3)", 4, 0.75),
        ("L(1,3)", 1, 1),
        ("L(1,3)", 20, 0),
        ("L(-9,-1)", -2, 0.5),
        ("Z(1,2,5)", 2.5, 0.5 + 2 / 6),
        ("N(1,2)", 4, 1 / (1 + math.exp(math.pi * (1 - 2.5) / (math.sqrt(3) * 2)))),
        ("LOGN(0,1)", 5, 1 / (1 + math.exp(-math.pi * math.log(2) / math.sqrt(3)))),
        ("E([1,2,3,4],[0,0.4,0.4,1])", 4, 0.4),
        ("N(1,2)", 0, 1),
    ],
)
def test_belief_has_its_closed_form(distribution, x, expected):
    m = one_row(distribution=distribution, bounds=(None, None))
    m.x = x
    assert pu.belief(m.row) == pytest.approx(expected, abs=1e-10)


def test_belief_of_a_sum_of_linear_terms_and_of_indexed_rows():
    m = one_row()
    m.eta = pu.UncertainParam(distribution="L(2,6)")
    m.rows = pu.UncertainConstraint([0, 1], rule=lambda m, i: m.xi * m.x - m.eta <= i, alpha=0.9)
    refusal(lambda: pu.belief(m.rows), "x has no value")
    m.x = 2  # The left side is L(-4, 4).
    assert pu.belief(m.rows) == pytest.approx({0: 4 / 8, 1: 5 / 8})


def test_the_report_gives_the_value_that_decides_a_row(tmp_path):
    m = one_row(0.75, (-2, -1), interval(1, 2))
    m.t = pyo.Var()
    m.goal.expr = m.t
    m.row.set_value(m.t <= m.xi * m.x)
    m.loose = pu.UncertainConstraint(expr=m.xi * m.x >= -5, alpha=0.75)
    pu.solve(m)
    report = pu.report(m)
    row, loose = report
    assert (row.belief, row.slack, row.dual, row.values[m.xi]) == pytest.approx((0.75, 0, 1, 2))
    assert (loose.belief, loose.slack, loose.dual) == pytest.approx((1, 3, 0))
    assert report["row"] is report[m.row] is row and "xi = 2" in str(report)
    report.to_csv(tmp_path / "report.csv")
    first = next(csv.DictReader((tmp_path / "report.csv").read_text().splitlines()))
    assert (first["row"], first["parameter"], first["value"]) == ("row", "xi", "2.0")
    m.t = -3
    assert pu.report(m)[0].dual is None  # The point is no longer optimal.


def with_suffixes(m):
    m.dual, m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize(
    "spelling",
    [
        lambda a, x, y: 1000 * (a * x + y) <= 10_000,
        lambda a, x, y: -a * x - y >= -10,
        lambda a, x, y: a * x <= 10 - y,
        lambda a, x, y: 10 - y >= a * x,
    ],
)
def test_duals_have_the_signs_that_pyomos_highs_gives(sense, spelling):
    def solved(is_uncertain):
        m = with_suffixes(pyo.ConcreteModel())
        m.x, m.y, m.z = pyo.Var(bounds=(-9, 9)), pyo.Var(bounds=(1, 9)), pyo.Var()
        m.goal = pyo.Objective(expr=-int(sense) * (30 * m.x + 2 * m.y + 4 * m.z), sense=sense)
        m.link = pyo.Constraint(expr=m.z == 2 - m.y)
        if is_uncertain:
            m.xi = pu.UncertainParam(distribution="L(1,3)")
            m.row = pu.UncertainConstraint(expr=spelling(m.xi, m.x, m.y), alpha=0.75)
        else:
            m.row = pyo.Constraint(expr=spelling(2.5, m.x, m.y))
        pyo.SolverFactory("uncertain" if is_uncertain else "highs").solve(m)
        return m.dual[m.row], m.dual[m.link], m.rc[m.x], m.rc[m.y]

    assert solved(True) == pytest.approx(solved(False))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("alpha", [0.3, 0.6])
def test_duals_match_finite_differences(method, alpha):
    m, step = with_suffixes(family_model((6, 3, 2), 1)), 1e-4
    m.uncertain.alpha = alpha
    base = pu.solve(m, method=method)
    assert (
        ("winning branch" in base.message)
        == ("winning branch" in str(pu.report(m)))
        == (alpha < 0.5)
    )
    assert len(m.dual) == 3 and any(m.dual.values()) and any(m.rc.values())

    def slope():
        return (pu.solve(m, gap=0, load_solution=False).objective - base.objective) / step

    for row in m.uncertain.values():
        body, side = row.expr.args
        row.set_value(body <= side + step)
        assert m.dual[row] == pytest.approx(slope(), abs=1e-4)
        row.set_value(body <= side)
    for x in m.x.values():
        x.bounds = (-10 + step, 10 + step)
        assert m.rc[x] == pytest.approx(slope(), abs=1e-4)
        x.bounds = (-10, 10)


def test_stale_duals_do_not_survive_an_integer_solve():
    m = with_suffixes(one_row())
    pu.solve(m)
    m.x.domain = pyo.Integers
    pu.solve(m)
    assert not m.dual and not m.rc and pu.report(m)[0].dual is None


def test_belief_is_exact_beside_large_terms_and_lenient_only_where_flat():
    m = one_row()
    m.y = pyo.Var(initialize=1e8)
    m.row.set_value(m.x + m.xi <= m.y)
    m.x = 1e8 - 2.8
    assert pu.belief(m.row) == pytest.approx(0.9, abs=1e-7)
    m.row.set_value(m.xi * m.x + m.y <= 1)
    m.x, m.y = 0, 1 + 1e-10
    assert pu.belief(m.row) == 1
    m.y = 1.001
    assert pu.belief(m.row) == 0
