"""Choose the algorithm for a program's kind, and run it. Each is imported only when needed."""

from dataclasses import replace
from functools import partial
from typing import Any

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.affine.polish import branch_dual_values_at
from pyomo_uncertain.engine.affine.rescaling import solve_lowered
from pyomo_uncertain.engine.affine.solve import solve_by
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.engine.search.status import Status
from pyomo_uncertain.engine.search_state import Request
from pyomo_uncertain.program.dual_values import DualValues
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.program.metadata import Metadata
from pyomo_uncertain.program.nested import NestedProgram, ReducedProgram
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.reductions.huge_sides import WithoutHugeSides
from pyomo_uncertain.results.result import Result, result_of


def solve_program(
    given: Metadata,
    settings: Settings,
    limits: Limits,
    request: Request | None = None,
    model_map: Any = None,
) -> tuple[Result, Solution]:
    """Solve a program of any kind. Return the Result, and the solution behind it.

    `enumerate` clones the Pyomo model of the map, and builds one if there is no map.
    """
    program = given.reduced if isinstance(given, Program) else given
    request, leaves = request or Request(), None
    if isinstance(program, ReducedProgram) and (relaxed := WithoutHugeSides(program)).rows.any():
        # Without its sides of 1e20 or more the program is better scaled, so try that first.
        result, solution = solve_program(relaxed.program, settings, limits, request, model_map)
        if solution.plan is None and solution.status not in (Status.UNBOUNDED, Status.ERROR):
            return result, solution
        if solution.plan is not None and relaxed.admits(solution.plan):
            return result, solution
    if settings.solver is not None:
        solution = _solve_externally(program, settings, limits, request)
    elif isinstance(program, NestedProgram):
        from pyomo_uncertain.engine.spatial.branch_and_bound import solve_nested
        from pyomo_uncertain.reductions.sign_patterns import no_sign_branches_error

        if settings.method == "enumerate":
            raise no_sign_branches_error(program, "Use method='auto'.")
        solution = solve_nested(program, settings, limits, request)
    elif settings.method == "enumerate":
        from pyomo_uncertain.driver.enumeration.algorithm import Enumeration
        from pyomo_uncertain.transformations.full_model import build_model

        assert isinstance(given, Program | LoweredProgram) and isinstance(program, LoweredProgram)
        enumeration = Enumeration(model_map or build_model(given), program)
        solution = solve_by(enumeration, program, settings, limits, request)
        leaves = enumeration.leaves
    else:
        assert isinstance(program, LoweredProgram)
        solution = solve_lowered(program, settings, limits, request)
    return result_of(solution, program, limits, leaves), solution


def dual_values_at(program: ReducedProgram, plan: Floats) -> DualValues | None:
    """The dual values that go with a plan, if it is optimal and there are no integers."""
    if isinstance(program, LoweredProgram):
        return branch_dual_values_at(program, plan)
    from pyomo_uncertain.engine.spatial.branch_and_bound import nested_dual_values_at

    return nested_dual_values_at(program, plan)


def request_after(earlier: Solution | None, *, wants_duals: bool = False) -> Request:
    """A request that warm-starts from the solution of the same program at other belief levels."""
    if earlier is None:
        return Request(wants_duals=wants_duals, wants_basis=True)
    return Request(earlier.plan, earlier.basis, wants_duals, wants_basis=True)


def _solve_externally(
    program: Metadata, settings: Settings, limits: Limits, request: Request
) -> Solution:
    from pyomo_uncertain.driver.external.affine import solve_affine_externally
    from pyomo_uncertain.driver.external.nonlinear import solve_nonlinear
    from pyomo_uncertain.driver.external.running import ExternalSolver
    from pyomo_uncertain.engine.outer_approximation.loop import OuterApproximation
    from pyomo_uncertain.reading.nonlinear_model import NonlinearModel
    from pyomo_uncertain.reductions.outer_approximation.relaxation import Relaxation

    solver = ExternalSolver(settings, limits)
    solve_affine = partial(solve_affine_externally, solver)
    if isinstance(program, LoweredProgram):
        found = solve_affine(program, settings, limits, request)
    elif isinstance(program, NestedProgram):
        relaxation = Relaxation(program)
        found = OuterApproximation(relaxation, settings, limits, request, solve_affine).solve()
    else:
        assert isinstance(program, NonlinearModel)
        found = solve_nonlinear(solver, program, request)
    return replace(found, message=" ".join(filter(None, [found.message, *solver.cautions])))
