import pytest

from tests.properties.edits import check_edits


@pytest.mark.parametrize("seed", range(30))
def test_one_solver_object_follows_random_edits(seed):
    assert "optimal" in check_edits(seed)
