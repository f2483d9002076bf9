"""Functions of ξ: their slopes, their quantiles and their integrals."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

from pyomo_uncertain import Distribution, Empirical, Linear, Lognormal, Normal, Zigzag, combine
from pyomo_uncertain.theory import intervals
from pyomo_uncertain.theory.derived import Derived
from pyomo_uncertain.theory.formulas import ONE, DomainError, Formulas
from pyomo_uncertain.theory.gradients import gradient


class Exponential(Distribution):
    def ppf(self, t):
        return -math.log(1 - t)


class Bent(Linear):
    def ppf(self, t):
        return max(t, 3 * t - 0.777)


DISTRIBUTIONS = [
    Linear(1, 3),
    Zigzag(1, 2, 5),
    Empirical([1, 2, 4, 7], [0.1, 0.4, 0.4, 0.9]),
    Normal(3, 2),
    Lognormal(0.2, 0.5),
    combine([Linear(0, 2), Zigzag(1, 4, 5)]),
    Exponential(),
    Bent(0, 1),
]


def power_of(distribution, exponent, direction=1):
    formulas = Formulas()
    xi = formulas.new_xi(distribution)
    return Derived(formulas, formulas.product([(xi, exponent)]), {xi: direction})


@pytest.mark.parametrize("distribution", DISTRIBUTIONS, ids=lambda each: type(each).__name__)
def test_one_xi_alone_has_its_own_mean_variance_and_entropy(distribution):
    same = power_of(distribution, 1)
    assert same.mean() == approx(distribution.mean(), rel=1e-8)
    assert same.var() == approx(distribution.var(), rel=1e-8)
    assert same._integral(0.8, 1) == approx(distribution._integral(0.8, 1), rel=1e-8)
    integrand = lambda t: distribution.ppf(t) * math.log(t / (1 - t))  # noqa: E731
    reference = quad(integrand, 0, 1, points=[0.1, 0.3885, 0.4, 0.5, 0.9], limit=200)[0]
    assert [same._entropy(), distribution._entropy()] == approx([reference] * 2, rel=1e-6)


def test_a_heavy_tail_is_followed_beyond_the_last_float_below_one():
    assert power_of(Lognormal(0, 0.85), 2).mean() == approx(Lognormal(0, 1.7).mean(), rel=1e-9)


@pytest.mark.parametrize(
    ("distribution", "exponent", "direction"),
    [(Lognormal(0, 1), 2, 1), (Linear(0, 4), -1, -1), (Linear(0, 4), -2, -1)],
)
def test_an_infinite_mean_is_found(distribution, exponent, direction):
    assert power_of(distribution, exponent, direction).mean() == math.inf


def test_a_pole_with_a_finite_mean_is_integrated():
    assert power_of(Linear(0, 4), -0.5, -1).mean() == approx(1, rel=1e-10)


def test_a_quotient_by_a_normal_has_quantiles_but_no_mean():
    inverse = power_of(Normal(10, 0.5), -1, -1)
    assert inverse.ppf(0.9) == approx(1 / Normal(10, 0.5).ppf(0.1))
    assert math.isnan(inverse.mean())


def test_a_falling_function_takes_the_other_end_of_a_flat_piece():
    inverse = power_of(Empirical([1, 2, 4, 8], [0, 0.5, 0.5, 1]), -1, -1)
    assert inverse.ppf(0.5) == 1 / 4


def test_a_logarithm_needs_a_positive_range():
    formulas = Formulas()
    with pytest.raises(DomainError):
        formulas.function("log", formulas.new_xi(Linear(-1, 1)))


@pytest.mark.parametrize(("low", "high", "sign"), [(0.0, 0.4, 1), (0.6, 3, -1), (0.2, 0.7, 0)])
def test_the_slope_of_a_parabola(low, high, sign):
    formulas = Formulas()
    xi = formulas.new_xi(Linear(low, high))
    parabola = formulas.product([(xi, 1), (formulas.sum({ONE: 1, xi: -1}), 1)])
    assert intervals.sign(gradient(formulas, parabola)[xi]) == sign


def test_boxes_prove_what_one_interval_cannot():
    formulas = Formulas()
    xi = formulas.new_xi(Linear(0, 20))
    share = formulas.product([(xi, 1), (formulas.sum({ONE: 1, xi: 1}), -1)])
    low, high = gradient(formulas, share)[xi]
    assert 0 <= low <= 1 / 21**2 and high >= 1


@pytest.mark.parametrize("exponent", [-3, -2, -0.5, 0.5, 2, 3])
@pytest.mark.parametrize("span", [(-3, -1), (-2, 0), (-1, 2), (0, 2), (0.5, 4)])
def test_the_range_of_a_power_holds_its_values(span, exponent):
    with np.errstate(all="ignore"):
        values = np.linspace(*span, 301)[1:-1] ** float(exponent)
    found = intervals.power(span, exponent)
    assert (found is None) == (not np.isfinite(values).all())
    assert found is None or found[0] <= values.min() <= values.max() <= found[1]
