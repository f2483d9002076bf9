"""Duals and reduced costs, for the user's own rows and variables."""

import math

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.affine.polish import polish
from pyomo_uncertain.engine.proof.certificates import NOISE
from pyomo_uncertain.engine.search.attempt import Attempt
from pyomo_uncertain.engine.search.incumbent import Incumbent
from pyomo_uncertain.engine.search.solution import DualValues
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.reductions.crisp import CrispForm, crisp_form


def dual_values_of(form: CrispForm, duals: Floats) -> DualValues:
    """The user's own prices, from the duals of the form's LP."""
    program, lp = form.program, form.lp
    reduced = lp.cost - lp.matrix.combine_rows(duals)
    reduced[np.abs(reduced) <= NOISE * abs(lp.matrix).combine_rows(np.abs(duals))] = 0.0
    rows, columns, worth = form.layout.constraints, form.layout.variables, program.as_objective(1.0)
    return DualValues(
        worth * duals[rows] * program.row_sign[rows] / program.scales.rows + 0.0,
        worth * reduced[columns] / program.scales.columns + 0.0,
        of_one_branch=len(form.concave) > 0,
    )


def branch_dual_values_at(program: LoweredProgram, plan: Floats) -> DualValues | None:
    """The prices of a plan's branch, if the plan is that branch's optimum."""
    form, attempt = crisp_form(program.scaled()), Attempt.alone()
    incumbent = Incumbent(form, attempt.settings.gap)
    cost = incumbent.try_solution(plan / form.program.scales.columns)
    if cost == math.inf or form.lp.integer.any():
        return None
    duals = polish(form, incumbent, attempt)
    is_optimal = duals is not None and incumbent.cost >= cost - 2 * incumbent.slack
    return dual_values_of(form, duals) if duals is not None and is_optimal else None
