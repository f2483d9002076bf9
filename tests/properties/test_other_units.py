"""The answer does not depend on the user's units, nor on 1e9 in place of no bound."""

from collections import Counter

import pytest

from pyomo_uncertain import solve
from tests.helpers import METHODS
from tests.properties import oracle
from tests.properties.compare import assert_agrees
from tests.properties.other_units import compare, disguised, in_units
from tests.properties.random_models import build, random_spec


@pytest.mark.parametrize("first", range(0, 120, 40))
def test_disguised_models_agree_with_the_oracle_on_their_twins(first):
    seen = sum(map(compare, range(first, first + 40)), Counter())
    assert seen["unanswered"] == 0
    assert min(seen[kind] for kind in ("optimal", "infeasible", "stopped by a far bound")) >= 2
    assert seen["with integers"] >= 10


@pytest.mark.parametrize("seed", range(900, 990, 3))
def test_a_mixed_integer_model_counted_in_small_change(seed):
    spec, unit = random_spec(seed), 10.0 ** (6 + seed // 3 % 3)
    columns = [1 if whole else unit for whole in spec.integer]
    small = in_units(spec, columns, [unit] * len(spec.rows), unit, [1] * len(spec.distributions))
    result = solve(build(small), method=METHODS[(0, 1, 3)[seed // 9 % 3]])
    found = result.status, result.objective and result.objective / unit
    assert_agrees(found, oracle.solve(spec), f"unit {unit}")


@pytest.mark.parametrize("seed", [517, 101032, 101764, 101872])
def test_a_big_m_of_1e10_excuses_no_missed_row_and_no_crawl(seed):
    assert compare(seed)["unanswered"] == 0


@pytest.mark.parametrize("seed", [135, 331])
def test_a_concave_model_may_end_at_a_bound_of_1e15(seed):
    twin = disguised(seed).twin
    ones = [[1] * len(part) for part in (twin.bounds, twin.rows, twin.distributions)]
    spec = in_units(twin, ones[0], ones[1], 1, ones[2], far=1e15)
    assert solve(build(spec)).objective == pytest.approx(1e15 * oracle.growth(twin))
