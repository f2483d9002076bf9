"""Solve an LP so that every status and every bound rests on a certificate that we have checked.

A claim of HiGHS that fails its check is tried again by other routes. What none of them proves is
`unsettled`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.arrays.linear_program import ROUNDING, LinearProgram
from pyomo_uncertain.engine.highs.model import HighsModel
from pyomo_uncertain.engine.highs.options import PLAIN, STRICT, Tuning
from pyomo_uncertain.engine.proof.answer import INFEASIBLE, UNSETTLED, Answer
from pyomo_uncertain.engine.proof.certificates import DualBound
from pyomo_uncertain.engine.proof.farkas import checked_ray, find_ray
from pyomo_uncertain.engine.proof.live_lp import LiveLp
from pyomo_uncertain.engine.proof.tiny_duals import with_tiny_duals
from pyomo_uncertain.engine.search.attempt import Attempt, AttemptFailedError
from pyomo_uncertain.engine.search.gaps import allowance

# Costs are multiplied by this to bring out a reduced cost that is below HiGHS's least tolerance.
_MAGNIFIED = 2.0**16
# The fraction of the gap that one LP may leave open. The rest is for the search above it.
_SHARE_OF_GAP = 0.05
# The attempt fails after this many unsettled LPs in a row, as each has cost up to ten runs.
_PATIENCE = 6


def solve_lp(
    live: LiveLp,
    attempt: Attempt,
    cutoff: float = math.inf,
    *,
    optional: bool = False,
    checks_point: bool = True,
) -> Answer:
    """Solve from the basis at hand, or cold if the attempt says so.

    It may stop, with the status pruned, once it has proved that nothing beats the cutoff. If the
    solve is `optional`, a claim that is hard to prove is given up. Without `checks_point`, the
    bound is still proved, but `x` may be infeasible.
    """
    answer = _Proof(live, attempt, cutoff, optional, checks_point).solve()
    if answer.status != "unsettled":
        attempt.unsettled_in_a_row = 0
    elif not optional and not attempt.limits.must_halt():
        attempt.unsettled_in_a_row += 1
        if attempt.unsettled_in_a_row >= _PATIENCE:
            raise AttemptFailedError(attempt.trouble)
    return answer


def solve_once(lp: LinearProgram, attempt: Attempt) -> Answer:
    """Solve an LP that is not needed again."""
    return solve_lp(LiveLp(lp, attempt), attempt)


@dataclass(slots=True)
class _Route:
    """A HiGHS model of the LP, whose origin may be moved and whose costs may be multiplied."""

    highs: HighsModel
    origin: Floats | None = None
    magnified: float = 1.0


class _Proof:
    """One solve. `_known` is what its runs have proved so far."""

    def __init__(
        self, live: LiveLp, attempt: Attempt, cutoff: float, optional: bool, checks_point: bool
    ) -> None:
        self._live, self._lp, self._checker = live, live.lp, live.checker
        self._attempt, self._cutoff, self._optional = attempt, cutoff, optional
        self._checks_point = checks_point
        self._known, self._has_searched = UNSETTLED, False
        self._last_point: Floats | None = None

    def solve(self) -> Answer:
        highs, attempt = self._live.highs, self._attempt
        if not attempt.warm:
            highs.forget_basis()
        claim = highs.run_lp(attempt, self._cutoff if attempt.warm else math.inf)
        if claim != "unbounded" or not self._live.hides_sides:
            self._judge(claim, _Route(highs))
        if self._known.status == "unsettled":
            if not self._checks_point:  # A doubtful run's point must not count against the others.
                self._checks_point, self._last_point = True, self._known.x
                self._known = replace(self._known, x=None, cost=math.inf)
            for route in self._other_routes(claim):
                self._judge(route.highs.run_lp(attempt), route)
                if self._known.status != "unsettled" or attempt.limits.must_halt():
                    break
        return self._known

    def _other_routes(self, claim: str) -> Iterator[_Route]:
        """Other formulations and settings with which to solve the LP, the cheapest first."""
        live, lp = self._live, self._lp
        if self._attempt.limits.must_halt():
            return
        if live.is_swayed or live.hides_sides:
            live.reload_plainly()
            if claim == "unbounded":  # From such a basis, the way to the far sides is long.
                live.highs.forget_basis()
            yield _Route(live.highs)
        elif claim == "pruned":
            yield _Route(live.highs)
        if self._optional:
            return
        yield from self._refinements()
        yield _Route(self._cold(lp.without_far_sides(), PLAIN))
        yield _Route(self._cold(lp, STRICT))
        # With large values, rounding alone can exceed HiGHS's default tolerance of 1e-7.
        lenient = max(1e-7, ROUNDING * lp.largest_side())
        yield _Route(self._cold(lp, replace(PLAIN, presolve=False, feasibility=lenient)))
        yield from self._refinements()
        yield _Route(self._cold(lp, replace(STRICT, primal=True, feasibility=None)))

    def _refinements(self) -> Iterator[_Route]:
        """Iterative refinement: solve again with the origin at the last, nearly optimal point."""
        origin = self._last_point
        if origin is None:
            return
        moved = self._lp.shifted(origin)
        yield _Route(self._live.warm_copy(moved, STRICT), origin)
        sharp = replace(moved, cost=_MAGNIFIED * moved.cost)
        tuning = replace(STRICT, feasibility=None, primal=True)
        yield _Route(self._live.warm_copy(sharp, tuning), origin, _MAGNIFIED)

    def _cold(self, lp: LinearProgram, tuning: Tuning) -> HighsModel:
        return HighsModel(lp, self._attempt.settings, tuning)

    def _judge(self, claim: str, route: _Route) -> None:
        """Add what a run has proved to what is known."""
        if claim in ("optimal", "pruned"):
            self._known = self._bounded(route, has_point=claim == "optimal")
        elif claim == "infeasible":
            self._known = self._refuted(route.highs, claim) or self._known
        elif claim == "unbounded" and not self._optional:
            self._known = self._unbounded(route) or self._known
        else:
            self._known = self._refuted(route.highs, claim) or self._known
            return
        if self._known.status == "unsettled":
            self._attempt.trouble = f"HiGHS calls an LP {claim}, and no certificate bears that out"

    def _bounded(self, route: _Route, has_point: bool) -> Answer:
        known = self._known
        x, duals = route.highs.solution(with_point=has_point)
        best, cost = known.x, known.cost
        point = x if has_point else None
        if has_point and self._checks_point:
            point = self._feasible(x, route)
        if point is not None:
            own = float(self._lp.cost @ point) + self._lp.offset
            if own < cost:
                best, cost = point, own
        slack = _SHARE_OF_GAP * allowance(self._attempt.settings.gap, cost, 0.0)
        if route.magnified != 1:
            duals = duals / route.magnified
        dual_bound = self._dual_bound(route, duals, min(cost - slack, self._cutoff))
        if known.duals is not None and dual_bound.value < known.bound:
            dual_bound = DualBound(known.bound, known.rounding, known.duals, dual_bound.reduced)
        bound = cost if dual_bound.value + dual_bound.rounding >= cost else dual_bound.value
        proof = bound, best, cost, dual_bound.duals, dual_bound.rounding
        if best is not None and bound + dual_bound.rounding >= cost - slack:
            return Answer("optimal", *proof)
        return Answer("pruned" if bound >= self._cutoff else "unsettled", *proof)

    def _dual_bound(self, route: _Route, duals: Floats, target: float) -> DualBound:
        """The bound from these duals, which are refined once if it misses the target."""
        dual_bound = self._checker.dual_bound(duals, target)
        if dual_bound.value + dual_bound.rounding >= target:
            return dual_bound
        change = route.highs.dual_correction(dual_bound.reduced)
        if change is None:
            return dual_bound
        refined = self._checker.dual_bound(dual_bound.duals + change, target)
        if refined.value == -math.inf:
            restored = with_tiny_duals(self._checker, route.highs, duals, self._lp.cost)
            refined = self._checker.dual_bound(restored, target)
        return refined if refined.value > dual_bound.value else dual_bound

    def _feasible(self, x: Floats, route: _Route) -> Floats | None:
        """HiGHS's point, shifted back and refined once if need be, or None if it is infeasible."""
        point = self._checked(x, route)
        if point is not None or self._optional:
            return point
        change = route.highs.primal_correction(self._lp.matrix @ x)
        return None if change is None else self._checked(x + change, route)

    def _checked(self, x: Floats, route: _Route) -> Floats | None:
        if route.origin is not None:
            x = x + route.origin
        x = np.minimum(np.maximum(x, self._lp.lower), self._lp.upper)
        if not math.isfinite(x.sum()):
            return None
        self._last_point = x
        return x if self._checker.is_feasible(x) else None

    def _refuted(self, highs: HighsModel, claim: str) -> Answer | None:
        """Prove infeasibility. A run that ends in doubt often holds a good ray too."""
        ray = checked_ray(self._checker, highs, highs.farkas(may_solve=claim == "infeasible"))
        if ray is None:
            if self._checker.has_crossed_sides():
                return INFEASIBLE
            ray = self._searched_ray()
        return None if ray is None else replace(INFEASIBLE, duals=ray)

    def _searched_ray(self) -> Floats | None:
        """Look for a Farkas ray by routes of its own, but only once."""
        if self._optional or self._has_searched or self._attempt.limits.must_halt():
            return None
        self._has_searched = True
        return find_ray(self._lp, self._attempt)

    def _unbounded(self, route: _Route) -> Answer | None:
        """Prove unboundedness by a ray and a feasible point, or else find the LP infeasible."""
        ray = route.highs.ray()
        if ray is None or not self._checker.is_ray(ray):
            ray = self._search_ray()
        if ray is None:
            return None
        base_point = self._feasible(route.highs.solution()[0], route)
        if base_point is None:
            found = solve_once(self._lp.without_cost(), self._attempt)
            if found.x is None:
                return found if found.status == "infeasible" else None
            base_point = found.x
        return Answer("unbounded", -math.inf, base_point=base_point, ray=ray)

    def _search_ray(self) -> Floats | None:
        cone = self._lp.recession_cone()
        boxed = replace(cone, lower=cone.lower.clip(-1), upper=cone.upper.clip(None, 1))
        for tuning in (STRICT, replace(PLAIN, presolve=False), PLAIN):
            highs = self._cold(boxed, tuning)
            if highs.run_lp(self._attempt) == "optimal":
                ray = highs.solution()[0]
                change = highs.primal_correction(boxed.matrix @ ray)
                for candidate in (ray, ray if change is None else ray + change):
                    if self._checker.is_ray(candidate):
                        return candidate
        return None
