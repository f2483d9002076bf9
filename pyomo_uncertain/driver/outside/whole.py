"""Hand a model that is nonlinear, or has an SOS, to another solver, as a transformed clone.

Where a mean has no exact form, the clone is solved with more and more points, until two solves
agree with each other and with the plan's true value.
"""

import math
import warnings
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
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
from pyomo_uncertain.program.nested.export import ApproximationWarning
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.reading.contents import active_parts
from pyomo_uncertain.reading.model import ModelMap, read_rows
from pyomo_uncertain.reading.outline import PASSED_ON
from pyomo_uncertain.transformations.cloning import Clone
from pyomo_uncertain.transformations.reformulation import Crisp

_POINTS = (8, 16, 32, 64, 128, 256, 512, 1024)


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
        found = verdict(outline, solver.name, claim, checked, slack)
        if not attempt.is_approximate or _agree(found, earlier, settings.gap):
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


class _Attempt:
    """One transformed clone. The rows that were rewritten stay in it, and judge the plan."""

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
        for row, alpha in zip(self._rows, outline.alpha.tolist(), strict=True):
            if not math.isnan(alpha):
                row._assign_alpha(alpha)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            Crisp().apply_to(clone.model, points=points)
        self.is_approximate = any(each.category is ApproximationWarning for each in caught)
        self._has_duals = request.wants_duals and solver.gives_duals and not outline.integer.any()
        for suffix in (import_suffix(clone.model, name) for name in ("dual", "rc")):
            if suffix is not None:
                suffix.clear()
                if not self._has_duals:
                    clone.model.del_component(suffix)
        if not solver.takes_disjunctions and clone.model.collect_ctypes(active=True) & {
            Disjunction
        }:
            try:
                pyo.TransformationFactory("gdp.bigm").apply_to(clone.model)
            except GDP_Error as error:
                raise ModelError(
                    f"{solver.name} needs a big-M for each row in a Disjunct, and none is guessed. "
                    f"Bound the variables. Pyomo says: {error}"
                ) from None

    def ask(self, with_cost: bool) -> tuple[Claim, Checked]:
        if not with_cost:
            goal = next(self._model.component_data_objects(pyo.Objective, active=True))
            goal.deactivate()
            self._model.add_component(
                f"_no_cost_{id(self)}", pyo.Objective(expr=0, sense=goal.sense)
            )
        claim = self._solver.run(self._model)
        if not with_cost:
            claim = replace(claim, bound=-math.inf)
        return claim, self._checked() if claim.has_point else "it has no plan"

    def prices(self) -> Prices | None:
        """The solver's own duals, if it has given one for each row."""
        duals, costs = (import_suffix(self._model, name) or {} for name in ("dual", "rc"))
        if not self._has_duals or not (duals or costs):
            return None
        images = getattr(self._model, "_uncertain_images", {})
        rows = [images[row][0] if row in images else row for row in self._rows]
        return Prices(
            np.array([duals.get(row, math.nan) for row in rows]),
            np.array([costs.get(x, math.nan) for x in self._variables]),
            of_one_branch=False,
        )

    def _checked(self) -> Checked:
        outline, parts = self._outline, self._parts
        plan = within_bounds(outline, np.array([x.value for x in self._variables], dtype=float))
        if isinstance(plan, str):
            return plan
        for variable, value in zip(self._variables, plan.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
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
