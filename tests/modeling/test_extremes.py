"""What `maximum` and `minimum` take as their parts."""

import math

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.core.expr import replace_expressions
from pyomo.core.expr.numeric_expr import MinExpression, NPV_MinExpression
from pyomo.core.expr.numvalue import is_potentially_variable
from pyomo.repn.linear import LinearRepnVisitor
from pytest import approx

from pyomo_uncertain import (
    belief,
    expected,
    explain,
    max_belief,
    maximum,
    minimum,
    report,
    solve,
    sweep,
    write_crisp,
)
from tests.helpers import SCIP, needs_scip, one_row, refusal


@pytest.mark.parametrize(
    "parts",
    [
        [30, 14],
        {30, 14},
        {1: 30, 2: 14},
        pd.Series({1: 30, 2: 14}),
        pd.Index([30, 14]),
        np.array([30, 14]),
        np.array(14.0),
        np.float64(14),
    ],
)
def test_the_values_count_and_never_the_labels(parts):
    assert solve(one_row(side=minimum(parts))).objective == approx(5)


def test_a_slice_of_a_component():
    m = one_row()
    m.cap = pyo.Param([1, 2], ["a", "b"], initialize=lambda m, i, j: 14 * i, mutable=True)
    m.row.set_value(m.xi * m.x <= minimum(m.cap[:, "a"]))
    assert solve(m).objective == approx(5)


@pytest.mark.parametrize("function", [maximum, minimum])
@pytest.mark.parametrize(
    "table",
    [pd.DataFrame({2024: [14], 2025: [30]}), np.array([[14], [30]]), np.array([[[14, 30]]])],
)
def test_a_table_is_refused_with_the_way_to_take_all_entries(function, table):
    refusal(lambda: function(table), function.__name__, "dimensions", "numpy.ravel(table)")
    assert function(np.ravel(table)) == (30 if function is maximum else 14)


@pytest.mark.parametrize("parts", [b"14", "14", [14, None], np.ma.masked_equal([14, 0], 0)])
def test_what_holds_no_numbers_is_refused(parts):
    refusal(lambda: minimum(parts), "minimum", "no single value")


@pytest.mark.parametrize(("function", "of_3", "of_xi"), [(maximum, 3, 2.8), (minimum, 1, 1)])
def test_a_param_in_an_extreme_can_be_replaced_by_anything(function, of_3, of_xi):
    m = one_row()
    m.p, m.q = pyo.Param(initialize=2, mutable=True), pyo.Param(initialize=3, mutable=True)
    m.v = pyo.Var(initialize=3)
    m.v.fix()
    for new, factor, is_variable in ((m.v, of_3, True), (m.q, of_3, False), (3, of_3, False)):
        extreme = replace_expressions(function(m.p, 1), {id(m.p): new})
        assert (pyo.value(extreme), is_potentially_variable(extreme)) == (factor, is_variable)
    for new, factor in ((m.v, of_3), (m.q, of_3), (m.xi, of_xi)):
        m.row.set_value(replace_expressions(function(m.p, 1) * m.x, {id(m.p): new}) <= 14)
        assert solve(m).objective == approx(14 / factor)


def test_pyomos_writers_read_an_extreme_of_data():
    m = one_row()
    m.p = pyo.Param(initialize=2, mutable=True)
    found = LinearRepnVisitor({}).walk_expression(m.x + maximum(m.p, 1) + minimum(m.p, 1))
    assert found.constant == 3


@pytest.mark.parametrize("function", [maximum, minimum])
@pytest.mark.parametrize("place", range(3))
def test_nan_as_a_number_is_refused_in_any_place(function, place):
    parts, m = [14, 30], one_row()
    parts.insert(place, np.nan)
    refusal(lambda: function(parts), "NaN", "dropna")
    m.row.set_value(m.xi * m.x <= function([m.x if part == 30 else part for part in parts]))
    refusal(lambda: solve(m), "row", "is NaN")
    assert function(pd.Series([np.nan, 14]).dropna()) == 14


WITH_A_PARAM = [
    lambda m: minimum(14, m.p),
    lambda m: minimum(m.p, 14),
    lambda m: maximum(1, minimum(14, 2 * m.p)),
    lambda m: minimum(14, m.p, m.y),
    lambda m: minimum(14, m.p * m.fixed),
    lambda m: expected(minimum(14, m.p)),
    lambda m: NPV_MinExpression((14, m.p)),
    lambda m: MinExpression((14, m.p)),
]


def with_nan(side, is_plain):
    m = one_row(bounds=(0, 20), side=28)
    m.p, m.y = pyo.Param(initialize=math.nan, mutable=True, within=pyo.Any), pyo.Var(bounds=(0, 20))
    m.fixed = pyo.Var(initialize=1)
    m.fixed.fix()
    m.x.value, m.y.value = 1, 20
    if is_plain:
        m.plain = pyo.Constraint(expr=2.8 * m.x <= side(m))
    else:
        m.row.set_value(m.xi * m.x <= side(m))
    return m


@pytest.mark.parametrize("is_plain", [False, True])
@pytest.mark.parametrize("side", WITH_A_PARAM)
def test_nan_in_a_param_is_refused_on_every_route(side, is_plain, tmp_path):
    m = with_nan(side, is_plain)
    row = m.plain if is_plain else m.row
    for action in (
        *(solve, report, explain, max_belief),
        lambda m: solve(m, solver="appsi_highs"),
        lambda m: sweep(m, [0.9]),
        lambda m: belief(row),
        lambda m: write_crisp(m, tmp_path / "crisp.lp"),
        pyo.TransformationFactory("uncertain.crisp").create_using,
    ):
        refusal(lambda: action(m), row.name, "is NaN")  # noqa: B023
    m.p = 30
    assert solve(m).objective == approx(5)


@needs_scip
@pytest.mark.parametrize("side", WITH_A_PARAM)
def test_nan_in_a_param_of_a_nonlinear_model(side):
    m = with_nan(side, is_plain=False)
    m.row.deactivate()
    m.curved = pyo.Constraint(expr=m.x**2 <= side(m))
    refusal(lambda: solve(m, solver=SCIP), "is NaN")


@pytest.mark.parametrize("side", WITH_A_PARAM[:6])
def test_nan_in_a_param_has_no_value(side):
    m = with_nan(side, is_plain=True)
    refusal(lambda: pyo.value(side(m)), "is NaN")


def test_nan_in_a_bound_and_after_a_first_solve():
    m, solver = one_row(side=14), pyo.SolverFactory("uncertain")
    m.p = pyo.Param(initialize=30, mutable=True, within=pyo.Any)
    m.x.setub(minimum(4, m.p))
    solver.solve(m)
    assert m.x.value == approx(4)
    m.p = math.nan
    refusal(lambda: solver.solve(m), "bound of x", "p in min(4, p) is NaN")
