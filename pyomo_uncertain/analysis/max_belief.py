"""The greatest level of belief at which a model still has a solution."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from pyomo_uncertain._arrays import Bools
from pyomo_uncertain._errors import FarLevelError, ModelError
from pyomo_uncertain.driver.arguments import settings_of
from pyomo_uncertain.driver.dispatch import request_after, solve_program
from pyomo_uncertain.driver.instance import read_to_solve, sense_of
from pyomo_uncertain.engine.search.limits import Halt, Limits
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.engine.search.status import Status
from pyomo_uncertain.engine.search.verdict import unproved
from pyomo_uncertain.program.check import evaluate
from pyomo_uncertain.program.metadata import Metadata
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.results.result import Result, result_of, unsolved
from pyomo_uncertain.theory.no_value import is_in_far_tail

if TYPE_CHECKING:
    from pyomo_uncertain.reading.nonlinear_model import NonlinearModel

# Levels are multiples of 1 / _STEPS, which is about what HiGHS's tolerances can tell apart.
_STEPS = 10**7
# Within this many steps of the greatest level, the solver's tolerances decide feasibility.
_BLURRED = 100
_NONE = "No plan has a belief above 0, or the other rows clash. `explain` tells which."
_NOT_SETTLED = "the greatest level, or its best plan, is in doubt"
_NOT_PROVED = "the solver has not proved that no level is greater, or that no plan is better"


@dataclass(frozen=True)
class GreatestLevel:
    """The result of the bisection on the level."""

    alpha: float | None  # The greatest level that was found feasible.
    witness: Solution | None  # The solve at that level.
    is_sure: bool  # Whether higher levels are proved infeasible.
    trouble: str  # The cause of the last solve that ended in an error.


def max_belief(
    model: Any, *, constraints: Any = None, load_solution: bool = True, **solve_options: Any
) -> Result:
    """The Result at the greatest alpha that is feasible, to seven decimals, with that `alpha`.

    If no level is feasible, the status is infeasible and `alpha` is None. The model keeps its own
    levels. With a row "cost <= target" as `constraints`, the plan is the one that is most believed
    to meet the target. The model needs no objective. If it has one, that chooses among the plans at
    the greatest level, and otherwise the result's `objective` is 0.

    Args:
        model: What `solve` takes.
        constraints: The uncertain rows whose level is raised. By default, all of them.
        load_solution: Whether to put the plan into the model.
        **solve_options: Those of `solve`. The limits hold for the whole search.
    """
    settings = settings_of(**solve_options)
    limits = Limits(settings)
    with limits.catching_ctrl_c():
        try:
            instance = read_to_solve(model, settings, limits.check, needs_objective=False)
        except Halt:
            return unsolved(limits.halt, settings.method, sense_of(model), limits)
        instance, rows = instance.with_own_level(constraints)
        sense = instance.program.sense
        level = greatest_level(instance.program, rows, settings, limits)
        if level.alpha is None or level.witness is None:
            if level.is_sure:
                infeasible = unsolved(Status.INFEASIBLE, settings.method, -sense, limits)
                return replace(infeasible, _advice=_NONE)
            nothing = Solution(Status.ERROR, settings.method, -sense * math.inf)
            nothing = unproved(nothing, limits, level.trouble or _NOT_SETTLED)
            return result_of(nothing, instance.program, limits)
        request = request_after(level.witness, wants_duals=instance.wants_duals)
        for alpha in _just_below(level.alpha):
            program = instance.program.at_level(alpha, rows)
            result, solution = solve_program(program, settings, limits, request, instance.model_map)
            if solution.status != Status.INFEASIBLE:
                break
        is_settled = level.is_sure and solution.plan is not None
        if not is_settled and solution.status != Status.UNBOUNDED:
            if solution.plan is None:
                solution = _with_cost(level.witness, program, settings)
            trouble = _NOT_PROVED if settings.solver else solution.trouble or _NOT_SETTLED
            solution = unproved(solution, limits, trouble)
            result = result_of(solution, program, limits)
        result = instance.completed(result)
        if load_solution:
            result = instance.load(result, solution)
    return replace(result, alpha=alpha, seconds=limits.seconds, _kind="bisection")


def _just_below(alpha: float) -> list[float]:
    """A level and some lower ones. At the very limit, two solves may differ by their tolerances."""
    step = round(alpha * _STEPS)
    return [(step - back) / _STEPS for back in (0, 1, 10, _BLURRED) if back < step]


def _with_cost(witness: Solution, program: Metadata, settings: Settings) -> Solution:
    """A plan that is only known to be feasible, with its objective."""
    assert witness.plan is not None
    objective = witness.objective
    if isinstance(program, Program):
        objective = program.as_objective(evaluate(program.reduced, witness.plan).cost)
    method = witness.method if settings.solver else settings.method
    bound = program.as_objective(-math.inf)
    return Solution(witness.status, method, bound, witness.plan, objective)


def greatest_level(
    program: "Program | NonlinearModel", rows: Bools, settings: Settings, limits: Limits
) -> GreatestLevel:
    """Bisect on the level of these rows. The feasible set only shrinks as it rises."""
    question = program.only() if isinstance(program, Program) else program
    low, witness, basis, trouble = 0, None, None, ""
    high = refuted = _STEPS + 1
    while high - low > 1 and not limits.must_halt():
        step = (low + high) // 2
        asked = question.at_level(step / _STEPS, rows)
        request = replace(request_after(witness), basis=basis, wants_best=False)
        try:
            _, solution = solve_program(asked, settings, limits, request)
        except ModelError as error:
            # Monotonicity is not proved at this level, or it is 1 and a distribution is unbounded.
            is_too_far = isinstance(error, FarLevelError) and is_in_far_tail(step / _STEPS)
            if step < _STEPS and not is_too_far:
                raise
            high = refuted = step
            continue
        basis = solution.basis or basis  # An infeasible LP has one too, and it is the nearest.
        if solution.plan is not None:
            low, witness = step, solution
        else:
            high = step
            refuted = step if solution.status == Status.INFEASIBLE else refuted
            trouble = solution.trouble or trouble
    is_sure = refuted - low <= _BLURRED and not limits.must_halt()
    return GreatestLevel(low / _STEPS or None, witness, is_sure, trouble)
