"""The solver "uncertain" of Pyomo's newer interface, pyomo.contrib.solver."""

import io
from contextlib import ExitStack
from datetime import datetime, timezone
from functools import cached_property
from typing import Any

from pyomo.common.config import ConfigValue
from pyomo.common.tee import TeeStream, capture_output
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import BranchAndBoundConfig
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError
from pyomo.core.staleflag import StaleFlagManager

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.driver.instance import BRANCH_DUALS
from pyomo_uncertain.driver.solve import solve_in_full
from pyomo_uncertain.plugins.cache import ModelCache
from pyomo_uncertain.plugins.contrib_loader import Loader
from pyomo_uncertain.plugins.options import merged, package_version
from pyomo_uncertain.program.dual_values import DualValues
from pyomo_uncertain.results.result import Result

_ENDINGS = {
    "optimal": TerminationCondition.convergenceCriteriaSatisfied,
    "feasible": TerminationCondition.unknown,  # Pyomo has none for a plan that is not proved best.
    "infeasible": TerminationCondition.provenInfeasible,
    "unbounded": TerminationCondition.unbounded,
    "time_limit": TerminationCondition.maxTimeLimit,
    "node_limit": TerminationCondition.iterationLimit,
    "interrupted": TerminationCondition.interrupted,
    "error": TerminationCondition.error,
}
_ADDED = ("method", "node_limit", "warm_start", "solver")
# Pyomo's `highs` has this name for what the legacy interface calls `warmstart`.
_MIP_START = "warmstart_discrete_vars"
_OTHER_NAMES = {"timelimit": "time_limit", "gap": "rel_gap", "warmstart": _MIP_START}


def _config() -> Any:
    config = BranchAndBoundConfig()
    for name in _ADDED:
        config.declare(name, ConfigValue(description="As in pyomo_uncertain.solve."))
    config.declare(_MIP_START, ConfigValue(description="Whether the values are a MIP start."))
    return config


class ContribSolver(SolverBase):
    """Its config has Pyomo's entries, and method, node_limit, warm_start and solver.

    One object keeps what it has read and solved, and so solves a changed model faster.
    """

    CONFIG = _config()

    def __init__(self, name: str = "uncertain", **keywords: Any) -> None:
        super().__init__(name=name, **self._entries(keywords))

    @cached_property
    def _cache(self) -> ModelCache:
        return ModelCache()

    def available(self) -> Any:
        """HiGHS comes with the package, and needs no licence."""
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        """The package's version."""
        return package_version()

    def solve(self, model: Any, **keywords: Any) -> Any:
        """Solve, and return Pyomo's Results. Keywords override `config` for this call."""
        started, entries = datetime.now(timezone.utc), self._entries(keywords)
        config = self.config(value=entries, preserve_implicit=True)
        # The call's keywords are merged again last, so that they override any alias in `config`.
        ours, options = merged(*_layers(config), *_layers(self.CONFIG(value=entries)))
        StaleFlagManager.mark_all_as_stale()
        log, timer = io.StringIO(), config.timer or HierarchicalTimer()
        with ExitStack() as stack:
            timer.start("solve")
            stack.callback(timer.stop, "solve")
            cache = stack.enter_context(self._cache.lending(model))
            if config.tee:
                stack.enter_context(capture_output(TeeStream(log, *config.tee), capture_fd=True))
            result, instance, dual_values = solve_in_full(
                model, False, options, wants_duals=True, cache=cache, tee=bool(config.tee), **ours
            )
        results = _results(result, dual_values)
        model_map = instance.completed_map if instance else None
        results.solution_loader = Loader(result, model_map, dual_values)
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config, results.solver_log = config, log.getvalue()
        results.timing_info.start_timestamp, results.timing_info.timer = started, timer
        if config.raise_exception_on_nonoptimal_result and result.status != "optimal":
            raise NoOptimalSolutionError(
                f"The solve ended with the status '{result.status}'. {result.message}".strip()
                + " To get its Results, pass raise_exception_on_nonoptimal_result=False."
            )
        if config.load_solutions:
            if result.objective is None:
                raise NoFeasibleSolutionError
            results.solution_loader.load_solution()
        return results

    def _entries(self, keywords: dict[str, Any]) -> dict[str, Any]:
        entries = {_OTHER_NAMES.get(name, name): given for name, given in keywords.items()}
        unknown = entries.keys() - set(self.CONFIG)
        if unknown:
            raise ArgumentError(
                f"The solver 'uncertain' has no keyword {min(unknown)}. Use one of "
                f"{', '.join(self.CONFIG)}, or pass an option for HiGHS in solver_options=."
            )
        return entries


def _layers(config: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """A config's free options, and then the entries that override them."""
    if config.abs_gap is not None:
        raise ArgumentError(
            "The solver 'uncertain' has no abs_gap. Give rel_gap, which is absolute where the "
            "objective lies between -1 and 1."
        )
    named = {name: config[name] for name in (*_ADDED, "time_limit", "threads")}
    named |= {"gap": config.rel_gap, "warmstart": config[_MIP_START]}
    return dict(config.solver_options.items()), named


def _results(result: Result, dual_values: DualValues | None) -> Any:
    results = Results()
    results.termination_condition = _ENDINGS[result.status]
    if result.objective is not None:
        is_optimal = result.status == "optimal"
        results.solution_status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
    if result._objective_name:  # It is empty for a model without an objective.
        results.incumbent_objective, results.objective_bound = result.objective, result.bound
    results.timing_info.wall_time = result.seconds
    if "iteration_count" in results:  # Only Pyomo 6.9 has it.
        results.iteration_count = result.iterations
    extra = results.extra_info
    extra.method, extra.nodes, extra.iterations = result.method, result.nodes, result.iterations
    extra.message = result.message
    if not result.message and dual_values and dual_values.of_one_branch:
        extra.message = BRANCH_DUALS
    return results
