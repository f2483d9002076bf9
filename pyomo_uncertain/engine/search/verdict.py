"""Decide the status of a solve from its incumbent. Every route ends here."""

import math
from dataclasses import replace

from pyomo_uncertain.engine.search.incumbent import Incumbent
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.engine.search.status import Status
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.program.metadata import Metadata

REFUTED = "the bound lies above a plan that passes the check"


def proved_status(incumbent: Incumbent) -> Status | None:
    """The status that the plan and the bound prove, if any."""
    if incumbent.cost == -math.inf:
        return Status.UNBOUNDED
    if incumbent.plan is None:
        return Status.INFEASIBLE if incumbent.bound == math.inf else None
    return Status.OPTIMAL if incumbent.closes() else None


def verdict(
    program: Metadata,
    incumbent: Incumbent,
    method: str,
    limits: Limits,
    trouble: str = "",
    halt: Status | None = None,
) -> Solution:
    """The unscaled solution, in the user's sense. `unproved` explains the last two arguments."""
    status, plan = proved_status(incumbent), incumbent.plan
    solution = Solution(
        status=status or Status.ERROR,
        method=method,
        bound=program.as_objective(incumbent.reported_bound),
        plan=None if plan is None else plan.x * program.scales.columns,
        objective=None if plan is None else program.as_objective(incumbent.cost),
        dual_values=plan.dual_values if plan and status else None,
    )
    if status is not None:
        return solution
    # With another solver, an infinite bound is the sign that the solver's own was not taken.
    is_missing = incumbent.reported_bound == -math.inf and limits.settings.solver is None
    if is_missing and isinstance(program, LoweredProgram):
        from pyomo_uncertain.reductions.bound_propagation import box_bound  # Few solves need it.

        solution = replace(solution, bound=program.as_objective(box_bound(program)))
    fallback = REFUTED if incumbent.is_refuted else incumbent.rejection
    trouble = trouble or fallback or "the bound does not reach the best plan"
    return unproved(solution, limits, trouble, halt)


def unproved(
    solution: Solution, limits: Limits, trouble: str, halt: Status | None = None
) -> Solution:
    """Set the status and message of a solve that has proved nothing, because of some `trouble`.

    The status is the limit that was reached, if any: one of `limits`, or an external solver's own
    `halt`. Without one, an external solver's plan is feasible, since that solver may be local. From
    HiGHS a proof is expected, so its lack is an error.
    """
    if halt := limits.halt or halt:
        return replace(solution, status=halt, message=limits.halt_message)
    status, words = Status.ERROR, "No answer could be trusted"
    if solution.plan is not None and limits.settings.solver is not None:
        status, words = Status.FEASIBLE, "The plan is feasible, and not proved optimal"
    return replace(solution, status=status, message=f"{words}: {trouble}.", trouble=trouble)
