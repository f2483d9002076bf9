"""Which solvers of the table can be run here, and the models that they are tried on."""

import itertools
import logging
import os
import shutil
import warnings
from functools import cache

import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
from pyomo.common.log import LoggingIntercept
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from pyomo_uncertain import UncertainConstraint, UncertainParam

CBC = shutil.which("cbc") or pulp.PULP_CBC_CMD.pulp_cbc_path
# These three call other solvers, which their options name.
META_OPTIONS = {
    "gdpopt": {"algorithm": "LOA", "mip_solver": "appsi_highs", "nlp_solver": "ipopt"},
    "mindtpy": {"mip_solver": "appsi_highs", "nlp_solver": "ipopt"},
    "multistart": {"iterations": 2, "suppress_unbounded_warning": True},
}


def solver_named(name):
    """A new solver object. The test skips if that solver cannot run here."""
    if reason := _why_not(name):
        pytest.skip(f"{name} {reason}")
    return _made(name)


def _made(name):
    return pyo.SolverFactory(name, **({"executable": CBC} if name == "cbc" else {}))


@cache
def _why_not(name):
    """A licence that is missing or has run out shows only in a solve, so Pyomo alone makes one."""
    if name in META_OPTIONS:
        return _why_not("ipopt") and "needs Ipopt"
    if name not in pyo.SolverFactory:
        return "is not in this version of Pyomo"
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 2))
    m.row, m.goal = pyo.Constraint(expr=m.x >= 1), pyo.Objective(expr=m.x)
    with LoggingIntercept(level=logging.CRITICAL), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            if name == "cbc" and not os.access(CBC, os.X_OK):
                return "is not installed"
            solver = _made(name)
            if not solver.available(exception_flag=False):
                return "is not installed"
            if isinstance(solver, PersistentSolver):
                solver.set_instance(m)
            solver.solve(m)
        except Exception as error:
            return f"cannot run, as without a licence: {type(error).__name__}"
    return ""


def knapsack(seed, worth=1.0, *, has_sos=False):
    """A model, and its optimum by enumeration."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    weights = rng.integers(10, 100, 12)
    gains, room = worth * (weights + 10 * rng.random(12)), int(weights.sum() // 2)
    m.x, m.y = pyo.Var(range(12), within=pyo.Binary), pyo.Var(range(2), bounds=(0, 1))
    m.a = UncertainParam(distribution="L(0,2)")
    m.row = UncertainConstraint(expr=m.a * pyo.sum_product(weights, m.x) <= room, alpha=0.5)
    m.goal = pyo.Objective(expr=pyo.sum_product(gains, m.x) - m.y[0] - m.y[1], sense=pyo.maximize)
    if has_sos:
        m.one = pyo.SOSConstraint(var=m.y, sos=1)
    plans = np.array(list(itertools.product((0, 1), repeat=12)))
    return m, (plans @ gains)[plans @ weights <= room].max()


def market_split(base=1.0):
    """A model whose optimum, `base`, takes hours to find, and the plan that reaches it.

    Six equations in 50 binaries may be missed, at a cost. Any plan is feasible, and the bound is
    `base` from the start.
    """
    rng, m = np.random.default_rng(1), pyo.ConcreteModel()
    weights, planted = rng.integers(0, 100, (6, 50)), rng.integers(0, 2, 50)
    sides = (weights @ planted).tolist()
    m.x, m.miss = (
        pyo.Var(range(50), within=pyo.Binary),
        pyo.Var(range(6), (1, -1), bounds=(0, None)),
    )
    m.rows = pyo.Constraint(
        range(6),
        rule=lambda m, k: (
            pyo.sum_product(weights[k].tolist(), m.x) + m.miss[k, 1] - m.miss[k, -1] == sides[k]
        ),
    )
    m.y, m.a = pyo.Var(bounds=(0, None)), UncertainParam(distribution="L(0,2)")
    m.least = UncertainConstraint(expr=m.y >= base * m.a, alpha=0.5)
    m.goal = pyo.Objective(expr=m.y + sum(m.miss.values()))
    return m, dict(enumerate(planted.tolist()))
