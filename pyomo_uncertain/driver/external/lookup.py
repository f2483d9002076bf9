"""Find the solver that `solver=` means, and its name."""

import logging
import threading
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.base import LegacySolverWrapper

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain._extras import install_command
from pyomo_uncertain.driver.external.interfaces import is_appsi, is_contrib

# Pyomo's solvers redirect the process's output, and one object may be shared by a sweep's threads.
solver_lock = threading.RLock()


def name_of(given: Any) -> str:
    """The name that messages and the Result show."""
    name = given if isinstance(given, str) else getattr(given, "name", None)
    if isinstance(name, str):
        return name
    kinds = (kind.__name__ for kind in type(given).__mro__)
    return next(kind for kind in kinds if not kind.startswith("LegacySolver"))


def usable(given: Any) -> Any:
    """The solver object for a name or an object. Raise ArgumentError if it cannot run."""
    name = name_of(given)
    if isinstance(given, type):
        raise ArgumentError(f"solver is the class {given.__name__}. Give an object, or a name.")
    if is_appsi(given) and not hasattr(given, "options"):
        raise ArgumentError(
            f"The solver {name} has only the APPSI interface. "
            f'Give SolverFactory("appsi_{name.lower()}"), or that name.'
        )
    with solver_lock, LoggingIntercept(module="pyomo", level=logging.ERROR):
        solver = pyo.SolverFactory(given) if isinstance(given, str) else given
        if _is_available(solver):
            return solver
    remedy = "Install it, or give another name that pyomo.environ.SolverFactory knows."
    if "scip" in name.lower():
        remedy = (
            'SCIP runs as solver="scip_direct", in versions of Pyomo that have it. '
            f"Install it with: {install_command('scip')}"
        )
    raise ArgumentError(f"The solver '{name}' is not available. {remedy}")


def _is_available(solver: Any) -> bool:
    if is_contrib(solver) and not isinstance(solver, LegacySolverWrapper):
        return bool(solver.available())
    return not hasattr(solver, "available") or bool(solver.available(exception_flag=False))
