"""What both of Pyomo's solver interfaces share: the options, and the version."""

import importlib.metadata
import re
from numbers import Real
from typing import Any

from pyomo.opt import OptSolver

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.engine.highs.options import ALIASES, check_options
from pyomo_uncertain.engine.search.settings import METHODS

# The options that are arguments of the solve. The rest go to HiGHS, or to the `solver`.
OURS = ("method", "time_limit", "node_limit", "gap", "warm_start", "warmstart", "solver")
OUR_NAMES = ALIASES | {"timelimit": "time_limit"}
# With `solver=`, these two are options of that solver: the first of CPLEX, the second of HiGHS.
_THEIRS = ("timelimit", "mip_max_nodes")


def as_dict(options: Any) -> dict[str, Any]:
    """Options from a mapping, or from text such as "gap=0.01", less those that are None."""
    if isinstance(options, str):
        options = OptSolver._options_string_to_dict(options)
    return {name: options[name] for name in options if options[name] is not None}


def merged(*layers: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The arguments of the solve that are given, and the other options. The last layer wins."""
    given = [as_dict(layer) for layer in layers]
    solver = next((layer["solver"] for layer in reversed(given) if "solver" in layer), None)
    has_solver = solver is not None and not _is_algorithm_of_highs(solver)
    chosen: dict[str, Any] = {}
    for layer in given:
        renewed = {OUR_NAMES.get(name, name) for name in layer}
        chosen = {
            name: old for name, old in chosen.items() if OUR_NAMES.get(name, name) not in renewed
        }
        chosen |= _under_our_names(layer, _THEIRS if has_solver else ())
    ours = {name: chosen.pop(name) for name in OURS if name in chosen}
    if solver is not None and not has_solver:
        chosen["solver"] = ours.pop("solver")
    if has_solver and ours.get("method", "auto") not in METHODS:  # Gurobi has a `method` too.
        chosen["method"] = ours.pop("method")
    return ours, chosen


def _under_our_names(layer: dict[str, Any], theirs: tuple[str, ...]) -> dict[str, Any]:
    """Rename aliases, except `theirs`. Of two values for one limit, the smaller applies."""
    renamed: dict[str, Any] = {}
    for name, given in layer.items():
        ours = name if name in theirs else OUR_NAMES.get(name, name)
        is_twice = isinstance(given, Real) and isinstance(renamed.get(ours), Real)
        renamed[ours] = min(renamed[ours], given) if is_twice else given
    return renamed


def _is_algorithm_of_highs(solver: Any) -> bool:
    """HiGHS has an option `solver` too, with values such as "ipm" and "simplex"."""
    if not isinstance(solver, str):
        return False
    try:
        check_options({"solver": solver})
    except ArgumentError:
        return False
    return True


def package_version() -> tuple[int, ...]:
    """The version, in the form that Pyomo's solvers give."""
    return tuple(map(int, re.findall(r"\d+", importlib.metadata.version("pyomo-uncertain"))))
