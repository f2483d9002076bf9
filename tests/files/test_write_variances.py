"""SCIP finds the optimum of a written variance, wherever it stands."""

import math

import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_uncertain as pu
from tests.field_models import model_of, portfolio
from tests.files.other_solvers import by_scip

pytestmark = [
    pytest.mark.parametrize("ending", ["lp", "mps"]),
    pytest.mark.filterwarnings("ignore:.*is a maximisation"),
]

# With x and y in [0, 10] and x + y >= 1, the variance v is (x + 2y)². Each case has the cost, the
# row and the least cost.
CASES = {
    "objective": (lambda x, y, v: v - 12 * x + 3, None, -33),
    "row": (lambda x, y, v: -x - 3 * y, lambda x, y, v: v <= 9, -4.5),
    "turned row": (lambda x, y, v: -x, lambda x, y, v: 2 * x - 0.5 * v >= -6, -6),
    "root in the objective": (lambda x, y, v: 2 * pyo.sqrt(v) + y + 3, None, 5),
    "root in a row": (lambda x, y, v: -x - y, lambda x, y, v: x - 2 * pyo.sqrt(v) >= -3, -3),
    "both": (lambda x, y, v: v - 12 * x, lambda x, y, v: pyo.sqrt(v) <= 2, -20),
}


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize], ids=["min", "max"])
@pytest.mark.parametrize("case", CASES)
def test_scip_finds_the_closed_form(case, sense, ending, tmp_path):
    cost, row, least = CASES[case]
    m = model_of({"x": (0, 10), "y": (0, 10)}, a="N(0,1)", b="N(0,2)")
    parts = m.x, m.y, pu.variance(m.a * m.x + m.b * m.y)
    m.some = pyo.Constraint(expr=m.x + m.y >= 1)
    m.goal = pyo.Objective(expr=int(sense) * cost(*parts), sense=sense)
    if row:
        m.risk = pyo.Constraint(expr=row(*parts))
    pu.write_crisp(m, tmp_path / f"crisp.{ending}")
    assert by_scip(tmp_path / f"crisp.{ending}") == approx(int(sense) * least, abs=1e-4)


def test_scip_finds_the_least_deviation_of_a_portfolio(ending, tmp_path):
    """Its distributions differ in shape, so the variance is a sum of several squares."""
    m = portfolio()
    m.goal.expr = 100 * pyo.sqrt(pu.variance(m.gain))
    pu.write_crisp(m, tmp_path / f"crisp.{ending}")
    assert by_scip(tmp_path / f"crisp.{ending}") == approx(100 * math.sqrt(0.00582585), rel=1e-4)
