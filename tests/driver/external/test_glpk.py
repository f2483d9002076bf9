"""`solver=` with GLPK, of whose verdicts Pyomo reads only some."""

import shutil

import pytest
from pytest import approx

from examples.paper import example_4_1, example_4_2
from pyomo_uncertain import solve
from tests.field_models import machines, newsvendor, portfolio, standby
from tests.helpers import one_row
from tests.properties import oracle
from tests.properties.compare import assert_agrees
from tests.properties.random_models import build, random_spec

pytestmark = pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not on the PATH")


@pytest.mark.parametrize(
    ("model", "value"),
    [
        (example_4_1, -6),
        (newsvendor, 253.333333),
        (machines, 12),
        (standby, 17.871429),
        (portfolio, 0.00582585),
    ],
)
def test_glpk_gives_the_right_answer(model, value):
    result = solve(model(), solver="glpk")
    assert (result.status, result.objective) == ("optimal", approx(value))


def test_infeasible_and_unbounded_are_told_apart():
    assert solve(example_4_2(), solver="glpk").status == "unbounded"
    assert solve(one_row(side=-1), solver="glpk").status == "infeasible"


@pytest.mark.parametrize("seed", range(40))
def test_a_random_model(seed):
    spec = random_spec(seed)
    result = solve(build(spec), solver="glpk", time_limit=20)
    assert_agrees((result.status, result.objective), oracle.solve(spec), f"seed {seed}")
