"""`solve`: read the model, run a method, and put the answer back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pyomo_uncertain.driver.arguments import DefaultGap, settings_of
from pyomo_uncertain.driver.dispatch import solve_program
from pyomo_uncertain.driver.instance import Instance, read_to_solve, sense_of
from pyomo_uncertain.engine.search.limits import Halt, Limits
from pyomo_uncertain.engine.search.settings import DEFAULT_GAP
from pyomo_uncertain.engine.search_state import Request
from pyomo_uncertain.program.dual_values import DualValues
from pyomo_uncertain.results.result import Result, unsolved

if TYPE_CHECKING:
    from pyomo_uncertain.driver.cache import SolveCache

_NO_GAP_GIVEN = DefaultGap(DEFAULT_GAP)


def solve(
    model: Any,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    node_limit: int | None = None,
    gap: float = _NO_GAP_GIVEN,
    warm_start: bool = True,
    tee: bool = False,
    load_solution: bool = True,
    options: Mapping[str, Any] | None = None,
    solver: Any = None,
) -> Result:
    """Solve a Pyomo model with uncertain rows or an uncertain objective.

    Nothing in the model changes but variable values and the import suffixes `dual` and `rc`.

    Args:
        model: A ConcreteModel, an AbstractModel's instance, a Block, or what `read_model` returns.
        method: "auto", "branch", "milp", or "enumerate" for the paper's algorithm.
        time_limit: Seconds for the whole call.
        node_limit: The most subproblems to solve.
        gap: The relative gap at which a solution counts as optimal.
        warm_start: Whether a subproblem starts from an earlier one's basis, and a `solver` from
            the variables' values.
        tee: Whether to print a log.
        load_solution: Whether to put the best solution into the model.
        options: Options for HiGHS, or for the `solver`.
        solver: A Pyomo solver or its name, in place of HiGHS. The model may then be nonlinear.

    Raises:
        ModelError: For a model that the package cannot take. An infeasible or unbounded model is
            no error: see the result's `status`.
    """
    return solve_in_full(
        model,
        load_solution,
        options,
        needs_objective=True,
        method=method,
        time_limit=time_limit,
        node_limit=node_limit,
        gap=gap,
        warm_start=warm_start,
        tee=tee,
        solver=solver,
    )[0]


def solve_in_full(
    model: Any,
    load_solution: bool,
    options: Mapping[str, Any] | None,
    wants_duals: bool = False,
    cache: SolveCache | None = None,
    needs_objective: bool = False,
    warmstart: bool | None = None,
    **arguments: Any,
) -> tuple[Result, Instance[Any] | None, DualValues | None]:
    """Solve, and return the result, the instance that was read and the dual values, if any.

    `warmstart` says whether the variables' values are a MIP start. By default, they are one only
    for another solver.
    """
    settings = settings_of(options, **arguments)
    limits = Limits(settings)
    with limits.catching_ctrl_c():
        try:
            instance = read_to_solve(
                model,
                settings,
                limits.check,
                needs_objective=needs_objective,
                cache=cache.reading if cache else None,
            )
        except Halt:
            return unsolved(limits.halt, settings.method, sense_of(model), limits), None, None
        request = Request(wants_duals=wants_duals or instance.wants_duals)
        if warmstart is None:
            warmstart = settings.solver is not None and settings.warm_start
        if warmstart:
            request = replace(request, start=instance.start())
        if cache is not None:
            request = replace(request, crisp_cache=cache.form, lp_cache=cache.lp)
        result, solution = solve_program(
            instance.program, settings, limits, request, instance.model_map
        )
        result = instance.completed(result)
        if load_solution:
            result = instance.load(result, solution)
    return replace(result, seconds=limits.seconds), instance, instance.dual_values_of(solution)
