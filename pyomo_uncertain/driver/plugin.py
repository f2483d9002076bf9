"""`SolverFactory("uncertain")` and `pyomo solve --solver=uncertain`.

This is a plain class of Pyomo's legacy kind, because the wrapper that pyomo.contrib.solver
generates takes no keywords of ours and keeps a time limit from one call to the next.
"""

from typing import Any

from pyomo.common.collections import Bunch
from pyomo.contrib.solver.common.factory import SolverFactory as ContribFactory
from pyomo.core import Objective, SymbolMap
from pyomo.opt import (
    OptSolver,
    Solution,
    SolutionStatus,
    SolverFactory,
    SolverResults,
    SolverStatus,
    TerminationCondition,
)

import pyomo_uncertain.transformations.reformulation  # noqa: F401 - The import registers them.
from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.driver.contrib_plugin import ContribSolver
from pyomo_uncertain.driver.loading import import_suffix
from pyomo_uncertain.driver.plugin_options import OUR_NAMES, OURS, as_layer, merged, package_version
from pyomo_uncertain.driver.result import Result
from pyomo_uncertain.driver.solve import solve_in_full
from pyomo_uncertain.engine.solution import Prices
from pyomo_uncertain.modeling.assigning import blocks_around
from pyomo_uncertain.modeling.unit_rules import register_unit_rules
from pyomo_uncertain.reading.contents import require_instance
from pyomo_uncertain.reading.model import ModelMap

_OUTCOMES = {
    "optimal": (SolverStatus.ok, TerminationCondition.optimal),
    "feasible": (SolverStatus.ok, TerminationCondition.feasible),
    "infeasible": (SolverStatus.warning, TerminationCondition.infeasible),
    "unbounded": (SolverStatus.warning, TerminationCondition.unbounded),
    "time_limit": (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    "node_limit": (SolverStatus.aborted, TerminationCondition.maxEvaluations),
    "interrupted": (SolverStatus.aborted, TerminationCondition.userInterrupt),
    "error": (SolverStatus.error, TerminationCondition.error),
}
# Pyomo passes these to every solver. They concern files, and no file is written here.
_IGNORED = ("report_timing", "keepfiles", "symbolic_solver_labels", "file_determinism", "suffixes")
# These too, but to ignore a value would be to withhold something that was asked for.
_ONLY_NONE = ("logfile", "solnfile", "solver_io", "writer_config")


class UncertainSolver:
    """`options` takes method, time_limit, node_limit, gap, warm_start and solver.

    The rest go to HiGHS, or to that solver.
    """

    name = "uncertain"

    def __init__(self, options: Any = None, **factory_keywords: Any) -> None:
        self.options = Bunch()
        self.set_options({key: factory_keywords[key] for key in OURS if key in factory_keywords})
        self.set_options(options or {})

    def __enter__(self) -> "UncertainSolver":
        return self

    def __exit__(self, *_: object) -> None:
        return None

    def available(self, exception_flag: bool = True) -> bool:
        """True: HiGHS comes with the package."""
        return True

    def license_is_valid(self) -> bool:
        """True: no licence is needed."""
        return True

    def warm_start_capable(self) -> bool:
        """False: the variables' values are not taken as a start."""
        return False

    def version(self) -> tuple[int, ...]:
        """The package's version."""
        return package_version()

    def config_block(self, init: bool = False) -> Any:
        """The settings of `pyomo solve`."""
        return OptSolver.config_block(self, init)

    def set_options(self, options: Any) -> None:
        """Take options from a mapping, or from text such as "method=branch gap=0.01"."""
        given = as_layer(options)
        for name in [name for name in self.options if OUR_NAMES.get(name, name) in given]:
            del self.options[name]
        self.options.update(given)

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        options: Any = None,
        options_string: str = "",
        **keywords: Any,
    ) -> Any:
        """Solve, and return Pyomo's SolverResults. Keywords override `options` for this call."""
        _check_keywords(keywords)
        require_instance(model)
        ours, rest = merged(self.options, options or {}, options_string, keywords)
        highs = {name: value for name, value in rest.items() if name not in _IGNORED}
        result, instance, prices = solve_in_full(model, load_solutions, highs, tee=tee, **ours)
        results = _results(model, result)
        if instance and instance.model_map:
            _count(results.problem, instance.model_map)
        has_plan = result.objective is not None
        if hasattr(model, "solutions") and (load_solutions or not has_plan):
            model.solutions.clear()  # An earlier solution must not pass for this one's.
        if has_plan and instance and instance.model_map:
            solution = _solution(model, result, instance.model_map, prices)
            symbols = _symbols(model, instance.model_map)
            if not load_solutions:
                results.solution.insert(solution)
                results._smap = symbols
            elif hasattr(model, "solutions"):  # From there, `pyomo solve` writes its results file.
                if symbols is not None:
                    model.solutions.add_symbol_map(symbols)
                model.solutions.add_solution(solution, symbols and id(symbols))
        return results


