"""Random nested models under every criterion agree with brute force along the path."""

import pytest

from tests.properties.nested import check


@pytest.mark.parametrize("seed", range(60))
def test_a_random_nested_model(seed):
    assert check(seed, method=("auto", "branch", "milp")[seed % 3]) in ("optimal", "infeasible")


def test_boxes_close_at_an_optimum_of_zero():
    assert check(86, method="milp") == "optimal"
