"""Find the solver that `solver=` means, with its names and its interface."""

import logging
import threading
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.base import LegacySolverWrapper, SolverBase
from pyomo.opt import OptSolver

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain._extras import install_command

# Pyomo's solvers redirect the process's output, and one object may be shared by a sweep's threads.
solver_lock = threading.RLock()


def name_of(given: Any) -> str:
    """The name that messages and the Result show."""
    name = given if isinstance(given, str) else getattr(given, "name", None)
    if isinstance(name, str):
        return name
    kinds = (kind.__name__ for kind in type(given).__mro__)
    return next(kind for kind in kinds if not kind.startswith("LegacySolver"))


def other_names(solver: Any) -> list[str]:
    """Pyomo's wrappers hide a solver's name in a base class, a module or an option."""
    names = [type(solver).__name__]
    for kind in type(solver).__mro__:
        if kind.__module__.startswith("pyomo."):
            names.append(f"{kind.__module__}.{kind.__name__}")
    if isinstance(solver, OptSolver):
        names.append(str(solver.options.get("solver", "")))
    return names


def usable(given: Any) -> Any:
    """The solver, if it can be run."""
    name = name_of(given)
    if isinstance(given, type):
        raise ArgumentError(f"solver is the class {given.__name__}. Give an object, or a name.")
    is_appsi = any(each.startswith("pyomo.contrib.appsi.") for each in other_names(given))
    if is_appsi and not hasattr(given, "options"):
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
            "Install it with: "
            f"{install_command('scip')}"
        )
    raise ArgumentError(f"The solver '{name}' is not available. {remedy}")


def has_new_interface(solver: Any) -> bool:
    """Whether a solver is one of pyomo.contrib.solver, without the wrapper for the older one."""
    return isinstance(solver, SolverBase) and not isinstance(solver, LegacySolverWrapper)


def _is_available(solver: Any) -> bool:
    if has_new_interface(solver):
        return bool(solver.available())
    return not hasattr(solver, "available") or bool(solver.available(exception_flag=False))
