"""Hand a model that is nonlinear, or has an SOS, to another solver, as a transformed clone.

Where a mean has no exact form, the clone is solved with more and more points, until two solves
agree with each other and with the plan's true value. Both may miss a maximum that takes its other
part only at beliefs near 0 or 1. The true value shows that where the maximum hurts, but not where
it helps.
"""

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.modeling import unique_component_name
from pyomo.gdp import Disjunction, GDP_Error

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.driver.loading import import_suffix
from pyomo_uncertain.driver.outside.running import Claim, OutsideSolver
from pyomo_uncertain.driver.outside.verdict import (
    THEIR_TOLERANCE,
    Checked,
    settled,
    verdict,
    within_bounds,
)
from pyomo_uncertain.engine.gaps import allowance
from pyomo_uncertain.engine.limits import Limits
from pyomo_uncertain.engine.search_state import Request
from pyomo_uncertain.engine.settings import Settings
from pyomo_uncertain.engine.solution import Prices, Solution
from pyomo_uncertain.modeling.at_point import translation_at_point
from pyomo_uncertain.program.check import evaluate
from pyomo_uncertain.program.linear_program import FAR, LARGE
from pyomo_uncertain.program.nested.graph import Graph, Op, Use, uncertain_below
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.reading.contents import active_parts
from pyomo_uncertain.reading.model import ModelMap, read_rows
from pyomo_uncertain.reading.outline import PASSED_ON
from pyomo_uncertain.transformations.cloning import Clone
from pyomo_uncertain.transformations.crisp import make_crisp

_POINTS = (8, 16, 32, 64, 128, 256, 512, 1024)
_NO_BOUND = "points give no bound on a mean that gains from a maximum, or loses from a minimum"
# A member of an SOS that is smaller than this counts as zero.
_ZERO = 10 * THEIR_TOLERANCE


def solve_whole(
    model_map: ModelMap, outline: Program, settings: Settings, limits: Limits, request: Request
) -> Solution:
    """Solve the model of an outline, at that outline's levels."""
    solver, earlier = OutsideSolver(settings, limits), None

    def slack(cost: float) -> float:
        return allowance(settings.gap, cost, 1.0) if request.wants_best else math.inf

    for points in _POINTS:
        attempt = _Attempt(model_map, outline, solver, points, request)
        claim, checked = settled(attempt.ask) if request.wants_best else attempt.ask(False)
        if claim.status == "infeasible" and Use.LOW in attempt.kinks_in_rows:
            claim = claim.doubted("its points may miss where a maximum in a mean helps")
        if claim.status == "unbounded" and Use.HIGH in attempt.kinks:
            claim = claim.doubted("its points may miss where a maximum in a mean hurts")
        found = verdict(outline, solver.name, claim, checked, slack)
        if not attempt.is_approximate or _agree(found, earlier, settings.gap):
            if Use.LOW in attempt.kinks and request.wants_best and found.plan is not None:
                found = verdict(outline, solver.name, claim.doubted(_NO_BOUND), checked, slack)
            return replace(found, prices=attempt.prices() if found.plan is not None else None)
        if limits.must_halt() or claim.status == "error":
            found = (
                earlier
                if earlier is not None and found.plan is None and earlier.plan is not None
                else found
            )
            break
        earlier = found
    status = limits.halt or ("error" if found.plan is None else "feasible")
    message = (
        "" if limits.halt else found.message or "The points of a mean did not settle the optimum."
    )
    return replace(found, status=status, bound=outline.as_objective(-math.inf), message=message)


def _agree(found: Solution, earlier: Solution | None, gap: float) -> bool:
    if earlier is None or found.status != earlier.status or found.status == "error":
        return False
    if found.objective is None or earlier.objective is None:
        return found.status in ("infeasible", "unbounded")
    is_open = found.status == "feasible" and math.isfinite(found.bound)
    return not is_open and abs(found.objective - earlier.objective) <= allowance(
        gap, found.objective, 1.0
    )


def _use_of_maxima_in_means(graph: Graph | None) -> Use:
    found = Use.NONE
    if graph is None:
        return found
    means = [graph.nodes[place].forms[0] for place in graph.order if graph.nodes[place].is_mean]
    for place in uncertain_below(graph.nodes, means):
        if graph.nodes[place].op is Op.UNCERTAIN_MAXIMUM:
            found |= graph.uses[place]
    return found


def _without_disjunctions(model: Any, name: str) -> float:
    """Relax the rows of the Disjuncts, and return the greatest big-M."""
    big_m = pyo.TransformationFactory("gdp.bigm")
    try:
        big_m.apply_to(model)
    except GDP_Error as error:
        raise ModelError(
            f"{name} needs a big-M for each row in a Disjunct, and none is guessed. "
            f"Bound the variables. Pyomo says: {error}"
        ) from None
    pairs = big_m.get_all_M_values_by_constraint(model).values()
    return max((abs(pyo.value(m)) for pair in pairs for m in pair if m is not None), default=0.0)