def _check_keywords(keywords: dict[str, Any]) -> None:
    for name, given in keywords.items():
        if name in _ONLY_NONE and given is not None:
            raise ArgumentError(
                f"The solver 'uncertain' got {name}={given!r}, but it runs in this process and "
                f"writes no file. Leave {name} out. For a log, pass tee=True."
            )
        if name not in (*OURS, *_IGNORED, *_ONLY_NONE, "timelimit"):
            raise ArgumentError(
                f"The solver 'uncertain' has no keyword {name}. Use one of {', '.join(OURS)}, "
                "or pass an option for HiGHS in options=."
            )


def _results(model: Any, result: Result) -> Any:
    results = SolverResults()
    solver, problem = results.solver, results.problem
    solver.name = UncertainSolver.name
    solver.status, solver.termination_condition = _OUTCOMES[result.status]
    solver.termination_message = result.message or result.status
    solver.wallclock_time = result.seconds
    solver.statistics.branch_and_bound.number_of_bounded_subproblems = result.nodes
    solver.statistics.black_box.number_of_iterations = result.iterations
    problem.name = model.name
    problem.sense = sense = next(model.component_data_objects(Objective, active=True)).sense
    best = int(sense) * float("inf") if result.objective is None else result.objective
    problem.lower_bound, problem.upper_bound = sorted((result.bound, best))
    return results


def _count(problem: Any, model_map: ModelMap) -> None:
    """The size of the user's model, without what the package adds to it."""
    variables = model_map.variables
    integers = int(model_map.program.integer[: len(variables)].sum())
    problem.number_of_objectives = 1
    problem.number_of_constraints = len(model_map.rows)
    problem.number_of_variables = len(variables)
    problem.number_of_integer_variables = integers
    problem.number_of_continuous_variables = len(variables) - integers


def _solution(model: Any, result: Result, model_map: ModelMap, prices: Prices | None) -> Any:
    solution = Solution()
    solution._cuid = False
    is_optimal = result.status == "optimal"
    solution.status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
    solution.gap = result.gap
    solution.objective[model_map.objective.name] = {"Value": result.objective}
    for name, value in result.values.items():
        solution.variable[name] = {"Value": value}
    if prices is not None and import_suffix(model, "dual") is not None:
        for row, dual in zip(model_map.rows, prices.duals.tolist(), strict=True):
            solution.constraint[row.name] = {"Dual": dual}
    if prices is not None and import_suffix(model, "rc") is not None:
        for name, cost in zip(result.values, prices.reduced_costs.tolist(), strict=True):
            solution.variable[name]["Rc"] = cost
    return solution


def _symbols(model: Any, model_map: ModelMap) -> Any:
    """None where Pyomo finds every variable by its name, as it then does in a clone too."""
    samples = {id(x.parent_component()): x for x in model_map.variables}.values()
    if all(model in blocks_around(x) for x in samples):
        return None
    symbols = SymbolMap()
    symbols.addSymbols(zip(model_map.variables, model_map.program.names.columns, strict=True))
    symbols.addSymbols((part, part.name) for part in (*model_map.rows, model_map.objective))
    return symbols


_DOC = "Linear and mixed-integer models with experts' beliefs."
# The newer factory registers with the legacy one too, and rewords the description there.
ContribFactory.register("uncertain", doc=_DOC)(ContribSolver, UncertainSolver)
SolverFactory.register("uncertain", doc=_DOC)(UncertainSolver)
register_unit_rules()
