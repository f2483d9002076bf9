"""The branch of the best solution, solved once more for its vertex and its duals."""

from dataclasses import replace

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.proof.lp import solve_once
from pyomo_uncertain.engine.search.attempt import Attempt
from pyomo_uncertain.engine.search.incumbent import Incumbent
from pyomo_uncertain.reductions.crisp import CrispForm


def polish(form: CrispForm, incumbent: Incumbent, attempt: Attempt) -> Floats | None:
    """Solve the winning branch cold, with the integers as they are, and return any duals.

    The best solution stays unless that vertex passes the check and closes the gap.
    """
    assert incumbent.x is not None
    lp, held = form.branch(incumbent.positive), form.with_sign_parts(incumbent.x)
    lower, upper = np.where(lp.integer, held, lp.lower), np.where(lp.integer, held, lp.upper)
    answer = solve_once(replace(lp, lower=lower, upper=upper), attempt)
    cost = incumbent.try_solution(answer.x, preferred=True)
    is_as_good = answer.status == "optimal" and cost <= incumbent.cost + incumbent.slack
    return answer.duals if is_as_good and not lp.integer.any() else None
