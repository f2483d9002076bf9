"""Run any Pyomo solver on a crisp model of ours, and decide how much of its claim can be taken."""

import logging
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.base import LegacySolverWrapper, SolverBase

from pyomo_uncertain._errors import ArgumentError, ModelError
from pyomo_uncertain._extras import install_command
from pyomo_uncertain.engine.limits import Limits
from pyomo_uncertain.engine.settings import Settings

# Solvers are known by a part of their name. A local one proves nothing about other plans, even if
# it reports a bound. An exact one needs to report no bound for an LP.
_LOCAL = ("ipopt", "knitro", "conopt", "snopt", "minos", "bonmin", "mindtpy", "multistart", "scipy")
_EXACT = (
    "highs",
    "scip",
    "cbc",
    "glpk",
    "gurobi",
    "cplex",
    "xpress",
    "mosek",
    "baron",
    "uncertain",
)
# The name of the relative gap, for the solvers whose interface has none of its own.
_GAP_OPTIONS = {"cbc": "ratioGap", "glpk": "mipgap", "gurobi": "MIPGap", "baron": "EpsR"}
# The share of the gap that the solver may leave open. The rest is for its tolerances.
_SHARE_OF_GAP = 0.1
_CLAIMS = {
    "optimal": ("optimal", "globallyOptimal", "convergenceCriteriaSatisfied"),
    "infeasible": ("infeasible", "provenInfeasible"),
    "unbounded": ("unbounded", "infeasibleOrUnbounded"),
    "time_limit": ("maxTimeLimit",),
    "node_limit": ("maxIterations", "maxEvaluations", "iterationLimit"),
    "interrupted": ("userInterrupt", "resourceInterrupt", "interrupted"),
}
# Pyomo's solvers redirect the process's output, and one object may be shared by a sweep's threads.
_lock = threading.RLock()


@dataclass(frozen=True)
class Claim:
    """What a run has come to. `bound` is on the cost, which is minus a profit.

    `status` is one of a Result's. "unbounded" may also mean infeasible, and "feasible" only that
    the solver has ended in another way. With `has_point`, the model holds its point.
    """

    status: str
    bound: float = -math.inf
    has_point: bool = False
    words: str = ""


