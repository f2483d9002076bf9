"""Run presolve, the simplex method and postsolve one by one, so that no basis is lost.

If the presolved LP is infeasible, HiGHS's own run drops its basis, and a Farkas ray then costs a
second, cold solve. Postsolved like an optimal one, that basis gives the ray in a few iterations.
"""

from typing import Any

import highspy
from highspy import HighsModelStatus, HighsPresolveStatus

from pyomo_uncertain.engine.highs.options import DEVEX
from pyomo_uncertain.engine.search.limits import Limits

_SETTLED = (HighsModelStatus.kOptimal, HighsModelStatus.kInfeasible)
_PRICING = "simplex_dual_edge_weight_strategy"


def run_in_stages(highs: Any, reduced: Any, limits: Limits) -> Any:
    """Do what `highs.run()` does, and return its code. `reduced` is an empty, configured HiGHS."""
    highs.presolve()
    status = highs.getModelPresolveStatus()
    if status == HighsPresolveStatus.kInfeasible:
        return highspy.HighsStatus.kOk
    if status not in (HighsPresolveStatus.kReduced, HighsPresolveStatus.kReducedToEmpty):
        return highs.run()
    reduced.passModel(highs.getPresolvedLp())
    reduced.run()
    limits.iterations += max(reduced.getInfo().simplex_iteration_count, 0)
    if limits.must_halt():
        return highspy.HighsStatus.kError
    solution, basis = reduced.getSolution(), reduced.getBasis()
    if status == HighsPresolveStatus.kReducedToEmpty:
        solution.value_valid = solution.dual_valid = basis.valid = True
    elif reduced.getModelStatus() not in _SETTLED:
        return highs.run()
    # Steepest-edge weights for a new basis would take longer than those few iterations.
    pricing = highs.getOptionValue(_PRICING)[1]
    highs.setOptionValue(_PRICING, DEVEX)
    code = highs.postsolve(solution, basis)
    highs.setOptionValue(_PRICING, pricing)
    return code if highs.getModelStatus() in _SETTLED else highs.run()
