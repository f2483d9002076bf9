"""A certificate proves what it should, in any units, and nothing more."""

import math

import numpy as np
import pytest

from pyomo_uncertain.engine.proof.certificates import Checker
from tests.helpers import lp_of


def dual_bound(lp, *duals):
    return Checker(lp).dual_bound(np.array(duals, float), math.inf).value


def test_any_duals_give_a_true_floor_and_the_best_give_the_optimum():
    lp = lp_of([-1, -2], [[1, 1]], [4], bounds=(0, 3))
    assert [dual_bound(lp, dual) for dual in (0, -1, -2, 5)] == [-9, -7, -8, -9]


@pytest.mark.parametrize(("width", "expected"), [(1e12, -1e-3), (math.inf, -math.inf)])
def test_a_tiny_cost_counts_over_the_whole_width_of_its_variable(width, expected):
    assert dual_bound(lp_of([1, -1e-15], [], [], bounds=(0, width))) == pytest.approx(expected)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_noise_is_judged_beside_its_own_parts(unit):
    def lp(cost):
        return lp_of([cost * unit], [[-0.3 * unit]], [-3 * 0.3])

    assert dual_bound(lp(0.1 + 0.2), -1) == pytest.approx(0.9)
    assert dual_bound(lp(0.3 + 1e-10), -1) == -math.inf


def test_a_farkas_ray_must_cancel_every_open_variable():
    def refutes(tiny, *multipliers):
        lp = lp_of([0, 0], [[1, 0], [-1, tiny]], [1, -2])
        return Checker(lp).refutes(np.array(multipliers, float))

    assert refutes(0, -1, -1)
    assert not refutes(0, -1, -2) and not refutes(0, 1, 1) and not refutes(0, 0, 0)
    assert not refutes(1e-15, -1, -1)


def test_a_ray_must_fall_and_pass_every_row_and_bound():
    def is_ray(tiny, *direction):
        lp = lp_of([-1, 0], [[1, -1], [tiny, 0]], [5, 5], bounds=(0, math.inf))
        return Checker(lp).is_ray(np.array(direction, float))

    assert is_ray(0, 1, 1)
    assert not is_ray(0, 1, 0.5) and not is_ray(0, 0, 1) and not is_ray(0, -1, -1)
    assert not is_ray(1e-15, 1, 1)


def test_large_values_do_not_excuse_a_missed_row():
    checker = Checker(lp_of([0, 0], [[1, -1]], [1]))
    assert checker.is_feasible(np.array([1e10 + 1, 1e10]))
    assert not checker.is_feasible(np.array([1e10 + 1.01, 1e10]))
