"""Call a solver through whichever of Pyomo's interfaces it has, and load its point.

The solver object is left with the options that it had, even after a failure.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import pyomo.environ as pyo
from pyomo.common.config import ConfigDict, ConfigValue
from pyomo.common.tempfiles import TempfileManager
from pyomo.contrib.solver.common.base import LegacySolverWrapper, SolverBase
from pyomo.solvers.plugins.solvers.GAMS import _GAMSSolver
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from pyomo_uncertain.driver.external.claim import Outcome
from pyomo_uncertain.driver.external.model_class import variables_in
from pyomo_uncertain.driver.external.solver_record import SolverRecord
from pyomo_uncertain.engine.search.status import Status
from pyomo_uncertain.results.loading import import_suffixes

_STATUSES = {
    **dict.fromkeys(("optimal", "globallyOptimal", "convergenceCriteriaSatisfied"), Status.OPTIMAL),
    **dict.fromkeys(("infeasible", "provenInfeasible"), Status.INFEASIBLE),
    **dict.fromkeys(("unbounded", "infeasibleOrUnbounded"), Status.UNBOUNDED),
    **dict.fromkeys(("maxIterations", "maxEvaluations", "iterationLimit"), Status.NODE_LIMIT),
    **dict.fromkeys(("userInterrupt", "resourceInterrupt", "interrupted"), Status.INTERRUPTED),
    "maxTimeLimit": Status.TIME_LIMIT,
}
_LOCAL_ENDINGS = ("locallyOptimal", "locallyInfeasible")
START_NAMES = ("warmstart_discrete_vars", "warmstart")  # A contrib solver's config has either.


@dataclass
class Call:
    """The options and keywords of one run. The options override the solver object's own."""

    options: dict[str, Any]
    keywords: dict[str, Any] = field(default_factory=dict)
    tee: bool = False
    has_start: bool = False


def is_contrib(solver: Any) -> bool:
    """Whether a solver is one of pyomo.contrib.solver, with or without the legacy wrapper."""
    return isinstance(solver, SolverBase)


def is_appsi(solver: Any) -> bool:
    """Whether a solver is one of pyomo.contrib.appsi."""
    return any(kind.__module__.startswith("pyomo.contrib.appsi.") for kind in type(solver).__mro__)


def own_options(solver: Any) -> dict[str, Any]:
    """The options that a solver object holds."""
    options = solver.config.solver_options if is_contrib(solver) else getattr(solver, "options", {})
    return dict(options.items()) if isinstance(options, Mapping) else {}


def own_config(solver: Any) -> dict[str, Any]:
    """The entries that the user has set in a solver object's `config`, such as `time_limit`."""
    config = getattr(solver, "config", None)
    if not isinstance(config, ConfigDict):
        return {}
    entries = (entry for entry in config.user_values() if isinstance(entry, ConfigValue))
    names = (entry.name() for entry in entries if entry.name() in config)
    return {name: config[name] for name in names if config[name] is not None}


def run(solver: Any, record: SolverRecord, model: Any, call: Call) -> tuple[Outcome, Any]:
    """Solve. Return the outcome, and the object that ran, which holds the native model or log."""
    files = TempfileManager.push()
    try:
        if is_contrib(solver):
            with _config_copied(solver):
                return _run_contrib(solver, record, model, call), solver
        changed: list[str] = []
        if isinstance(solver, PersistentSolver):
            if solver.has_instance():  # It must keep the user's model, so a new object runs.
                solver = type(solver)(options=own_options(solver))
            changed = ["_pyomo_model"]
        elif is_appsi(solver):  # It replaces its options, and restores them only after a success.
            call = replace(call, options=own_options(solver) | call.options)
            changed = ["config", "options"]
        elif record.has_subsolvers:  # MindtPy keeps the last call's keywords as its config.
            changed = ["config"]
        with _restoring(solver, changed):
            if isinstance(solver, PersistentSolver):
                solver.set_instance(model)
            return _run_legacy(solver, record, model, call), solver
    finally:  # A legacy interface that raises leaves its temporary files on Pyomo's stack.
        while TempfileManager.pop() is not files:
            pass


def reload(solver: Any, model: Any) -> None:
    """Have a persistent solver read the model anew: after a failure it holds only a part of it."""
    if is_appsi(solver):
        solver.set_instance(model)
    elif is_contrib(solver) and solver.is_persistent():
        with _config_copied(solver):
            solver.set_instance(model)


