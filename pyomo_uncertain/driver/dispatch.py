"""Solve a program by the method that is asked for. Pyomo is imported only where it is needed."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pyomo_uncertain.engine.affine.methods import solve_arrays
from pyomo_uncertain.engine.affine.solve import solve_by
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.engine.search_state import Request
from pyomo_uncertain.program.check import evaluate
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.program.standard_form import INFINITE
from pyomo_uncertain.results.result import Result, result_of


def solve_program(
    program: Program,
    settings: Settings,
    limits: Limits,
    request: Request | None = None,
    model_map: Any = None,
) -> tuple[Result, Solution]:
    """The Result, and the solution behind it. `enumerate` clones the model of the map, if any."""
    request = request or Request()
    relaxed = _without_huge_sides(program)
    if relaxed is not program:
        result, solution = solve_program(relaxed, settings, limits, request, model_map)
        if _is_also_answer_to(program, relaxed, solution):
            return result, solution
    if settings.solver is not None:
        solution = _solve_with_other(program, settings, limits, request, model_map)
        return result_of(solution, program, limits), solution
    if program.nested is not None:
        from pyomo_uncertain.engine.spatial.branch_and_bound import solve_nested
        from pyomo_uncertain.reductions.sign_patterns import no_sign_branches_error

        if settings.method == "enumerate":
            raise no_sign_branches_error(program, "Use method='auto'.")
        solution = solve_nested(program, settings, limits, request)
        return result_of(solution, program, limits), solution
    if settings.method != "enumerate":
        solution = solve_by(solve_arrays, program, settings, limits, request)
        return result_of(solution, program, limits), solution
    from pyomo_uncertain.driver.enumeration.algorithm import Enumeration
    from pyomo_uncertain.transformations.full_model import build_model

    enumeration = Enumeration(model_map or build_model(program), program)
    solution = solve_by(enumeration, program, settings, limits, request)
    return result_of(solution, program, limits, enumeration.leaves), solution


def _without_huge_sides(program: Program) -> Program:
    """A side of 1e20 or more on a variance often means no bound, and then only spoils the LP."""
    lower = np.where(program.row_lower <= -INFINITE, -np.inf, program.row_lower)
    upper = np.where(program.row_upper >= INFINITE, np.inf, program.row_upper)
    if np.array_equal(lower, program.row_lower) and np.array_equal(upper, program.row_upper):
        return program
    return replace(program, row_lower=lower, row_upper=upper)


def _is_also_answer_to(program: Program, relaxed: Program, solution: Solution) -> bool:
    """Whether the answer to a relaxation stands, since it keeps to the sides that were left out."""
    if solution.plan is None:
        return solution.status not in ("unbounded", "error")
    is_left_out = (relaxed.row_lower != program.row_lower) | (
        relaxed.row_upper != program.row_upper
    )
    return bool(np.all(evaluate(program, solution.plan).misses[is_left_out] <= 0))


def _solve_with_other(
    program: Program, settings: Settings, limits: Limits, request: Request, model_map: Any
) -> Solution:
    from pyomo_uncertain.driver.external.affine import solve_affine_externally
    from pyomo_uncertain.driver.external.nonlinear import solve_nonlinear
    from pyomo_uncertain.driver.external.running import ExternalSolver
    from pyomo_uncertain.engine.outer_approximation.loop import OuterApproximation
    from pyomo_uncertain.reductions.outer_approximation.relaxation import Relaxation

    solver = ExternalSolver(settings, limits)
    solve_affine = partial(solve_affine_externally, solver)
    if program.is_outline:
        found = solve_nonlinear(solver, model_map, program, settings, limits, request)
    elif program.nested is None:
        found = solve_affine(program, settings, limits, request)
    else:
        relaxation = Relaxation(program)
        found = OuterApproximation(
            program, relaxation, settings, limits, request, solve_affine
        ).solve()
    return replace(found, message=" ".join(filter(None, [found.message, *solver.cautions])))


def after(earlier: Solution | None, *, wants_duals: bool = False) -> Request:
    """The request of one in a series of solves of the same program at other levels."""
    if earlier is None:
        return Request(wants_duals=wants_duals, wants_basis=True)
    return Request(earlier.plan, earlier.basis, wants_duals, wants_basis=True)
