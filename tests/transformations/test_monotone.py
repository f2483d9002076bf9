"""Nonlinear functions that are monotone on the range of their argument, though not everywhere."""

import pyomo.environ as pyo
import pytest
from pytest import approx

from pyomo_uncertain import maximum, minimum, solve
from tests.field_models import model_of
from tests.helpers import SCIP, needs_scip


@needs_scip
@pytest.mark.parametrize(
    ("row", "sense", "best"),
    [
        (lambda m: (maximum(m.x, m.y) - 10) ** 2 >= 36, pyo.maximize, 8),
        (lambda m: minimum(m.x, m.y) ** 2 >= 9, pyo.minimize, 6),
        (lambda m: minimum(m.x, m.y) * minimum(m.x, 2 * m.y) >= 9, pyo.minimize, 6),
    ],
)
def test_a_maximum_cannot_escape_to_where_its_function_turns(row, sense, best):
    m = model_of({"x": (0, 10), "y": (0, 10)})
    m.goal, m.row = pyo.Objective(expr=m.x + m.y, sense=sense), pyo.Constraint(rule=row)
    crisp = pyo.TransformationFactory("uncertain.crisp").create_using(m)
    pyo.SolverFactory(SCIP).solve(crisp, options={"display/verblevel": 0})
    assert crisp.x.value + crisp.y.value == approx(best, rel=1e-4)
    result = solve(m, solver=SCIP)
    assert (result.status, result.objective) == ("optimal", approx(best, rel=1e-4))
