import functools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyomo_uncertain import (
    Distribution,
    Empirical,
    Linear,
    Lognormal,
    ModelError,
    Normal,
    Zigzag,
    combine,
    solve,
)
from pyomo_uncertain.theory.text import as_distribution
from tests.helpers import one_row, refusal

FAMILIES = [
    Linear(1, 3),
    Zigzag(1, 2, 5),
    Normal(1, 2),
    Lognormal(0.5, 0.4),
    Empirical([1, 2, 4], [0, 0.7, 1]),
    combine([Linear(0, 2), Normal(2, 1)], [1, 3]),
]


class OnlyPpf(Distribution):
    def __init__(self, ppf):
        self.inverse = ppf

    def ppf(self, t):
        return self.inverse(float(t))


@pytest.mark.parametrize(
    ("distribution", "t", "value"),
    [
        (Linear(1, 3), 0.9, 2.8),
        (Linear(2, 2), 0.3, 2),
        (Zigzag(1, 2, 5), 0.25, 1.5),
        (Zigzag(1, 2, 5), 0.9, 4.4),
        (Normal(0, 1), 0.9, 1.211393),
        (Lognormal(0, 1), 0.9, math.exp(1.2113934)),
        (Empirical([1, 3], [0.2, 0.6]), 0.1, 1),
        (Empirical([1, 3], [0.2, 0.6]), 0.4, 2),
        (Empirical([1, 3], [0.2, 0.6]), 0.9, 3),
        (combine([Linear(0, 1), Linear(2, 3)]), 0.5, 1),
        (combine([Linear(0, 1), 5], [3, 1]), 0.9, 5),
    ],
)
def test_the_inverse_has_its_closed_form(distribution, t, value):
    assert distribution.ppf(t) == pytest.approx(value, abs=1e-6)
    assert type(distribution.ppf(t)) is float


@pytest.mark.parametrize("distribution", FAMILIES, ids=repr)
def test_cdf_inverts_ppf_over_arrays(distribution):
    levels = np.linspace(0.01, 0.99, 12).reshape(3, 4)
    assert distribution.cdf(distribution.ppf(levels)) == pytest.approx(levels)
    assert pickle.loads(pickle.dumps(distribution)) == distribution


@pytest.mark.parametrize("distribution", FAMILIES, ids=repr)
def test_a_subclass_with_only_ppf_finds_the_same_numbers(distribution):
    plain = OnlyPpf(functools.cache(distribution.ppf))
    assert plain.mean() == pytest.approx(distribution.mean(), rel=1e-6)
    assert plain.var() == pytest.approx(distribution.var(), rel=1e-5)
    assert plain.cdf(1.7) == pytest.approx(distribution.cdf(1.7))


def test_a_heavy_tail_has_an_infinite_mean():
    assert Lognormal(0, math.pi / math.sqrt(3)).mean() == math.inf
    assert Lognormal(0, 1).var() == math.inf
    assert OnlyPpf(lambda t: (1 - t) ** -1.5).mean() == math.inf
    assert OnlyPpf(lambda t: (1 - t) ** -0.5).mean() == pytest.approx(2)


FLAT = Empirical([1, 2, 4, 5, 7, 8], [0, 0.1, 0.1, 0.9, 0.9, 1])


@pytest.mark.parametrize("distribution", [FLAT, OnlyPpf(FLAT.ppf), combine([FLAT, FLAT])])
def test_on_a_flat_piece_up_is_the_least_and_down_the_greatest(distribution):
    assert solve(one_row(0.9, distribution=distribution)).objective == pytest.approx(10 / 5)
    model = one_row(0.9, (None, 0), distribution, side=-10)
    assert solve(model).objective == pytest.approx(-10 / 4)


def test_a_subclass_of_a_family_keeps_its_own_ppf():
    class Shifted(Linear):
        def ppf(self, t):
            return super().ppf(t) + 2

    assert solve(one_row(0.5, distribution=Shifted(1, 3))).objective == pytest.approx(2.5)
    assert (Shifted(1, 3).mean(), Shifted(1, 3).cdf(4)) == pytest.approx((4, 0.5))


@pytest.mark.parametrize(
    ("make", "word"),
    [
        (lambda: Linear(3, 1), "a <= b"),
        (lambda: Linear(math.nan, 1), "finite"),
        (lambda: Linear(None, 1), "not a number"),
        (lambda: Zigzag(1, 5, 2), "a <= b <= c"),
        (lambda: Normal(0, 0), "sigma > 0"),
        (lambda: Empirical([1, 2], [0.5]), "one belief for each"),
        (lambda: Empirical([1, 2], [0.5, 90]), "did you mean 0.9"),
        (lambda: Empirical([1, 2, 3], [0.1, 0.6, 0.4]), "(3, 0.4)"),
        (lambda: Linear(1, 3).ppf(1.5), "between 0 and 1"),
        (lambda: combine([Linear(1, 3)], [-1]), "weight"),
        (lambda: combine([]), "at least one"),
        (lambda: as_distribution("zigzg(1,2,3)"), "Did you mean zigzag"),
        (lambda: as_distribution("L(1,2,3)"), "takes 2 numbers"),
    ],
)
def test_a_bad_distribution_is_refused(make, word):
    refusal(make, word)


@pytest.mark.parametrize("distribution", FAMILIES[:5], ids=repr)
def test_a_distribution_is_read_from_its_own_text(distribution):
    assert as_distribution(repr(distribution)) == distribution
    assert as_distribution(f" {repr(distribution).upper()} ") == distribution


PIECES = ["L", "zigzag", "N", "E", "(", ")", "[", "]", ",", " ", "1", "-2.5", "1e999", "nan", "."]


@settings(derandomize=True, max_examples=500, deadline=None)
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_gives_a_distribution_or_our_error(text):
    try:
        assert math.isfinite(as_distribution(text).ppf(0.5))
    except ModelError as error:
        assert str(error)


def test_a_thin_tail_counts_in_the_mean():
    assert OnlyPpf(lambda t: 1 if t <= 0.9993 else 10_001).mean() == pytest.approx(8)


def test_a_falling_ppf_is_refused():
    refusal(lambda: solve(one_row(distribution=OnlyPpf(lambda t: 3 - 2 * t))), "xi", "falls")
