"""Solve the sign branch of the best plan once more, for its vertex and its duals."""

from dataclasses import replace

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.proof.lp import solve_once
from pyomo_uncertain.engine.search.attempt import Attempt
from pyomo_uncertain.engine.search.gaps import resolution_of
from pyomo_uncertain.engine.search.incumbent import Incumbent
from pyomo_uncertain.program.dual_values import DualValues
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.reductions.crisp import CrispForm, crisp_form


def polish(form: CrispForm, incumbent: Incumbent, attempt: Attempt) -> Floats | None:
    """Solve the incumbent's sign branch cold, with the integers fixed. Return its duals, if any.

    The incumbent stays unless the LP's vertex passes the check, and is better or closes the gap.
    """
    assert incumbent.x is not None
    lp, held = form.branch(form.signs_at(incumbent.x)), form.with_sign_parts(incumbent.x)
    lower, upper = np.where(lp.integer, held, lp.lower), np.where(lp.integer, held, lp.upper)
    answer = solve_once(replace(lp, lower=lower, upper=upper), attempt)
    cost = incumbent.offer(form.checked_plan(answer.x), preferred=True)
    is_as_good = answer.status == "optimal" and cost <= incumbent.cost + incumbent.slack
    return answer.duals if is_as_good and not lp.integer.any() else None


def branch_dual_values_at(program: LoweredProgram, plan: Floats) -> DualValues | None:
    """The dual values of a plan's sign branch, if the plan is that branch's optimum."""
    form, attempt = crisp_form(program.scaled()), Attempt.alone()
    incumbent = Incumbent(attempt.settings.gap, form.lp.least_cost, resolution_of(form.lp.cost))
    cost = incumbent.offer(form.checked_plan(plan / form.program.scales.columns))
    if incumbent.plan is None or form.lp.integer.any():
        return None
    duals = polish(form, incumbent, attempt)
    is_optimal = incumbent.cost >= cost - 2 * incumbent.slack  # One slack for each of two solves.
    return form.dual_values_of(duals) if duals is not None and is_optimal else None
