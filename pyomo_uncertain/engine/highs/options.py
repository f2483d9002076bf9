"""HiGHS's options: which ones a user may give, which can be trusted, and which we set."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import highspy

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.engine.search.status import Status

# HiGHS's own names for the arguments of `solve` that have to hold across many runs.
ALIASES = {"time_limit": "time_limit", "mip_rel_gap": "gap", "mip_max_nodes": "node_limit"}

# With these, HiGHS would answer another problem than the user's.
_MISLEADING = (
    "objective_bound",
    "objective_target",
    "solve_relaxation",
    "infinite_bound",
    "infinite_cost",
    "small_matrix_value",
)
# HiGHS has one status for these limits. Each leads to our status for it.
_SEARCH_LIMITS = {
    "mip_max_improving_sols": Status.INTERRUPTED,
    "mip_max_leaves": Status.NODE_LIMIT,
    "mip_max_stall_nodes": Status.NODE_LIMIT,
}
# These choose how HiGHS searches, how long, or what it prints, but not what it takes for an answer.
# Every other option, known today or not, puts HiGHS's verdict in doubt.
_HARMLESS = ("presolve", "parallel", "threads", "random_seed", "output_flag", *_SEARCH_LIMITS)
_HARMLESS_STARTS = ("log_", "mip_heuristic_", "mip_min_logging_")
_HARMLESS_END = "_iteration_limit"

# A MIP with no more nonzeros than this is solved faster than the feasibility jump heuristic runs.
_TINY = 100
# The primal simplex if the basis is feasible, as after a change of costs, and else the dual one.
SIMPLEX_BY_BASIS = 0
_PRIMAL_SIMPLEX = 4
DEVEX = 1
# On the Netlib LPs this scaling is faster than HiGHS's default.
_SCALE_BY_LARGEST = 4
# On an LP with fewer nonzeros than the first, presolve takes longer than it saves. Below the
# second, so do these rules: dependent or parallel rows and columns, and sparsifying.
SMALL, MIDDLING = 5000, 50_000
_SLOW_RULES = sum(1 << rule for rule in (10, 11, 13, 14))


@dataclass(frozen=True)
class Tuning:
    """How a HiGHS model is to be solved. None leaves an option to the user and to HiGHS."""

    independent: bool = False  # Drop our shortcuts, and user options that could change a verdict.
    presolve: bool = True  # False turns it off.
    scaling: bool = True  # False turns off that of the simplex method.
    staged: bool = False  # Run a cold LP in stages, as a large one always is. See stages.py.
    feasibility: float | None = None  # The primal feasibility tolerance.
    optimality: float | None = None  # The dual feasibility tolerance.
    primal: bool = False  # Use the primal simplex method, which suits changes of the costs.
    interior: bool = False  # Use the interior point method, with crossover, unless the user chose.
    devex: bool = False  # Devex pricing beats steepest edge where the basis is often replaced.
    most_iterations: int | None = None
    seed: int | None = None
    show_log: bool = False  # Print HiGHS's log, if the user asked for one.


PLAIN = Tuning(independent=True)
LEAST_TOLERANCE = 1e-10  # HiGHS accepts none that is smaller.
STRICT = replace(PLAIN, presolve=False, feasibility=LEAST_TOLERANCE, optimality=LEAST_TOLERANCE)


def silent_highs() -> Any:
    """A new HiGHS object that prints nothing."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    return highs


def reset_threads() -> None:
    """End HiGHS's worker threads. Once they run, a change of the option `threads` is an error."""
    silent_highs().resetThreadScheduler(True)


def check_options(options: Mapping[str, Any]) -> None:
    """Refuse the options that HiGHS would ignore, and those that ask for another problem."""
    if not options:
        return
    probe = silent_highs()
    for name, value in options.items():
        if name == "mip_abs_gap":
            raise ArgumentError(
                "options['mip_abs_gap'] would stop short of the gap. Use gap= instead."
            )
        if name in _MISLEADING:
            raise ArgumentError(
                f"options[{name!r}] would make HiGHS answer another problem than the model's. "
                "Leave it out; a target for the objective can be a constraint."
            )
        try:
            accepted = probe.setOptionValue(name, value) == highspy.HighsStatus.kOk
        except TypeError:
            accepted = False
        if not accepted:
            raise ArgumentError(
                f"HiGHS does not accept the option {name} = {value!r}. "
                "Check its name, type and range in HiGHS's list of options."
            )


def can_sway(options: Mapping[str, Any]) -> bool:
    """Whether any of the user's options could change what HiGHS accepts as an answer."""
    return not all(map(_is_harmless, options))


def search_limit_in(options: Mapping[str, Any]) -> tuple[Status, str] | None:
    """(status, message) for a search that a limit in the user's options stopped, if it has one."""
    given = [name for name in _SEARCH_LIMITS if name in options]
    if not given:
        return None
    limits = " or ".join(f"{name} = {options[name]}" for name in given)
    return _SEARCH_LIMITS[given[0]], f"HiGHS stopped at the limit of its option {limits}."


def options_for(
    tuning: Tuning, given: Mapping[str, Any], tee: bool, is_mip: bool, entries: int
) -> dict[str, Any]:
    """All the options of a HiGHS model: our defaults, then the user's, and then the tuning."""
    options: dict[str, Any] = {
        "log_to_console": False,  # The log goes through Python, where a notebook gets it.
        "output_flag": tee,
        "small_matrix_value": 1e-12,  # The least that HiGHS allows. It drops what is smaller.
    }
    if is_mip:
        options["mip_feasibility_tolerance"] = 1e-7  # As for an LP. HiGHS's own is 1e-6.
        options["mip_heuristic_run_feasibility_jump"] = entries > _TINY
    elif not tuning.independent:
        options["simplex_scale_strategy"] = _SCALE_BY_LARGEST
        if _TINY < entries < SMALL:
            options["presolve"] = "off"
        elif _TINY < entries < MIDDLING:
            options["presolve_rule_off"] = _SLOW_RULES
    for name, value in given.items():
        if _is_harmless(name) or not tuning.independent:
            options[name] = value
    if not tuning.show_log:
        options["output_flag"] = False
    chosen = {
        "presolve": None if tuning.presolve else "off",
        "simplex_scale_strategy": None if tuning.scaling else 0,
        "primal_feasibility_tolerance": tuning.feasibility,
        "mip_feasibility_tolerance": tuning.feasibility,
        "dual_feasibility_tolerance": tuning.optimality,
        "solver": "ipm" if tuning.interior and "solver" not in options else None,
        "simplex_strategy": _PRIMAL_SIMPLEX if tuning.primal else None,
        "simplex_dual_edge_weight_strategy": DEVEX if tuning.devex else None,
        "simplex_iteration_limit": tuning.most_iterations,
        "random_seed": tuning.seed,
    }
    return options | {name: value for name, value in chosen.items() if value is not None}


def _is_harmless(name: str) -> bool:
    return name in _HARMLESS or name.startswith(_HARMLESS_STARTS) or name.endswith(_HARMLESS_END)
