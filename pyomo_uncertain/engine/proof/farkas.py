"""Find a Farkas ray for an LP that HiGHS calls infeasible or cannot settle.

Presolve leaves no ray, and a run's own ray may fail the check. Which other route is fast depends on
the LP, so they are tried from the cheapest on. Only a ray that passes the check is returned.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.arrays.linear_program import LinearProgram
from pyomo_uncertain.engine.highs.model import HighsModel
from pyomo_uncertain.engine.highs.options import PLAIN, STRICT, Tuning
from pyomo_uncertain.engine.proof.certificates import Checker
from pyomo_uncertain.engine.proof.tiny_duals import with_tiny_duals
from pyomo_uncertain.engine.search.attempt import Attempt

# Runs take turns of so many iterations. A run that is still going after all its turns may be
# cycling.
_TURN, _TURNS_FOR_A_ROW = 2000, 0.01
_WITHOUT_PRESOLVE = Tuning(presolve=False, devex=True)


def checked_ray(checker: Checker, highs: HighsModel, multipliers: Floats | None) -> Floats | None:
    """These multipliers from a run if they refute the LP, after a step of refinement if need be."""
    if multipliers is None or checker.refutes(multipliers):
        return multipliers
    change = highs.dual_correction(checker.residuals(multipliers))
    if change is not None and checker.refutes(multipliers + change):
        return multipliers + change
    restored = with_tiny_duals(checker, highs, multipliers, 0.0)
    return restored if restored is not multipliers and checker.refutes(restored) else None


def find_ray(lp: LinearProgram, attempt: Attempt) -> Floats | None:
    """A Farkas ray, or None if no route gives one."""
    rays = itertools.chain(_by_propagation(lp, attempt), _by_simplex(lp, attempt))
    return next((ray for ray in rays if ray is not None), None)


def _by_propagation(lp: LinearProgram, attempt: Attempt) -> Iterator[Floats]:
    """Solve only the rows by which bound propagation reaches a contradiction, if it does."""
    from pyomo_uncertain.reductions.bound_propagation import contradicting_rows  # Seldom needed.

    rows = contradicting_rows(lp)
    if not len(rows):
        return
    part, found = lp.only_rows(rows).without_cost(), np.zeros(len(lp.row_lower))
    highs = HighsModel(part, attempt.settings, _WITHOUT_PRESOLVE)
    highs.run_lp(attempt)
    if (ray := checked_ray(Checker(part), highs, highs.farkas())) is not None:
        found[rows] = ray
        yield found


def _by_simplex(lp: LinearProgram, attempt: Attempt) -> Iterator[Floats | None]:
    """Run the LP in stages, and then let three runs without presolve take turns.

    Without its cost, one LP is refuted ten times faster, and another is so degenerate that it
    stalls. The duals of the elastic LP, which minimises the violation, are a Farkas ray too.
    """
    checker = Checker(lp)

    def model(of: LinearProgram, tuning: Tuning) -> HighsModel:
        return HighsModel(of, attempt.settings, tuning)

    staged = model(lp, replace(PLAIN, staged=True))
    if staged.run_lp(attempt) == "optimal" and checker.is_feasible(staged.solution()[0]):
        return
    yield checked_ray(checker, staged, staged.farkas())
    with_slacks = lp.without_far_sides().elastic()
    elastic, plain = (model(each, _WITHOUT_PRESOLVE) for each in (with_slacks, lp.without_cost()))
    running = [plain, elastic, *([model(lp, _WITHOUT_PRESOLVE)] if lp.cost.any() else [])]
    for _ in range(10 + int(_TURNS_FOR_A_ROW * len(lp.row_lower))):
        for highs in list(running):
            if highs.run_lp(attempt, most_iterations=_TURN) != "unfinished":
                running.remove(highs)
                ray = highs.solution()[1] if highs is elastic else highs.farkas()
                yield checked_ray(checker, highs, ray)
    for tuning in (PLAIN, STRICT):
        if (elastic := model(with_slacks, tuning)).run_lp(attempt) == "optimal":
            yield checked_ray(checker, elastic, elastic.solution()[1])