class OutsideSolver:
    """The solver of the settings. It is left with the options that it had."""

    def __init__(self, settings: Settings, limits: Limits) -> None:
        assert settings.solver is not None
        self._settings, self._limits = settings, limits
        given, self._options = settings.solver.given, dict(settings.solver.options)
        self._solver = _made(given) if isinstance(given, str) else given
        name = given if isinstance(given, str) else getattr(given, "name", None)
        self.name = name if isinstance(name, str) else type(given).__name__
        self._known_as = f"{self.name} {type(self._solver).__name__}".lower()
        if "scip" in self._known_as and hasattr(self._solver, "config"):
            # Pyomo reads SCIP's log from a pipe in a thread that cannot run. A full pipe hangs.
            quiet = {"display/freq": -1} if settings.tee else {"display/verblevel": 0}
            self._options = quiet | self._options
        self.is_local = self._is_one_of(_LOCAL)
        self.takes_disjunctions = self._is_one_of(("gdpopt",))
        self.gives_duals = self.is_local or not self._is_one_of(("scip",))

    def run(self, model: Any, *, is_lp: bool = False) -> Claim:
        """Solve a model that is ours to change."""
        limits = self._limits
        if limits.must_halt():
            return Claim(limits.halt or "error")
        limits.nodes += 1
        goal = next(model.component_data_objects(pyo.Objective, active=True))
        is_new = isinstance(self._solver, SolverBase) and not isinstance(
            self._solver, LegacySolverWrapper
        )
        try:
            with _lock:
                ending, bound, has_point = (self._run_new if is_new else self._run_legacy)(
                    model, goal
                )
        except ModelError:
            raise
        except Exception as error:
            return Claim("error", words=f"{self.name} failed with {type(error).__name__}: {error}")
        status = next((own for own, names in _CLAIMS.items() if ending in names), "feasible")
        words = f"{self.name} ended as '{ending}'"
        if self.is_local or ending == "locallyOptimal":
            words = f"{words}, but it searches only locally"
            status = "feasible" if status in ("optimal", "infeasible", "unbounded") else status
            return Claim(status, has_point=has_point, words=words)
        if status == "optimal" and has_point and is_lp and self._is_one_of(_EXACT):
            bound = pyo.value(goal, exception=False) if not _is_number(bound) else bound
        cost = int(goal.sense) * bound if _is_number(bound) else -math.inf
        if status in ("time_limit", "interrupted"):
            limits.halt = limits.halt or status
        return Claim(status, cost, has_point and status not in ("infeasible", "unbounded"), words)

    def _run_new(self, model: Any, goal: Any) -> tuple[str, Any, bool]:
        """The interface of pyomo.contrib.solver."""
        keywords: dict[str, Any] = {"tee": self._settings.tee, "solver_options": self._options}
        if self._limits.seconds_left < math.inf:
            keywords["time_limit"] = max(self._limits.seconds_left, 0.0)
        with self._own_gap():
            results = self._solver.solve(
                model, load_solutions=False, raise_exception_on_nonoptimal_result=False, **keywords
            )
        has_point = results.solution_status.name in ("optimal", "feasible")
        if has_point:
            results.solution_loader.load_vars()
        return results.termination_condition.name, results.objective_bound, has_point

    def _run_legacy(self, model: Any, goal: Any) -> tuple[str, Any, bool]:
        """The interface of `SolverFactory`. Some of its solvers load their point in any case."""
        keywords: dict[str, Any] = {"tee": self._settings.tee}
        options = self._gap_option() | self._options
        if options:
            keywords["options"] = options
        if self._limits.seconds_left < math.inf:
            seconds, is_shell = (
                max(self._limits.seconds_left, 0.0),
                not hasattr(self._solver, "config"),
            )
            name = "time_limit" if self._is_one_of(("gdpopt", "mindtpy")) else "timelimit"
            keywords[name] = math.ceil(seconds) if is_shell else seconds
        loads_itself = self._is_one_of(("gdpopt", "mindtpy", "multistart"))
        if not loads_itself:
            keywords["load_solutions"] = False
        with self._own_gap():
            results = self._solver.solve(model, **keywords)
        ending, has_point = str(results.solver.termination_condition), len(results.solution) > 0
        if has_point and not loads_itself:
            results.solver.status = pyo.SolverStatus.ok  # Pyomo would refuse, or warn. We check it.
            model.solutions.load_from(results)
        problem = results.problem
        bound = problem.lower_bound if goal.is_minimizing() else problem.upper_bound
        return ending, bound, has_point or (loads_itself and ending != "infeasible")

    def _gap_option(self) -> dict[str, float]:
        if hasattr(self._solver, "config"):
            return {}
        own = getattr(self._solver, "options", None) or {}
        names = (name for key, name in _GAP_OPTIONS.items() if key in self._known_as)
        return {name: _SHARE_OF_GAP * self._settings.gap for name in names if name not in own}

    @contextmanager
    def _own_gap(self) -> Iterator[None]:
        """Set the gap unless the user has, and take back all that a call leaves in the solver."""
        config = getattr(self._solver, "config", None)
        if not hasattr(config, "value"):
            yield
            return
        assert config is not None
        kept = ("tee", "time_limit", "load_solutions", "rel_gap", "mip_gap", "abs_gap")
        before = {name: config[name] for name in kept if name in config}
        own = getattr(self._solver, "options", None)
        options = dict(own.items()) if own is not None else {}
        for name in before.keys() & {"rel_gap", "mip_gap"}:
            config[name] = (
                _SHARE_OF_GAP * self._settings.gap if before[name] is None else before[name]
            )
        if before.get("abs_gap", 0) is None:
            config["abs_gap"] = 1e-3 * self._settings.gap  # A cost of 0 has no relative gap.
        try:
            yield
        finally:
            for name, value in before.items():
                self._solver.config[name] = value
            if own is not None and self._options:
                for name in set(own.keys()) - options.keys():
                    del own[name]
                for name, value in options.items():
                    own[name] = value

    def _is_one_of(self, names: tuple[str, ...]) -> bool:
        return any(name in self._known_as for name in names)


def _made(name: str) -> Any:
    with _lock, LoggingIntercept(module="pyomo", level=logging.ERROR):
        solver = pyo.SolverFactory(name)
        is_there = solver.available(exception_flag=False)
    if is_there:
        return solver
    remedy = "Install it, or give another name that pyomo.environ.SolverFactory knows."
    if "scip" in name.lower():
        remedy = (
            'SCIP runs as solver="scip_direct", in versions of Pyomo that have it. '
            "Install it with: "
            f"{install_command('scip')}"
        )
    raise ArgumentError(f"The solver '{name}' is not available. {remedy}")


def _is_number(bound: Any) -> bool:
    return isinstance(bound, int | float) and abs(bound) < 1e20