def _run_contrib(solver: Any, record: SolverRecord, model: Any, call: Call) -> Outcome:
    """The legacy wrapper loses the last point and the solver's model, so it is bypassed.

    If the user has overridden the wrapper's `solve`, that method is called.
    """
    options = own_options(solver) | call.options
    starts = dict.fromkeys(START_NAMES, call.has_start) if record.takes_start else {}
    for name, given in (call.keywords | starts).items():
        if name in solver.config:
            solver.config[name] = given
    is_wrapped = isinstance(solver, LegacySolverWrapper)
    if is_wrapped and getattr(solver.solve, "__func__", None) is not LegacySolverWrapper.solve:
        return _run_legacy(solver, record, model, Call(options, tee=call.tee))
    unwrapped: Any = super(LegacySolverWrapper, solver) if is_wrapped else solver
    results = unwrapped.solve(
        model,
        tee=call.tee,
        solver_options=options,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    # Ipopt's last point at a limit is not marked as feasible, though it may well be.
    ending, kind = results.termination_condition.name, results.solution_status.name
    is_last_point = ending == "iterationLimit" and kind != "noSolution"
    has_point = kind in ("optimal", "feasible") or is_last_point
    if has_point:
        loader = results.solution_loader
        loader.load_vars()
        for name, fetch in (("dual", loader.get_duals), ("rc", loader.get_reduced_costs)):
            for suffix in import_suffixes(model, name):
                with suppress(Exception):  # Each solver has its own error for missing duals.
                    suffix.update(fetch())
    return _outcome(ending, results.objective_bound, has_point, results)


def _run_legacy(solver: Any, record: SolverRecord, model: Any, call: Call) -> Outcome:
    keywords = call.keywords | ({"tee": call.tee} if record.takes_tee else {})
    if isinstance(solver, _GAMSSolver):
        keywords |= _gams_keywords(record, own_options(solver) | call.options)
    elif record.takes_keywords:
        keywords |= call.options
    elif call.options:
        keywords["options"] = call.options
    if (
        call.has_start
        and record.takes_start
        and getattr(solver, "warm_start_capable", lambda: True)()
    ):
        keywords["warmstart"] = True
    if not record.loads_itself:
        keywords["load_solutions"] = False
    results = solver.solve(model, **keywords)
    if results is None and record.loads_itself:  # MindtPy in Pyomo 6.9, on a continuous model.
        return _outcome("unknown", None, True, results)
    ending = str(results.solver.termination_condition)
    if record.loads_itself:
        has_values = any(x.value is not None for x in variables_in(model))
        has_point = has_values and ending not in ("infeasible", "error", "noSolution")
    else:
        # Some interfaces insert a solution without any values where the solver has found none.
        is_empty = len(results.solution) and record.is_listed and not results.solution(0).variable
        has_point = len(results.solution) > 0 and not (is_empty and ending != "optimal")
        if has_point:
            results.solver.status = pyo.SolverStatus.ok  # Else Pyomo refuses to load, or warns.
            model.solutions.load_from(results)
    goal, problem = next(model.component_data_objects(pyo.Objective, active=True)), results.problem
    bound = problem.lower_bound if goal.is_minimizing() else problem.upper_bound
    return _outcome(ending, bound, has_point, results)


def _gams_keywords(record: SolverRecord, options: dict[str, Any]) -> dict[str, Any]:
    """GAMS takes its limits as `option` statements, of which the last one counts."""

    def lines(*settings: Any) -> list[str]:
        keys = [key for key in options if any(setting.matches(key) for setting in settings)]
        return [f"option {key}={options.pop(key)};" for key in keys]

    first, last = lines(record.gap, record.absolute_gap, record.threads), lines(record.time_limit)
    return options | {"add_options": [*first, *(options.get("add_options") or ()), *last]}


def _outcome(ending: str, bound: Any, has_point: bool, results: Any) -> Outcome:
    status = _STATUSES.get(ending, Status.FEASIBLE)
    return Outcome(ending, status, bound, has_point, results, is_local=ending in _LOCAL_ENDINGS)


@contextmanager
def _restoring(owner: Any, names: list[str]) -> Iterator[None]:
    before = {name: getattr(owner, name, None) for name in names}
    try:
        yield
    finally:
        for name, value in before.items():
            setattr(owner, name, value)


@contextmanager
def _config_copied(solver: Any) -> Iterator[None]:
    """Let a solver run on a copy of its config. The legacy wrapper intercepts assignments to it."""
    attributes = vars(solver)
    before = {name: attributes[name] for name in ("config", "options") if name in attributes}
    config = solver.config(preserve_implicit=True)
    copies = {"config": config, "options": config.solver_options}
    attributes.update({name: copies[name] for name in before})
    try:
        yield
    finally:
        attributes.update(before)
