"""Random models of means, variances and entropies, in any units, agree with a conic oracle."""

from collections import Counter

import pytest

from pyomo_uncertain.reductions.outer_approximation import underestimators
from tests.properties.measures import check

ANSWERS = {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_random_models(first):
    seen = Counter(check(seed).status for seed in range(first, first + 30))
    assert seen.keys() <= ANSWERS and seen["optimal"] >= 15 and seen["unbounded"] >= 1


def test_random_models_with_cuts_in_the_incremental_form(monkeypatch):
    monkeypatch.setattr(underestimators, "_MANY_FUNCTIONS", 1)
    assert {check(seed).status for seed in range(120, 160)} <= ANSWERS


@pytest.mark.parametrize(
    ("seed", "status"),
    [
        pytest.param(229, "unbounded", id="rays that near the cone from outside"),
        pytest.param(281, "unbounded", id="a ray in variables of very different units"),
        pytest.param(493, "unbounded", id="a square that grows in a Disjunct that is not chosen"),
        pytest.param(540, "optimal", id="a kink within the tolerance of the relaxation"),
        pytest.param(562, "optimal", id="cuts with entries of very different sizes"),
        pytest.param(820, "unbounded", id="cuts with entries that HiGHS would drop"),
        pytest.param(2095, "optimal", id="a concave kink of free variables in large units"),
        pytest.param(2957, "optimal", id="a round that needs other scale factors"),
        pytest.param(4894, "optimal", id="a mean of 0 in large units"),
    ],
)
def test_a_hard_case(seed, status):
    assert check(seed).status == status
