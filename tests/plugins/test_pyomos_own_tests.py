"""Pyomo's generic solver tests, from the installed Pyomo, run on the solver "uncertain".

They are the cases that Pyomo runs on its own `highs`.
"""

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.tests.solvers import test_solvers as theirs

from pyomo_uncertain.plugins.contrib import ContribSolver
from pyomo_uncertain.plugins.legacy import UncertainSolver

CLASSES = (theirs.TestDualSignConvention, theirs.TestSolvers, theirs.TestLegacySolverInterface)
# A quadratic objective takes solver=.
DO_NOT_APPLY = ("test_mutable_quadratic_objective_qp",)
# `parameterized` makes a method for each solver, and keeps the plain function as `place_as`.
CASES = {
    f"{kind.__name__}.{method.place_as.__name__}": (kind, method.place_as)
    for kind in CLASSES
    for name, method in vars(kind).items()
    if name.endswith("_highs") and method.place_as.__name__ not in DO_NOT_APPLY
}


def test_the_cases_are_found():
    assert {"TestSolvers.test_stale_vars", "TestSolvers.test_results_infeasible"} < CASES.keys()


@pytest.mark.parametrize("case", CASES)
def test_as_pyomos_highs(case, monkeypatch):
    (kind, function), entry = CASES[case], ("uncertain", ContribSolver)
    # In Pyomo 6.9 there is no such list, and every solver is asked for duals.
    monkeypatch.setattr(theirs, "dual_solvers", [entry], raising=False)
    monkeypatch.setitem(pyo.SolverFactory._cls, "uncertain_v2", UncertainSolver)
    takes_presolve = "use_presolve" in function.__code__.co_varnames
    function(kind(), *entry, *[None] * takes_presolve)
