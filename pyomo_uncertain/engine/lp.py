"""Solve an LP so that every status and every bound rests on a certificate that we have checked.

The LP lives in HiGHS, where it can be changed and solved again, and in arrays of our own, against
which the certificates are checked. A claim that fails its check is tried again by other routes.
What none of them proves is `unsettled`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.engine.answer import INFEASIBLE, UNSETTLED, Answer, allowance
from pyomo_uncertain.engine.certificates import Checker, Floor
from pyomo_uncertain.engine.highs.model import Basis, HighsModel
from pyomo_uncertain.engine.highs.options import Tuning, can_sway
from pyomo_uncertain.engine.job import Job
from pyomo_uncertain.program.linear import FAR, ROUNDING, LinearProgram, near_sides

_PLAIN = Tuning(independent=True)
_STRICT = Tuning(independent=True, presolve=False, feasibility=1e-10, optimality=1e-10)
# Costs are multiplied by this to bring out a reduced cost that is below HiGHS's least tolerance.
_MAGNIFIED = 2.0**16
# The share of the gap that one LP may leave open.
_SHARE_OF_GAP = 0.05


@dataclass(frozen=True, slots=True)
class _Route:
    """A HiGHS model of the LP, whose origin is moved and whose costs are multiplied."""

    highs: HighsModel
    origin: Floats | None = None
    magnified: float = 1.0


class LpSolver:
    """An LP that can be changed and solved again. Its integers count as continuous.

    HiGHS first gets it without its far sides, such as 1e9 for "no bound": a vertex out there has
    lost most of its digits. An `optional` solver does work that the search can do without, so it
    tries no other routes.
    """

    def __init__(
        self, lp: LinearProgram, job: Job, tuning: Tuning = Tuning(), *, optional: bool = False
    ) -> None:
        self.lp = lp = lp.relaxed().copy()
        self._job, self._optional = job, optional
        self._checker = Checker(lp)
        self._tuning = replace(_STRICT, primal=tuning.primal) if job.careful else tuning
        self._hides_far_sides = True
        self._highs = HighsModel(lp.without_far_sides(), job, self._tuning)
        self._last_point: Floats | None = None

    def solve(self, cutoff: float = math.inf) -> Answer:
        """Solve from the basis at hand, or cold if the job says so.

        It may stop, with the status pruned, once it has proved that nothing beats the cutoff.
        """
        if not self._job.warm:
            self._highs.forget_basis()
        self._last_point = None
        claim = self._highs.run_lp(cutoff if self._job.warm else math.inf)
        answer = UNSETTLED
        if claim != "unbounded" or not self._is_hiding():
            answer = self._judge(claim, _Route(self._highs), cutoff, answer)
        if answer.status != "unsettled":
            return answer
        for route in self._other_routes(claim):
            if self._job.must_halt():
                break
            answer = self._judge(route.highs.run_lp(), route, cutoff, answer)
            if answer.status != "unsettled":
                break
        return answer

    def basis(self) -> Basis | None:
        """The current basis, if there is one and the job can use it."""
        return self._highs.basis() if self._job.warm else None

    def start_from(self, basis: Basis | None) -> None:
        """Start the next solve from a basis with the same columns."""
        self._highs.start_from(basis)

    def add_rows(self, matrix: csr_array, upper: Floats) -> None:
        """Add the rows matrix @ x <= upper."""
        lower = np.full(len(upper), -np.inf)
        self.lp = self.lp.with_rows(matrix, lower, upper)
        self._checker = Checker(self.lp)
        self._highs.add_rows(matrix, *self._shown(lower, upper))

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        """Change the bounds of these columns."""
        self.lp.lower[columns], self.lp.upper[columns] = lower, upper
        self._highs.set_bounds(columns, *self._shown(lower, upper))

    def set_bound(self, column: int, lower: float, upper: float) -> None:
        """Change the bounds of one column."""
        self.lp.lower[column], self.lp.upper[column] = lower, upper
        self._highs.set_bound(column, *self._shown_pair(lower, upper))

    def set_sides(self, row: int, lower: float, upper: float) -> None:
        """Change the two sides of a row."""
        self.lp.row_lower[row], self.lp.row_upper[row] = lower, upper
        self._highs.set_sides(row, *self._shown_pair(lower, upper))

    def set_entry(self, row: int, column: int, value: float) -> None:
        """Change one of the stored entries of the matrix."""
        matrix = self.lp.matrix
        start, stop = matrix.indptr[row], matrix.indptr[row + 1]
        matrix.data[start + matrix.indices[start:stop].tolist().index(column)] = value
        self._highs.set_entry(row, column, value)

    def set_cost(self, column: int, value: float) -> None:
        """Change one column's cost."""
        self.lp.cost[column] = value
        self._highs.set_cost(column, value)

    def _is_hiding(self) -> bool:
        return self._hides_far_sides and self.lp.has_far_sides()

    def _shown(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        if not self._hides_far_sides or (upper - lower).max(initial=0.0) < FAR:
            return lower, upper
        return near_sides(lower, upper)

    def _shown_pair(self, lower: float, upper: float) -> tuple[float, float]:
        if upper - lower < FAR:
            return lower, upper
        lowers, uppers = self._shown(np.array([lower]), np.array([upper]))
        return lowers[0], uppers[0]

    def _other_routes(self, claim: str) -> Iterator[_Route]:
        """Other ways to the same LP, the cheapest first."""
        lp, job = self.lp, self._job
        is_swayed = can_sway(job.settings.options) and not self._tuning.independent
        if is_swayed or self._is_hiding():
            self._tuning = replace(self._tuning, independent=is_swayed or self._tuning.independent)
            self._hides_far_sides = False
            self._highs = self._warm(lp, self._tuning)
            if claim == "unbounded":  # From such a basis, the way to the far sides is long.
                self._highs.forget_basis()
            yield _Route(self._highs)
        elif claim == "pruned":
            yield _Route(self._highs)
        if self._optional:
            return
        if self._last_point is not None:
            yield from self._refinements(self._last_point)
        yield _Route(HighsModel(lp.without_far_sides(), job, _PLAIN))
        yield _Route(HighsModel(lp, job, _STRICT))
        # Among large values, rounding alone can miss a row by more than HiGHS's tolerance.
        lenient = max(1e-7, ROUNDING * lp.largest_side())
        yield _Route(HighsModel(lp, job, replace(_PLAIN, presolve=False, feasibility=lenient)))
        if self._last_point is not None:
            yield from self._refinements(self._last_point)
        yield _Route(HighsModel(lp, job, replace(_STRICT, primal=True, feasibility=None)))

    def _refinements(self, point: Floats) -> Iterator[_Route]:
        """Go on from a point that is nearly right, where the numbers that matter are small."""
        moved = self.lp.seen_from(point)
        yield _Route(self._warm(moved, _STRICT), point)
        sharp = replace(moved, cost=_MAGNIFIED * moved.cost)
        tuning = replace(_STRICT, feasibility=None, primal=True)
        yield _Route(self._warm(sharp, tuning), point, _MAGNIFIED)

    def _warm(self, lp: LinearProgram, tuning: Tuning) -> HighsModel:
        highs = HighsModel(lp, self._job, tuning)
        highs.start_from(self._highs.basis())
        return highs

    def _judge(self, claim: str, route: _Route, cutoff: float, known: Answer) -> Answer:
        """Add what a run has proved to what is known."""
        answer: Answer | None
        if claim in ("optimal", "pruned"):
            answer = self._bounded(route, cutoff, known, has_point=claim == "optimal")
        elif claim == "infeasible":
            answer = INFEASIBLE if self._is_refuted(route.highs) else None
        elif claim == "unbounded" and not self._optional:
            answer = self._unbounded(route)
        else:
            return known
        if answer is None or answer.status == "unsettled":
            self._job.trouble = f"HiGHS calls an LP {claim}, and no certificate bears that out"
        return answer or known

    def _bounded(self, route: _Route, cutoff: float, known: Answer, has_point: bool) -> Answer:
        x, duals = route.highs.solution(with_point=has_point)
        best, cost = known.x, known.cost
        if has_point and (point := self._feasible(x, route)) is not None:
            own = float(self.lp.cost @ point) + self.lp.offset
            if own < cost:
                best, cost = point, own
        slack = _SHARE_OF_GAP * allowance(self._job.settings.gap, cost, 0.0)
        target = min(cost - slack, cutoff)
        floor = self._floor(
            route, duals if route.magnified == 1 else duals / route.magnified, target
        )
        if floor.value - floor.rounding < known.bound - known.rounding and known.duals is not None:
            floor = replace(floor, value=known.bound, rounding=known.rounding, duals=known.duals)
        bound = cost if floor.value + floor.rounding >= cost else floor.value
        if best is not None and bound + floor.rounding >= cost - slack:
            status = "optimal"
        else:
            status = "pruned" if bound >= cutoff else "unsettled"
        return Answer(status, bound, best, cost, floor.duals, floor.rounding)

    def _floor(self, route: _Route, duals: Floats, target: float) -> Floor:
        """The floor from these duals, refined once if it falls short of the target."""
        floor = self._checker.floor(duals, target)
        if floor.value + floor.rounding >= target:
            return floor
        change = route.highs.dual_correction(floor.reduced)
        if change is None:
            return floor
        refined = self._checker.floor(floor.duals + change, target)
        return refined if refined.value > floor.value else floor

    def _feasible(self, x: Floats, route: _Route) -> Floats | None:
        """HiGHS's point in our terms, refined once if it must be, if it passes the check."""
        point = self._checked(x if route.origin is None else x + route.origin)
        if point is not None or self._optional:
            return point
        change = route.highs.primal_correction(self.lp.matrix @ x)
        if change is None:
            return None
        return self._checked(x + change if route.origin is None else x + change + route.origin)

    def _checked(self, x: Floats) -> Floats | None:
        x = np.minimum(np.maximum(x, self.lp.lower), self.lp.upper)
        if not math.isfinite(x.sum()):
            return None
        self._last_point = x
        return x if self._checker.is_feasible(x) else None

    def _is_refuted(self, highs: HighsModel) -> bool:
        multipliers = highs.farkas()
        if multipliers is not None and self._checker.refutes(multipliers):
            return True
        if self._checker.has_crossed_sides():
            return True
        if self._optional:
            return False
        # The duals of the least violation are a Farkas ray too.
        elastic = HighsModel(self.lp.without_far_sides().elastic(), self._job, _STRICT)
        return elastic.run_lp() == "optimal" and self._checker.refutes(elastic.solution()[1])

    def _unbounded(self, route: _Route) -> Answer | None:
        """With a ray, the LP is unbounded if it has any point at all."""
        ray = route.highs.ray()
        if ray is None or not self._checker.is_ray(ray):
            ray = self._search_ray()
        if ray is None:
            return None
        point = self._feasible(route.highs.solution()[0], route)
        if point is None:
            found = LpSolver(self.lp.without_cost(), self._job).solve()
            if found.x is None:
                return found if found.status == "infeasible" else None
            point = found.x
        return Answer("unbounded", -math.inf, foot=point, ray=ray)

    def _search_ray(self) -> Floats | None:
        cone = self.lp.recession_cone()
        boxed = replace(cone, lower=cone.lower.clip(-1), upper=cone.upper.clip(None, 1))
        highs = HighsModel(boxed, self._job, _STRICT)
        ray = highs.solution()[0] if highs.run_lp() == "optimal" else None
        return ray if ray is not None and self._checker.is_ray(ray) else None
