"""Solve a program again under other scale factors, if its own have left it unanswered.

A tiny number may show a variable's unit, or may be negligible. No rule tells the two apart in every
model, so a solve that ends in doubt is repeated with the other reading.
"""

from dataclasses import replace

import numpy as np

from pyomo_uncertain.engine.affine.methods import solve_arrays
from pyomo_uncertain.engine.affine.solve import solve_by
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.engine.search.status import Status
from pyomo_uncertain.engine.search_state import Request
from pyomo_uncertain.program.check import CheckedPlan, check_plan, given_plan_scales
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.program.scaling import other_scales

# A cost below this share of its scale factor is too near the solver's absolute tolerances.
_LEAST_COST = 1e-3


def solve_lowered(
    program: LoweredProgram, settings: Settings, limits: Limits, request: Request
) -> Solution:
    """The first solution that is proved, or else that under the program's own scale factors."""
    first = solve_by(solve_arrays, program, settings, limits, request)
    if first.status != Status.ERROR:
        return first
    tried = [program.best_scales]
    for scales in other_scales(program.sizes()):
        if limits.must_halt() or any(np.array_equal(scales.columns, t.columns) for t in tried):
            continue
        tried.append(scales)
        other = solve_by(
            solve_arrays, replace(program, best_scales=scales), settings, limits, request
        )
        if _is_convincing(program, other, scales.cost):
            return other
    return first


def _is_convincing(program: LoweredProgram, found: Solution, cost_scale: float) -> bool:
    """Whether an optimum holds up without the absolute tolerances of coarser scale factors."""
    if found.status != Status.OPTIMAL or found.plan is None:
        return False
    checked = check_plan(program, found.plan, lambda at: given_plan_scales(program, at))
    return isinstance(checked, CheckedPlan) and checked.at.cost_size >= _LEAST_COST * cost_scale
