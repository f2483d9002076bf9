"""What `maximum` and `minimum` take as their parts."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.core.expr import replace_expressions
from pyomo.core.expr.numvalue import is_potentially_variable
from pyomo.repn.linear import LinearRepnVisitor
from pytest import approx

from pyomo_uncertain import maximum, minimum, solve
from tests.helpers import one_row, refusal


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
