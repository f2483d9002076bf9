"""Lists, arrays and Series whose labels are not the indices of their component."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

from pyomo_uncertain import (
    Expected,
    UncertainConstraint,
    UncertainObjective,
    UncertainParam,
    solve,
)
from tests.helpers import one_row, printed, refusal

KINDS = pytest.mark.parametrize("kind", [list, tuple, np.array, pd.Series])
# Each index, with the first row that the positions 0 and 1 do not serve.
INDICES = pytest.mark.parametrize(
    ("index", "name"),
    [(["a", "b"], "[a]"), ([1, 2], "[2]"), ([-1, 0], "[-1]"), ([(0, 0), (0, 1)], "[0,0]")],
)


def with_rows(index, alpha):
    m = one_row(side=100)
    m.rows = UncertainConstraint(index, rule=lambda m, *_: m.xi * m.x <= 14, alpha=alpha)
    return m


@KINDS
@INDICES
def test_levels_without_the_rows_labels(kind, index, name):
    levels = kind([0.9, 0.6])
    m = with_rows(index, levels)
    assert "rows" in printed(m)
    refusal(lambda: solve(m), f"rows{name} has no alpha", "dict(zip(indices, levels))")
    m.rows.alpha = dict(zip(index, levels, strict=True))
    assert solve(m).objective == approx(5)
    m.rows.alpha = levels
    refusal(lambda: m.rows.alpha, f"rows{name} has no alpha")


@KINDS
@INDICES
def test_the_same_through_a_reference(kind, index, name):
    m = with_rows(index, 0.5)
    m.alias = pyo.Reference(m.rows)
    m.alias.alpha = kind([0.9, 0.6])
    refusal(lambda: solve(m), f"rows{name} has no alpha")


@KINDS
def test_positions_serve_the_indices_from_zero(kind):
    assert with_rows([1, 0], kind([0.9, 0.6])).rows.alpha == {0: 0.9, 1: 0.6}


@KINDS
def test_several_levels_for_one_row(kind):
    m = one_row(alpha=kind([0.9, 0.6]))
    refusal(lambda: solve(m), "row has no alpha")
    refusal(lambda: setattr(m.row, "alpha", kind([0.9, 0.6])), "row", "not a number")


def test_a_rule_that_reads_past_the_end_of_a_list():
    m = with_rows([1, 2], lambda m, i: [0.9, 0.6][i])
    refusal(lambda: solve(m), "rows[2] has no alpha")


@KINDS
@pytest.mark.parametrize("index", [[["a", "b"]], [[1, 2]], []])
def test_distributions_without_labels(kind, index):
    m, given = pyo.ConcreteModel(), kind(["L(1,3)", "L(2,4)"])
    refusal(lambda: m.add_component("cost", UncertainParam(*index, distribution=given)), "cost")
    m.cost = UncertainParam(*index)
    refusal(lambda: setattr(m.cost, "distribution", given), "cost")


@KINDS
@pytest.mark.parametrize("index", [[["a", "b"]], []])
def test_several_criteria(kind, index):
    m, given = one_row(), kind([Expected(), Expected()])
    goal = UncertainObjective(*index, rule=lambda m, *_: m.xi * m.x, criterion=given)
    refusal(lambda: m.add_component("cost", goal), "cost has the criterion")
    m.cost = UncertainObjective(*index, rule=lambda m, *_: m.xi * m.x)
    refusal(lambda: setattr(m.cost, "criterion", given), "cost has the criterion")


def test_levels_in_a_table_of_two_columns():
    table = pd.DataFrame({"alpha": [0.9, 0.6], "other": [1, 1]}, index=["a", "b"])
    refusal(lambda: solve(with_rows(["a", "b"], table)), "rows[a] has no alpha", "one column")
    assert solve(with_rows(["a", "b"], table["alpha"])).objective == approx(5)
