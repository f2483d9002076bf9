import numpy as np
import pytest
from scipy.optimize import differential_evolution

from pyomo_uncertain import Empirical, Linear, Lognormal, Normal, Zigzag, fit
from tests.helpers import refusal

EXAMPLES = [Linear(1, 3), Zigzag(1, 2, 5), Normal(1, 2), Lognormal(0.5, 0.4)]


def test_least_squares_passes_the_regression_line_by():
    line = fit(Linear, [1, 2, 3, 4, 5], [0.15, 0.45, 0.55, 0.85, 0.95])
    assert (line.a, line.b) == pytest.approx((0.227273, 4.772727), abs=1e-6)


@pytest.mark.parametrize("truth", EXAMPLES, ids=repr)
def test_exact_points_give_their_distribution_back(truth):
    levels = np.array([0.1, 0.3, 0.6, 0.8, 0.95])
    assert fit(type(truth), truth.ppf(levels), levels).ppf(levels) == pytest.approx(
        truth.ppf(levels)
    )


CURVES = {
    Linear: lambda p, x: np.interp(x, [p[0] - p[1], p[0] + p[1]], [0, 1]),
    Zigzag: lambda p, x: np.interp(x, [p[0] - p[1], p[0], p[0] + p[2]], [0, 0.5, 1]),
    Normal: lambda p, x: (1 + np.tanh((x - p[0]) / p[1])) / 2,
    Lognormal: lambda p, x: (1 + np.tanh((np.log(x) - p[0]) / p[1])) / 2,
}


@pytest.mark.parametrize("family", CURVES)
@pytest.mark.parametrize("seed", range(6))
def test_no_global_search_finds_a_better_fit(family, seed):
    rng = np.random.default_rng(seed)
    x, beliefs = np.sort(rng.uniform(0.5, 10, 6)), np.sort(rng.beta(0.5, 0.5, 6))
    rival = differential_evolution(
        lambda p: np.sum((CURVES[family](p, x) - beliefs) ** 2),
        [(-5, 15), (0.01, 20), (0.01, 20)],
        seed=seed,
        tol=1e-6,
        maxiter=150,
    )
    assert np.sum((fit(family, x, beliefs).cdf(x) - beliefs) ** 2) <= rival.fun + 1e-9


@pytest.mark.parametrize("family", CURVES)
def test_moments_match_those_of_the_points(family):
    points = [1.2, 1.5, 1.8, 2.5, 3.9, 4.6], [0.1, 0.3, 0.4, 0.6, 0.8, 0.9]
    found, wanted = fit(family, *points, method="moments"), Empirical(*points)
    assert (found.mean(), found.var()) == pytest.approx((wanted.mean(), wanted.var()))
    if family is Zigzag:
        levels = (np.arange(20_000) + 0.5) / 20_000
        assert np.mean(found.ppf(levels) ** 3) == pytest.approx(np.mean(wanted.ppf(levels) ** 3))


def test_bad_points_are_refused():
    refusal(lambda: fit(Linear, [1, 2, 3], [0.2, 0.7, 0.6]), "(3, 0.6)")
    refusal(lambda: fit(Linear, [1, 2], [0.5, 0.5]), "do not determine")
    refusal(lambda: fit(Lognormal, [0, 2], [0.2, 0.7]), "not positive")
    refusal(lambda: fit(Linear, [1, 2], [0.2, 0.7], method="ml"), "moments")


def test_a_minimum_just_beside_a_point_is_found():
    x, beliefs = [1, 10, 11, 13, 1000], [0, 0.05, 0.3, 0.35, 0.7]
    errors = [
        np.sum((z.cdf(x) - beliefs) ** 2)
        for z in (fit(Zigzag, x, beliefs), Zigzag(8.72, 14.32, 2478.5))
    ]
    assert errors[0] <= errors[1]
