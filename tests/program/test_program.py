"""A program is a frozen value, with one layout and a weighting for each term."""

import dataclasses

import numpy as np
import pytest

import pyomo_uncertain as pu
from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.benchmarking.concave_family import concave_family
from pyomo_uncertain.driver.array_model import ArrayModel
from pyomo_uncertain.program.layout import Auxiliary
from pyomo_uncertain.program.names import Names
from pyomo_uncertain.program.standard_form import standard_program
from pyomo_uncertain.program.terms import AT_ROW_LEVEL, Terms
from pyomo_uncertain.reductions.big_m import compact_layout, compact_milp, split_bounds_of
from pyomo_uncertain.reductions.crisp import crisp_form
from pyomo_uncertain.theory.batch import Batch


def test_a_change_makes_another_program():
    program = concave_family(4, 2, 2, 0)
    up = program.reduced.terms.up.copy()
    other = program.at_level(0.9)
    assert np.all(other.reduced.terms.up > up) and np.array_equal(program.reduced.terms.up, up)
    assert other.splits is program.splits
    with pytest.raises(dataclasses.FrozenInstanceError):
        program.alpha = other.alpha


def test_the_layout_finds_every_hidden_column_and_row():
    form = crisp_form(concave_family(4, 2, 2, 0).reduced)
    box = split_bounds_of(form, form.lp)
    layout, sparse = compact_layout(form, box), compact_milp(form, form.lp, box).matrix
    matrix = np.column_stack([sparse @ unit for unit in np.eye(sparse.width)])
    assert matrix.shape == (layout.height, layout.width) == (2 + 3 * 4, 4 + 3 * 4)

    def entries(rows, columns):
        return matrix[layout.indices(rows), layout.indices(columns)].tolist()

    assert entries(Auxiliary.SPLIT, Auxiliary.PLUS) == [-1] * 4
    assert (
        entries(Auxiliary.SPLIT, Auxiliary.MINUS)
        == entries(Auxiliary.CAP_MINUS, Auxiliary.MINUS)
        == [1] * 4
    )
    assert entries(Auxiliary.CAP_PLUS, Auxiliary.SWITCH) == (-box.high).tolist()


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_one_row_holds_three_weightings_of_the_same_xi(method):
    """Maximise x with (mean + quantile at 0.9 + quantile at alpha)·x <= 20, for Z(1, 2, 5)."""
    zeros, weighting = np.zeros(3, dtype=int), np.array([0, 1, AT_ROW_LEVEL])
    g = Affine.collect(np.arange(3), zeros, np.ones(3), (3, 1))
    batch, criteria = Batch.of([pu.Zigzag(1, 2, 5)]), (pu.Expected(), pu.ValueAtRisk(0.9))
    program = standard_program(
        lower=np.array([-9.0]),
        upper=np.array([9.0]),
        integer=np.array([False]),
        b=Affine.collect(np.array([1]), np.array([0]), np.ones(1), (2, 1)),
        terms=Terms(zeros, zeros, g, batch, weighting, criteria),
        row_lower=np.array([-np.inf]),
        row_upper=np.array([20.0]),
        alpha=np.array([0.5]),
        maximize=True,
        names=Names(["x"], ["row", "goal"], ["xi"]),
    )
    results = pu.sweep(ArrayModel(program), [0.05, 0.5, 1], method=method)
    expected = [20 / (2.5 + 4.4 + at_alpha) for at_alpha in (1.1, 2, 5)]
    assert [each.objective for each in results] == pytest.approx(expected)
