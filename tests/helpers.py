"""What several test folders share."""

import io
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_uncertain import Linear, ModelError, UncertainConstraint, UncertainParam
from pyomo_uncertain.arrays.linear_program import LinearProgram
from pyomo_uncertain.arrays.sparse import Matrix

METHODS = ("auto", "branch", "milp", "enumerate")
ROOT = Path(__file__).parent.parent
NETLIB = ROOT.parent / "shared" / "netlib"
needs_netlib = pytest.mark.skipif(
    not NETLIB.is_dir(), reason="the Netlib LPs are not in ../shared/netlib"
)
INFEASIBLE = ROOT.parent / "shared" / "infeasible"
INFEASIBLE_NAMES = ("box1", "ceria3d", "cplex2", "gosh", "klein2", "qual", "refinery")
needs_infeasible = pytest.mark.skipif(
    not INFEASIBLE.is_dir(), reason="Netlib's infeasible LPs are not in ../shared/infeasible"
)
SCIP = "scip_direct"
needs_scip = pytest.mark.skipif(
    SCIP not in pyo.SolverFactory, reason="this version of Pyomo has no interface scip_direct"
)


def interval(low, high):
    """The distribution whose quantiles at 0.25 and 0.75 are low and high."""
    return Linear(low - (high - low) / 2, high + (high - low) / 2)


def solve_plain(model):
    """(status, objective) from Pyomo's own interface to HiGHS."""
    options = {"mip_rel_gap": 1e-9, "mip_feasibility_tolerance": 1e-8}
    options["mip_heuristic_run_feasibility_jump"] = False  # It is most of a tiny model's time.
    results = pyo.SolverFactory("highs").solve(model, load_solutions=False, options=options)
    status = str(results.solver.termination_condition)
    goal = next(model.component_data_objects(pyo.Objective, active=True))
    if status == "infeasibleOrUnbounded":
        goal.expr = 0
        return ("unbounded" if solve_plain(model)[0] == "optimal" else "infeasible"), None
    if status != "optimal":
        return status, None
    model.solutions.load_from(results)
    return status, pyo.value(goal)


def printed(model):
    """All that pprint shows of a model."""
    stream = io.StringIO()
    model.pprint(ostream=stream)
    return stream.getvalue()


def one_row(alpha=0.9, bounds=(0, None), distribution="L(1,3)", side=10):
    """Maximise x with ξ·x <= side."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=bounds)
    m.xi = UncertainParam(distribution=distribution)
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    m.row = UncertainConstraint(expr=m.xi * m.x <= side, alpha=alpha)
    return m


def lp_of(cost, rows, upper, *, bounds=(-np.inf, np.inf), integer=False, offset=0.0):
    """Minimise cost @ x + offset with rows @ x <= upper, as arrays."""
    width, matrix = len(cost), np.array(rows, float).reshape(len(upper), len(cost))
    lower, higher = (np.full(width, end, float) for end in bounds)
    return LinearProgram(
        *(np.array(cost, float), offset, lower, higher, np.full(width, integer)),
        *(Matrix.of_dense(matrix), np.full(len(upper), -np.inf), np.array(upper, float)),
    )


def refusal(action, *words):
    """Assert that an action raises a ModelError with all these words in it."""
    with pytest.raises(ModelError) as caught:
        action()
    for word in words:
        assert word in str(caught.value)
