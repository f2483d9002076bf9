"""Run any Pyomo solver on a crisp model of ours, and decide how much of its claim can be taken."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.driver.loading import import_suffix
from pyomo_uncertain.driver.outside.claim import Claim
from pyomo_uncertain.driver.outside.lookup import (
    has_new_interface,
    name_of,
    other_names,
    solver_lock,
    usable,
)
from pyomo_uncertain.engine.limits import Limits
from pyomo_uncertain.engine.settings import DEFAULT_GAP, Settings

# Solvers are known by a part of their name. A local one proves nothing about other plans, even if
# it reports a bound. An exact one needs to report no bound for an LP. A strategy calls other
# solvers, and its bounds hold only if those are global or the model is convex.
_STRATEGIES = ("gdpopt", "mindtpy", "multistart")
_CONTINUOUS = ("ipopt", "conopt", "snopt", "minos", "scipy")
_LOCAL = (*_CONTINUOUS, "knitro", "bonmin", *_STRATEGIES)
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
# The share for an absolute gap, since a cost of 0 has no relative one.
_ABSOLUTE_SHARE = 1e-3
_CLAIMS = {
    "optimal": ("optimal", "globallyOptimal", "convergenceCriteriaSatisfied"),
    "infeasible": ("infeasible", "provenInfeasible"),
    "unbounded": ("unbounded", "infeasibleOrUnbounded"),
    "time_limit": ("maxTimeLimit",),
    "node_limit": ("maxIterations", "maxEvaluations", "iterationLimit"),
    "interrupted": ("userInterrupt", "resourceInterrupt", "interrupted"),
}
_NO_INTEGERS = (
    "{} takes no integer variables, and the crisp model has some: your own, or binaries for "
    'concave terms or Disjuncts. Give a solver that takes them, such as "scip_direct".'
)


class OutsideSolver:
    """The solver of the settings. It is left with the options that it had."""

    def __init__(self, settings: Settings, limits: Limits) -> None:
        assert settings.solver is not None
        self._settings, self._limits = settings, limits
        given, self._options = settings.solver.given, dict(settings.solver.options)
        self.name, self._solver = name_of(given), usable(given)
        self._known_as = " ".join([self.name, *other_names(self._solver)]).lower()
        if "scip" in self._known_as and hasattr(self._solver, "config"):
            # Pyomo reads SCIP's log from a pipe in a thread that cannot run. A full pipe hangs.
            quiet = {"display/freq": -1} if settings.tee else {"display/verblevel": 0}
            self._options = quiet | self._options
        self.is_local = self._is_one_of(_LOCAL)
        self.takes_disjunctions = self._is_one_of(("gdpopt",))
        self.rounds_values = self._is_one_of(("cbc",))
        self.gives_duals = self.is_local or not self._is_one_of(("scip",))

    def run(self, model: Any, *, is_lp: bool = False) -> Claim:
        """Solve a model that is ours to change."""
        claim = self._run(model, is_lp)
        if self._is_one_of(_CONTINUOUS) and _has_integers(model):
            return replace(claim, remedy=_NO_INTEGERS.format(self.name))
        return claim

    def _run(self, model: Any, is_lp: bool) -> Claim:
        limits = self._limits
        if limits.must_halt():
            return Claim(limits.halt or "error")
        limits.nodes += 1
        goal = next(model.component_data_objects(pyo.Objective, active=True))
        run = self._run_new if has_new_interface(self._solver) else self._run_legacy
        try:
            with solver_lock:
                ending, bound, has_point = run(model, goal)
        except ModelError:
            raise
        except Exception as error:
            words = f"{self.name} failed with {type(error).__name__}: {error}".rstrip(".")
            return Claim(self._halt_or("error"), words=words)
        if ending == "intermediateNonInteger":  # CBC does not say which limit it was.
            words = f"{self.name} reached one of its limits before it had a plan"
            return Claim(self._halt_or("error"), words=words)
        named = (own for own, names in _CLAIMS.items() if ending in names)
        status = next(named, None) or self._halt_or("feasible")  # GLPK does not name its limit.
        words = f"{self.name} ended as '{ending}'"
        if self.is_local or ending == "locallyOptimal":
            words = f"{words}, but it searches only locally"
            status = "feasible" if status in ("optimal", "infeasible", "unbounded") else status
            return Claim(status, has_point=has_point, words=words)
        if is_lp and status != "optimal":  # Pyomo gives GLPK's latest value as its bound.
            bound = None
        elif is_lp and has_point and self._is_one_of(_EXACT):
            bound = pyo.value(goal, exception=False) if not _is_number(bound) else bound
        cost = int(goal.sense) * bound if _is_number(bound) else -math.inf
        if status == "optimal" and has_point:
            cost = max(cost, self._bound_from_gap(goal))
        if status in ("time_limit", "interrupted"):
            limits.halt = limits.halt or status
        return Claim(status, cost, has_point and status not in ("infeasible", "unbounded"), words)

    def _bound_from_gap(self, goal: Any) -> float:
        """What CBC has proved if it stops at our gap. Pyomo then reports an older bound."""
        share = _SHARE_OF_GAP * self._settings.gap
        has_options = bool(self._options or getattr(self._solver, "options", None))
        if has_options or share >= 1 or "ratioGap" not in self._gap_options():
            return -math.inf
        value = pyo.value(goal, exception=False)
        if not _is_number(value):
            return -math.inf
        return float(int(goal.sense) * value - abs(value) * share / (1 - share))

    def _halt_or(self, status: str) -> str:
        return (self._limits.halt or status) if self._limits.must_halt() else status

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
            _load_suffixes(model, results.solution_loader)
        return results.termination_condition.name, results.objective_bound, has_point

    def _run_legacy(self, model: Any, goal: Any) -> tuple[str, Any, bool]:
        """The interface of `SolverFactory`. Some of its solvers load their point in any case."""
        keywords: dict[str, Any] = {"tee": self._settings.tee}
        options = self._gap_options() | self._options
        if options:
            keywords["options"] = options
        if self._limits.seconds_left < math.inf:
            seconds = max(self._limits.seconds_left, 0.0)
            is_strategy = self._is_one_of(("gdpopt", "mindtpy"))
            wants_whole = is_strategy or not hasattr(self._solver, "config")
            name = "time_limit" if is_strategy else "timelimit"
            keywords[name] = math.ceil(seconds) if wants_whole else seconds
        loads_itself = self._is_one_of(_STRATEGIES)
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

    def _gap_options(self) -> dict[str, float]:
        """The gaps that the user has not set, under their full names or shorter ones."""
        if hasattr(self._solver, "config"):
            return {}
        gap, own = self._settings.gap, getattr(self._solver, "options", None) or {}
        names = (name for key, name in _GAP_OPTIONS.items() if key in self._known_as)
        gaps = dict.fromkeys(names, _SHARE_OF_GAP * gap)
        if self._is_one_of(("cbc",)):  # It skips gains below 1e-5, and its bound does not show it.
            gaps["increment"] = _ABSOLUTE_SHARE * min(gap, DEFAULT_GAP)
        taken = tuple(str(name).lower() for name in (*own, *self._options))
        return {name: value for name, value in gaps.items() if not name.lower().startswith(taken)}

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
            config["abs_gap"] = _ABSOLUTE_SHARE * self._settings.gap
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


def _load_suffixes(model: Any, loader: Any) -> None:
    """Fill the import suffixes, as the older interface does by itself, if the solver can."""
    for name, fetch in (("dual", loader.get_duals), ("rc", loader.get_reduced_costs)):
        if (suffix := import_suffix(model, name)) is not None:
            with suppress(PyomoException, RuntimeError):
                suffix.update(fetch())


def _has_integers(model: Any) -> bool:
    return any(x.is_integer() and not x.fixed for x in model.component_data_objects(pyo.Var))


def _is_number(bound: Any) -> bool:
    return isinstance(bound, int | float) and abs(bound) < 1e20
