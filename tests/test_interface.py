"""The public names, which stay for ever."""

import ast
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import pyomo_uncertain

PUBLIC = """
    Distribution Empirical Linear Lognormal Normal Zigzag fit combine
    Expected Hurwicz TailValueAtRisk ValueAtRisk
    UncertainConstraint UncertainConstraintList UncertainObjective UncertainParam ModelError
    solve Result belief report sweep max_belief explain plot_distribution plot_tree
    read_model read_beliefs write_crisp bench
    maximum minimum expected quantile variance semivariance entropy distribution_of
    make_uncertain Relative Coefficient sensitivity
"""


def test_the_public_names_are_these_for_python_and_for_type_checkers():
    stub = ast.parse(Path(pyomo_uncertain.__file__).with_suffix(".pyi").read_text())
    declared = ast.literal_eval(stub.body[-1].value)
    assert sorted(pyomo_uncertain.__all__) == sorted(declared) == sorted(PUBLIC.split())


@pytest.mark.parametrize("name", PUBLIC.split())
def test_every_public_name_has_a_docstring(name):
    found = getattr(pyomo_uncertain, name)
    assert found.__doc__ and not inspect.ismodule(found)


def test_pyomos_walkers_do_not_swallow_our_error():
    assert not issubclass(pyomo_uncertain.ModelError, ValueError | TypeError | ArithmeticError)


OURS, PYOMOS = "import pyomo_uncertain", "import pyomo.environ as pyo"
LOOK = "import importlib.util; importlib.util.find_spec('pyomo.environ')"


@pytest.mark.parametrize("imports", [[OURS, PYOMOS], [PYOMOS, OURS], [OURS, LOOK, PYOMOS]])
def test_the_plug_ins_are_registered_whichever_import_comes_first(imports):
    checks = ["assert pyo.SolverFactory('uncertain').available()"]
    checks.append("assert pyo.TransformationFactory('uncertain.crisp')")
    checks.append("assert pyo.ConcreteModel().UncertainConstraint")
    assert subprocess.run([sys.executable, "-c", ";".join(imports + checks)]).returncode == 0


LINEAR_SOLVES = """
import sys
import pyomo.environ as pyo
from pyomo_uncertain import *
m = pyo.ConcreteModel()
m.x = pyo.Var(range(5), bounds=(-5, 1e5))
m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
beliefs = Linear(0.001, 0.003), Zigzag(1, 2, 4), Normal(3, 1), Lognormal(0, 0.1)
m.t = UncertainParam(range(5), distribution=dict(enumerate([*beliefs, Empirical([1, 2], [0, 1])])))
m.row = UncertainConstraint(expr=sum(m.t[i] * m.x[i] for i in m.x) <= 100, alpha=0.9)
m.goal = UncertainObjective(expr=sum((m.t[i] + i) * m.x[i] for i in m.x), sense=pyo.maximize)
for m.row.alpha, m.x[1].domain in [(0.9, pyo.Reals), (0.3, pyo.Reals), (0.3, pyo.Integers)]:
    assert solve(m).status == "optimal"
    pyo.assert_optimal_termination(pyo.SolverFactory("uncertain").solve(m))
    assert report(m) and belief(m.row) >= m.row.alpha - 1e-6
pyo.TransformationFactory("uncertain.crisp").apply_to(m)
assert "scipy" not in sys.modules
"""


def test_a_linear_solve_loads_no_scipy():
    """Pyomo would then load scipy.stats, which takes longer than all the rest of a script."""
    done = subprocess.run([sys.executable, "-c", LINEAR_SOLVES], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


AFFINE_SOLVE = """
import sys
import pyomo.environ as pyo
from pyomo_uncertain import UncertainConstraint, UncertainParam, solve
m = pyo.ConcreteModel()
m.x, m.t = pyo.Var(), UncertainParam(distribution="L(1,3)")
m.row, m.goal = UncertainConstraint(expr=m.t * m.x <= 8, alpha=0.9), pyo.Objective(expr=-m.x)
assert solve(m).status == "optimal"
pyo.assert_optimal_termination(pyo.SolverFactory("uncertain").solve(m))
assert "pyomo_uncertain.expressions.graph" not in sys.modules
"""


def test_an_affine_solve_loads_no_expression_graph():
    """With all that it imports, that would add a third to our part of a small script's time."""
    done = subprocess.run([sys.executable, "-c", AFFINE_SOLVE], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
