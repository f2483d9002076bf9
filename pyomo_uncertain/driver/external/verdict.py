"""Turn another solver's claim, and our own check of its plan, into a Solution."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.driver.external.claim import Claim
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.program.metadata import Metadata

# Other solvers let a row be missed by about this share of its parts, or of 1.
THEIR_TOLERANCE = 2e-6

# A plan with its true cost, or what is wrong with it.
Checked = tuple[Floats, float] | str


def within_bounds(program: Metadata, x: Floats) -> Floats | str:
    """A point without its solver's noise, or what is wrong with it. NaN stands for no value."""
    given = np.nan_to_num(x)
    plan = np.where(program.integer, np.round(given), given).clip(program.lower, program.upper)
    is_off = np.abs(plan - x) > 10 * THEIR_TOLERANCE * (1 + np.abs(x))
    if is_off.any():
        name = program.names.columns[int(is_off.argmax())]
        return f"its {name} is outside its bounds, or not whole"
    return np.asarray(plan + 0.0)


def settled(ask: Callable[[bool], tuple[Claim, Checked]]) -> tuple[Claim, Checked]:
    """Ask with the objective. If that is unbounded or infeasible, ask without it to tell which."""
    claim, checked = ask(True)
    if claim.status != "unbounded":
        return claim, checked
    other, checked = ask(False)
    if not isinstance(checked, str):
        return claim, "it is unbounded"
    status = "error" if other.status in ("optimal", "unbounded") else other.status
    return replace(other, status=status, bound=-math.inf, has_point=False), checked


def best_of(outcomes: Iterable[tuple[Claim, Checked]]) -> tuple[Claim, Checked]:
    """The outcome for a program, from those for some parts that make it up."""
    best: tuple[Claim, Checked] = Claim("infeasible"), "it is infeasible"
    bound, cost, doubt = math.inf, math.inf, None
    for claim, checked in outcomes:
        if claim.status == "unbounded":
            return claim, checked
        if claim.status == "infeasible":
            continue
        bound = min(bound, claim.bound)
        if not isinstance(checked, str) and checked[1] < cost:
            best, cost = (claim, checked), checked[1]
        if claim.status != "optimal":
            doubt = claim, checked
        elif isinstance(checked, str):  # Its bound may still show that nothing is lost.
            best = (claim, checked) if cost == math.inf else best
    claim, checked = doubt or best
    return replace(claim, bound=bound), best[1] if cost < math.inf else checked


def verdict(
    program: Metadata,
    name: str,
    claim: Claim,
    checked: Checked,
    slack: Callable[[float], float],
    least_cost: float = 1.0,
) -> Solution:
    """Costs are the program's. `slack` says how far a bound may stay below a cost.

    The solver's tolerance on a cost is a share of that cost, or of `least_cost`.
    """
    status, words = claim.status, claim.words
    if status in ("infeasible", "unbounded"):
        bound = math.inf if status == "infeasible" else -math.inf
        return Solution(status, name, program.as_objective(bound))
    if isinstance(checked, str):
        is_halt = status in ("time_limit", "node_limit", "interrupted")
        cause = f"{words}, and {checked}" if claim.has_point else words
        message = "" if is_halt else f"No answer could be trusted: {cause}. {claim.remedy}".rstrip()
        bound = claim.bound if is_halt else -math.inf
        return Solution(
            status if is_halt else "error", name, program.as_objective(bound), message=message
        )
    plan, cost = checked
    is_sound = claim.bound <= cost + slack(cost) + 10 * THEIR_TOLERANCE * (least_cost + abs(cost))
    bound, message = min(claim.bound, cost) if is_sound else -math.inf, ""
    if status == "optimal" and cost - bound > slack(cost):
        status, words = (
            "feasible",
            f"{words}, but with no bound within the gap of this plan's true value",
        )
    if status == "error":
        message = f"No answer could be trusted: {words}."
    if status == "feasible":
        message = f"The plan is feasible, and not proved optimal: {words}."
    objective = program.as_objective(cost)
    return Solution(
        status, name, program.as_objective(bound), plan * program.scales.columns, objective, message
    )
