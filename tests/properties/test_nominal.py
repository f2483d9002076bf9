"""Random nominal models after `make_uncertain` agree with twins written with our components."""

from collections import Counter

import pytest

from tests.properties.nominal import check


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("first", range(0, 200, 50))
def test_random_models(first):
    seen = Counter(map(check, range(first, first + 50)))
    assert seen.keys() == {"optimal", "infeasible"} and seen["optimal"] >= 30
