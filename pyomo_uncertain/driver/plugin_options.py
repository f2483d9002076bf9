"""What both of Pyomo's solver interfaces share: the options, and the version."""

import importlib.metadata
import re
from numbers import Real
from typing import Any

from pyomo.opt import OptSolver

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.engine.highs.options import ALIASES, check_options

# The options that are arguments of `solve`. The rest go to HiGHS, or to the `solver`.
OURS = ("method", "time_limit", "node_limit", "gap", "warm_start", "solver")
OUR_NAMES = ALIASES | {"timelimit": "time_limit"}


def as_layer(options: Any) -> dict[str, Any]:
    """One layer of options under our names, so that a later layer overrides it under any name."""
    if isinstance(options, str):
        options = OptSolver._options_string_to_dict(options)
    layer: dict[str, Any] = {}
    for name in options:
        ours, given = OUR_NAMES.get(name, name), options[name]
        if isinstance(given, Real) and isinstance(layer.get(ours), Real):
            layer[ours] = min(layer[ours], given)
        elif given is not None:
            layer[ours] = given
    return layer


def merged(*layers: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The arguments of `solve` that are given, and the other options. The last layer wins."""
    chosen: dict[str, Any] = {}
    for layer in layers:
        chosen |= as_layer(layer)
    ours = {name: chosen.pop(name) for name in OURS if name in chosen}
    if _is_algorithm_of_highs(ours.get("solver")):
        chosen["solver"] = ours.pop("solver")
    return ours, chosen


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
