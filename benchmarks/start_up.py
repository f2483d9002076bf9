"""A small script, from the start of its process to the exit. Its data are invented."""

import compileall
import subprocess
import sys
from functools import partial
from pathlib import Path

import pyomo_uncertain
from benchmarks.measure import race, show

_START = """
import pyomo.environ as pyo
m = pyo.ConcreteModel()
m.x = pyo.Var([1, 2], bounds=(0, 30))
m.profit = pyo.Objective(expr=3 * m.x[1] + 5 * m.x[2], sense=pyo.maximize)
"""
_UNCERTAIN = """
from pyomo_uncertain import Linear, UncertainConstraint, UncertainParam, solve
m.t = UncertainParam([1, 2], distribution={1: Linear(1, 3), 2: Linear(2, 4)})
m.hours = UncertainConstraint(expr=m.t[1] * m.x[1] + m.t[2] * m.x[2] <= 100, alpha=0.9)
"""
_CRISP = "m.hours = pyo.Constraint(expr=2.8 * m.x[1] + 3.8 * m.x[2] <= 100)\n"
_SCRIPTS = {
    "by hand": _CRISP + "pyo.SolverFactory('highs').solve(m)",
    "solve": _UNCERTAIN + "solve(m)",
    "plug-in": _UNCERTAIN + "pyo.SolverFactory('uncertain').solve(m)",
}


def _run(script: str) -> float:
    whole = f"{_START}{script}\nprint(m.profit())"
    return float(subprocess.check_output([sys.executable, "-c", whole]))


def small_scripts(_: Path) -> None:
    """Seconds for a whole script, against the crisp model by hand with Pyomo's `highs`."""
    compileall.compile_dir(Path(pyomo_uncertain.__file__).parent, quiet=1)  # As pip does.
    times = race({name: partial(_run, script) for name, script in _SCRIPTS.items()}, repeats=21)
    rows = [[name, seconds, seconds / times["by hand"]] for name, seconds in times.items()]
    show(["script", "seconds", "over by hand"], rows)