def _holds(sos: Any) -> bool:
    members = sorted(sos.get_items(), key=lambda member: member[1])
    used = [place for place, (x, _) in enumerate(members) if abs(x.value or 0.0) > _ZERO]
    return not used or bool(used[-1] - used[0] < sos.level)


class _Attempt:
    """One transformed clone. The rows that were rewritten stay in it, and judge the plan.

    `kinks` is the use of the maxima whose means are approximate. `kinks_in_rows` leaves out the
    objective.
    """

    def __init__(
        self,
        model_map: ModelMap,
        outline: Program,
        solver: OutsideSolver,
        points: int,
        request: Request,
    ) -> None:
        clone = Clone(model_map.model)
        self._model, self._outline, self._solver = clone.model, outline, solver
        self._variables, self._rows = clone.twins(model_map.variables), clone.twins(model_map.rows)
        self._parts = active_parts(clone.model, PASSED_ON)
        self._sets = list(clone.model.component_data_objects(pyo.SOSConstraint, active=True))
        for row, alpha in zip(self._rows, outline.alpha.tolist(), strict=True):
            if not math.isnan(alpha):
                row._assign_alpha(alpha)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            snapshot, box = make_crisp(clone.model, None, points)
        self.is_approximate, self._big_m = bool(snapshot.exported.caution), box.big_m
        read = snapshot.model_map.program
        graph = read.nested.graph if read.nested else None
        self.kinks = _use_of_maxima_in_means(graph)
        self.kinks_in_rows = _use_of_maxima_in_means(graph and graph.only(range(len(read.alpha))))
        is_continuous = not (outline.integer.any() or box.open.any() or self._sets)
        self._has_duals = request.wants_duals and solver.gives_duals and is_continuous
        for suffix in (import_suffix(clone.model, name) for name in ("dual", "rc")):
            if suffix is not None:
                suffix.clear()
                if not self._has_duals:
                    clone.model.del_component(suffix)
        if not solver.takes_disjunctions and clone.model.collect_ctypes(active=True) & {
            Disjunction
        }:
            self._big_m = max(self._big_m, _without_disjunctions(clone.model, solver.name))
        goal = self._goal()
        if not goal.is_minimizing():  # Pyomo gets the sign of CBC's bound on a profit wrong.
            self._minimise(-goal.expr)

    def ask(self, with_cost: bool) -> tuple[Claim, Checked]:
        if not with_cost:
            self._minimise(0)
        claim = self._solver.run(self._model)
        if not with_cost:
            claim = replace(claim, bound=-math.inf)
        checked = self._checked() if claim.has_point else "it has no plan"
        if self._big_m >= FAR and claim.status != "unbounded":
            claim = claim.doubted("the variables' wide bounds make a big-M too large for it")
        if with_cost and not isinstance(checked, str) and np.any(np.abs(checked[0]) >= LARGE):
            claim = claim.doubted("its plan is so far out that the model may be unbounded")
        return claim, checked

    def prices(self) -> Prices | None:
        """The solver's own duals, if it has given one for each row."""
        duals, costs = (
            import_suffix(self._model, name) or ComponentMap() for name in ("dual", "rc")
        )
        if not self._has_duals or not (duals or costs):
            return None
        images = getattr(self._model, "_uncertain_images", {})
        rows = [images[row][0] if row in images else row for row in self._rows]
        return Prices(
            self._outline.sense * np.array([duals.get(row, math.nan) for row in rows]),
            self._outline.sense * np.array([costs.get(x, math.nan) for x in self._variables]),
            of_one_branch=False,
        )

    def _goal(self) -> Any:
        return next(self._model.component_data_objects(pyo.Objective, active=True))

    def _minimise(self, cost: Any) -> None:
        goal = self._goal()
        goal.deactivate()
        name = unique_component_name(self._model, f"{goal.parent_component().local_name}_as_cost")
        self._model.add_component(name, pyo.Objective(expr=cost))

    def _checked(self) -> Checked:
        outline, parts = self._outline, self._parts
        plan = within_bounds(outline, np.array([x.value for x in self._variables], dtype=float))
        if isinstance(plan, str):
            return plan
        for variable, value in zip(self._variables, plan.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        for sos in self._sets:
            if not _holds(sos):
                return f"its plan breaks {sos.name}"
        is_off = {place for place, switch in parts.conditions.items() if switch.value < 0.5}
        rows = [row for place, row in enumerate(parts.rows) if place not in is_off]
        try:
            there = read_rows(rows, parts.objective, translation=translation_at_point)
            at = evaluate(
                there.program, np.array([each.value for each in there.variables], dtype=float)
            )
        except ModelError as error:
            return f"at its plan, {str(error).rstrip('.')}"
        holds = at.misses <= THEIR_TOLERANCE * (1 + at.row_sizes)
        if not holds.all():
            return f"its plan misses {rows[holds.argmin()].name} by {at.misses[holds.argmin()]:g}"
        return plan, at.cost
