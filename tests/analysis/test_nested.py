"""Analysis of models that are not affine in ξ."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pyomo.environ as pyo
import pytest
from pytest import approx

from pyomo_uncertain import (
    UncertainConstraint,
    belief,
    expected,
    explain,
    max_belief,
    maximum,
    report,
    solve,
    sweep,
)
from tests.field_models import model_of, newsvendor
from tests.helpers import refusal


def shop():
    """Two machines must both be done by 12."""
    m = model_of("xy", a="L(1,3)", b="L(2,4)", c="L(1,3)")
    m.done = UncertainConstraint(expr=maximum(m.a * m.c * m.x, m.b * m.y) <= 12, alpha=0.75)
    m.goal = pyo.Objective(expr=m.x + m.y, sense=pyo.maximize)
    return m


def test_the_belief_in_a_bare_relation():
    m = model_of({"x": (None, None)}, a="L(1,3)", b="L(2,4)")
    m.x.value = 2
    assert belief(m.a * m.x <= 5) == approx(0.75)
    assert belief(sum(k * m.a * m.x for k in range(1, 30)) <= 4 * 435) == approx(0.5)
    assert belief(m.a >= 2.5) == approx(0.25)
    assert belief(maximum(m.a * m.b * m.x, m.a) <= 12) == approx(0.5)
    assert (belief(expected(m.a) <= m.x), belief(m.x >= 3)) == (1, 0)
    refusal(lambda: belief(m.a * m.x == 5), "equality")
    refusal(lambda: belief(m.a * m.x < 5), "strict", "<=")
    refusal(lambda: belief(m.a * m.x), "a*x", "cost <= 100")


def test_a_report_shows_the_users_own_parameters():
    m = shop()
    m.free = pyo.Var(bounds=(-1, -0.5))
    m.other = UncertainConstraint(expr=m.free * m.a / m.b <= 0, alpha=0.75)
    solve(m)
    row, other = report(m)
    assert (row.belief, row.slack, belief(m.done)) == approx((0.75, 0, 0.75))
    assert row.dual == approx(1 / 2.5**2 + 1 / 3.5)
    assert dict(row.values) == approx({"a": 2.5, "b": 3.5, "c": 2.5})
    assert (other.values[m.a], other.values[m.b], other.belief) == approx((1.5, 3.5, 1))


def test_a_report_knows_which_way_a_kink_in_a_maximum_has_gone():
    m = model_of({"x": (-4, 4)}, a="L(1,3)")
    m.row = UncertainConstraint(expr=maximum(m.a * m.x, -20 - m.x) <= -3, alpha=0.75)
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    assert solve(m).objective == approx(-2)
    assert dict(report(m)[m.row].values) == approx({"a": 1.5})


@pytest.mark.parametrize("pool", [None, ThreadPoolExecutor, ProcessPoolExecutor])
def test_a_sweep(pool):
    m, levels = newsvendor(), [0.25, 0.5, 1]
    m.c, m.e = (type(m.d)(distribution="L(1,2)") for _ in range(2))
    m.space = UncertainConstraint(expr=maximum(m.c * m.e * m.x, m.c) <= 140, alpha=0.9)
    if pool is None:
        results = sweep(m, levels)
    else:
        context = [multiprocessing.get_context("spawn")] if pool is ProcessPoolExecutor else []
        with pool(1, *context) as executor:
            results = sweep(m, levels, executor=executor)
    stock = 140 / 2.25
    assert [each.objective for each in results] == approx(
        [253.333333, 4 * stock - 9 * (stock - 50) ** 2 / 120, 140]
    )
    assert list(results[0].values) == ["x"]


def test_the_greatest_belief():
    m = shop()
    m.x.setlb(3)
    result = max_belief(m)
    assert (result.status, result.alpha) == ("optimal", approx(0.5, abs=1e-6))
    m.b.distribution = "N(3,0.1)"
    m.x.setlb(0)
    assert max_belief(m).alpha == approx(1, abs=1e-6)


def test_a_conflict_is_told_in_the_users_rows():
    m = shop()
    m.x.setub(30)
    m.d = type(m.a)(distribution="L(0,10)")
    m.service = pyo.Constraint(expr=expected(maximum(m.d - m.x, 0)) <= 2.45)
    m.idle = pyo.Constraint(expr=m.y <= 100)
    found = explain(m)
    assert [row.name for row in found.conflict] == ["done", "service"]
    assert (found.irreducible, found.alpha) == (True, approx(0.5, abs=1e-5))
    assert "hidden" not in str(found)
