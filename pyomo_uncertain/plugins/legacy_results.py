"""Convert a Result to Pyomo's legacy SolverResults, and to an entry of `model.solutions`."""

from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import Any

from pyomo.core import SymbolMap
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from pyomo_uncertain._gc_pause import collector_paused
from pyomo_uncertain.driver.instance import Instance
from pyomo_uncertain.modeling.ownership import blocks_around
from pyomo_uncertain.program.dual_values import DualValues
from pyomo_uncertain.reading.contents import only_objective
from pyomo_uncertain.reading.model import ModelMap
from pyomo_uncertain.results.loading import import_suffixes
from pyomo_uncertain.results.result import Result
from pyomo_uncertain.results.values import numbers_of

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


@collector_paused()
def legacy_results(
    model: Any,
    result: Result,
    instance: Instance[Any] | None,
    dual_values: DualValues | None,
    is_loaded: bool,
) -> Any:
    """Pyomo's results. They hold the solution if it is not loaded, and else the model does."""
    results, has_plan = _summary(model, result), result.objective is not None
    if hasattr(model, "solutions") and (is_loaded or not has_plan):
        model.solutions.clear()  # An earlier solution must not pass for this one's.
    if instance is None or (model_map := instance.completed_map) is None:
        return results
    problem, integers = results.problem, int(instance.program.integer.sum())
    problem.number_of_objectives = len(model_map.objectives)
    problem.number_of_constraints = len(model_map.rows)
    problem.number_of_variables = len(model_map.variables)
    problem.number_of_integer_variables = integers
    problem.number_of_continuous_variables = len(model_map.variables) - integers
    if has_plan and not is_loaded:
        _offer(results, result, model_map, dual_values)
    elif has_plan and hasattr(model, "solutions"):
        _record(result, model_map, dual_values)
    return results


def _summary(model: Any, result: Result) -> Any:
    results = SolverResults()
    solver, problem = results.solver, results.problem
    solver.name = "uncertain"
    solver.status, solver.termination_condition = _OUTCOMES[result.status]
    solver.termination_message = result.message or result.status
    solver.wallclock_time = result.seconds
    solver.statistics.branch_and_bound.number_of_bounded_subproblems = result.nodes
    solver.statistics.black_box.number_of_iterations = result.iterations
    problem.name = model.name
    problem.sense = sense = only_objective(model, is_needed=False).sense
    best = int(sense) * float("inf") if result.objective is None else result.objective
    problem.lower_bound, problem.upper_bound = sorted((result.bound, best))
    return results


def _offer(results: Any, result: Result, model_map: ModelMap, duals: DualValues | None) -> None:
    """Put the solution into the results, under the user's names, for `load_from`."""
    names = list(result.values)
    results.solution.insert(_solution(result, model_map, duals, names, attrgetter("name")))
    results._smap = None
    samples = {id(x.parent_component()): x for x in model_map.variables}.values()
    are_own = all(model_map.model in blocks_around(x) for x in samples)
    if not (are_own and all(row.active for row in model_map.rows)):  # Else the names suffice.
        results._smap = symbols = SymbolMap()
        symbols.addSymbols(zip(model_map.variables, names, strict=True))
        symbols.addSymbols((part, part.name) for part in model_map.rows + model_map.objectives)


def _record(result: Result, model_map: ModelMap, duals: DualValues | None) -> None:
    """Add the solution to the model's, from where `pyomo solve` writes its results file.

    Names take long to make and to look up, so each component goes by its id.
    """
    parts, symbols = [*model_map.variables, *model_map.rows, *model_map.objectives], SymbolMap()
    symbols.bySymbol.update(zip(map(id, parts), parts, strict=True))
    solution = _solution(result, model_map, duals, map(id, model_map.variables), id)
    model_map.model.solutions.add_symbol_map(symbols)
    model_map.model.solutions.add_solution(solution, id(symbols))


def _solution(
    result: Result,
    model_map: ModelMap,
    dual_values: DualValues | None,
    labels: Iterable[Any],
    label_of: Callable[[Any], Any],
) -> Any:
    """Pyomo's Solution. `labels` name the variables, and `label_of` the rows and the objective."""
    solution = Solution()
    solution._cuid = False
    is_optimal = result.status == "optimal"
    solution.status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
    solution.gap = result.gap
    for objective in model_map.objectives:
        solution.objective[label_of(objective)] = {"Value": result.objective}
    entries = [{"Value": value} for value in numbers_of(result.values)]
    solution.variable.update(zip(labels, entries, strict=True))
    if dual_values is not None and import_suffixes(model_map.model, "dual"):
        duals = ({"Dual": dual} for dual in dual_values.duals.tolist())
        solution.constraint.update(zip(map(label_of, model_map.rows), duals, strict=True))
    if dual_values is not None and import_suffixes(model_map.model, "rc"):
        for entry, cost in zip(entries, dual_values.reduced_costs.tolist(), strict=True):
            entry["Rc"] = cost
    return solution
