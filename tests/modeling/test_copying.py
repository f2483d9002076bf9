import pickle

import pytest

import pyomo_uncertain as pu
from tests.helpers import one_row


def test_a_model_with_a_mean_is_cloned_and_pickled():
    m = one_row(side=14)
    m.goal.expr = pu.expected(m.xi * m.x)
    for copy in (m.clone(), pickle.loads(pickle.dumps(m))):
        assert pu.solve(copy).objective == pytest.approx(10)
    assert m.x.value is None
