"""Reformulate a clone of a nonlinear model as a crisp one, solve it, and map the answer back."""

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.gdp import Disjunction, GDP_Error

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.arrays.linear_program import FAR, LARGE
from pyomo_uncertain.driver.external.auxiliary_scaling import scale_auxiliary_values
from pyomo_uncertain.driver.external.claim import Job
from pyomo_uncertain.driver.external.domains import partly_undefined
from pyomo_uncertain.driver.external.ordered_sets import make_sets_readable
from pyomo_uncertain.driver.external.plan_check import PlanCheck
from pyomo_uncertain.driver.external.replies import Reply
from pyomo_uncertain.driver.external.running import ExternalSolver
from pyomo_uncertain.driver.external.scaling import Scaling, add_component, initial_scale
from pyomo_uncertain.engine.search.status import Status
from pyomo_uncertain.engine.search_state import Request
from pyomo_uncertain.expressions.graph import Graph, Op, Polarity, uncertain_below
from pyomo_uncertain.modeling.extremes import MaximumOfData, MinimumOfData
from pyomo_uncertain.modeling.walks import post_order, rebuilt
from pyomo_uncertain.program.check import Checked
from pyomo_uncertain.program.dual_values import DualValues
from pyomo_uncertain.reading.huge_sides import advice_on_huge_sides
from pyomo_uncertain.reading.nonlinear_model import NonlinearModel
from pyomo_uncertain.reductions.solver_range import row_factors
from pyomo_uncertain.results.loading import import_suffixes
from pyomo_uncertain.transformations.cloning import Clone
from pyomo_uncertain.transformations.crisp import make_crisp

# The first solve, and up to three after rescaling. Each is a full solve, so this caps the time.
_MOST_RUNS = 4


class ReformulatedClone:
    """A crisp clone. The user's rows stay in it, deactivated if rewritten, to check the plan.

    `polarity` is the union of the polarities of the uncertain maxima inside discretised means.
    `polarity_in_rows` leaves out the objective.
    """

    def __init__(
        self,
        source: NonlinearModel,
        solver: ExternalSolver,
        points: int,
        request: Request,
        exact_at: Floats | None,
    ) -> None:
        model_map = source.model_map
        # A Block's rows may use variables outside it, which live only as long as their model.
        self._clone = clone = Clone(model_map.outermost)
        [model] = clone.counterparts([model_map.model])
        if not hasattr(model, "solutions"):
            model.solutions = ModelSolutions(model)
        self._model, self._source, self._solver = model, source, solver
        self._variables = clone.counterparts(model_map.variables)
        self._rows = clone.counterparts(model_map.rows)
        if not model_map.objectives:
            add_component(model, "no_objective", pyo.Objective(expr=0))
        rows = [row for row in self._rows if row.ctype is pyo.Constraint]
        _evaluate_maxima_of_data([*rows, *clone.counterparts([model_map.objective])])
        self._undefined, self._huge_side = partly_undefined(rows), advice_on_huge_sides(rows)
        self._check = PlanCheck(model, source, self._variables)
        for row, alpha in zip(self._rows, source.alpha.tolist(), strict=True):
            if not math.isnan(alpha):
                row._assign_alpha(alpha)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            snapshot, split_bounds = make_crisp(
                model, None, points, checks_plans=True, exact_at=exact_at
            )
        self._reading = snapshot.model_map
        self.is_approximate, self._big_m = bool(snapshot.exported.caution), split_bounds.big_m
        read = snapshot.model_map.program
        graph = read.evaluator.graph if read.evaluator else None
        self.polarity = _polarity_in_means(graph)
        self.polarity_in_rows = _polarity_in_means(graph and graph.only(range(len(read.alpha))))
        factors = row_factors(snapshot.full_form.lp).tolist()
        self._factors = ComponentMap(
            (row, factors[k]) for k, row in snapshot.sources.items() if row.ctype is pyo.Constraint
        )
        is_continuous = not (source.integer.any() or split_bounds.open.any() or self._check.sets)
        asked = {suffix.local_name for suffix in import_suffixes(model, "dual", "rc")}
        self._asked = asked if request.wants_duals and is_continuous else set()
        self._has_duals = solver.record.gives_duals
        gap, has_start = solver.settings.gap, request.start is not None
        self._job = Job(model, gap, not is_continuous, is_linear=False, has_start=has_start)
        for suffix in import_suffixes(model):  # Most interfaces refuse one that they do not know.
            suffix.direction = suffix.EXPORT if suffix.export_enabled() else suffix.LOCAL
        make_sets_readable(model, self._check.sets)
        scale_auxiliary_values(model, snapshot)
        has_disjunctions = Disjunction in model.collect_ctypes(active=True)
        if has_disjunctions and not solver.record.takes_disjunctions:
            self._big_m = max(self._big_m, _without_disjunctions(model, solver.name))
        self.scaling = Scaling(model)

    def ask(self, with_cost: bool) -> Reply:
        """Solve, with or without the objective. Return the unscaled claim and the checked plan."""
        if not with_cost:
            self.scaling.drop_cost()
            self._has_duals = False
        claim, checked = self._run_with_rescaling()
        if not with_cost:
            claim = replace(claim, bound=-math.inf)
        if self._huge_side:  # Without that side, the solver has a relaxation.
            claim = replace(claim, remedy=self._huge_side)
            if claim.status == Status.UNBOUNDED:
                claim = claim.doubted("it may have dropped a side")
        # Times such a big-M, the tolerance on a binary is no longer a small error in its row.
        if self._big_m >= FAR and claim.status != Status.UNBOUNDED:
            claim = claim.doubted("the variables' wide bounds make a big-M too large for it")
        if self._undefined is not None and claim.status != Status.UNBOUNDED:
            claim = claim.doubted(
                f"{self._undefined.name} may be undefined for some values within the bounds, and "
                "those are ruled out even where its Disjunct is not chosen"
            )
        if with_cost and not isinstance(checked, str) and np.any(np.abs(checked.x) >= LARGE):
            claim = claim.doubted("its plan is so far out that the model may be unbounded")
        return Reply(claim, checked)

    def point(self) -> Floats:
        """The solver's last point, at which the next clone's means can be made `exact_at`."""
        values = [x.value or 0.0 for x in self._reading.variables]
        return np.append(values, np.zeros(len(self._reading.auxiliaries.owners)))

    def dual_values(self) -> DualValues | None:
        """The solver's own duals and reduced costs, with NaN for each that it has not given."""
        suffixes = import_suffixes(self._model) if self._has_duals else []
        given = {suffix.local_name: suffix for suffix in suffixes}
        duals, costs = (given.get(name, ComponentMap()) for name in ("dual", "rc"))
        factor = self._source.sense * self.scaling.cost_scale
        images = map(self._image, self._rows)
        found = DualValues(
            factor * np.array([duals.get(image, math.nan) / scale for image, scale in images]),
            factor * np.array([costs.get(x, math.nan) for x in self._variables]),
            of_one_branch=False,
        )
        for name, noun, numbers in (
            ("dual", "duals", found.duals),
            ("rc", "reduced costs", found.reduced_costs),
        ):
            if name in self._asked and np.isnan(numbers).any():
                extent = "no" if np.isnan(numbers).all() else "only some"
                self._solver.caution(f"{self._solver.name} gave {extent} {noun} for this model.")
        return found if duals or costs else None

    def _run_with_rescaling(self) -> Reply:
        """Rescale and solve again while the point shows that the tolerances were too coarse."""
        latest: Checked = ""
        for run in range(_MOST_RUNS):
            self._renew_suffixes()
            claim = self._solver.run(self._job)
            claim = replace(claim, bound=claim.bound * self.scaling.cost_scale)
            if not claim.has_point:
                if run == 0:
                    return Reply(claim)
                break
            checked = self._check.checked()
            is_refused = isinstance(checked, str)
            is_tighter = is_refused and self.scaling.tighten()
            is_settled = not (self.scaling.fit_cost() or is_tighter)
            if not is_refused or isinstance(latest, str):
                latest = checked
                if is_settled:
                    return Reply(claim, checked)
            elif is_settled:
                break
        self._has_duals = False
        return Reply(claim.doubted("some numbers are too small for its tolerances"), latest)

    def _image(self, row: Any) -> tuple[Any, float]:
        """The row that the solver has for one of the user's, and the scale factor between them."""
        images = getattr(self._model, "_uncertain_images", {})
        image, scale = self.scaling.scaled_row(images[row][0] if row in images else row)
        return image, scale / self._factors.get(row, 1.0)

    def _renew_suffixes(self) -> None:
        """Most interfaces fill only a suffix that stands in the model itself, not in a Block."""
        for name in self._asked:
            if isinstance(self._model.component(name), pyo.Suffix):
                self._model.del_component(name)
            if self._has_duals and not hasattr(self._model, name):
                self._model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))


def _evaluate_maxima_of_data(parts: list[Any]) -> None:
    """Not every solver's interface can read a maximum of Params."""
    for part in parts:
        nodes = (n for n in post_order(part.expr) if isinstance(n, MaximumOfData | MinimumOfData))
        if numbers := {id(node): pyo.value(node) for node in nodes}:
            part.set_value(rebuilt(part.expr, numbers))


def _polarity_in_means(graph: Graph | None) -> Polarity:
    found = Polarity.NONE
    if graph is None:
        return found
    means = [graph.nodes[index].forms[0] for index in graph.order if graph.nodes[index].is_mean]
    for index in uncertain_below(graph.nodes, means):
        if graph.nodes[index].op is Op.UNCERTAIN_MAXIMUM:
            found |= graph.polarities[index]
    return found


def _without_disjunctions(model: Any, name: str) -> float:
    """Relax the rows of the Disjuncts, and return the greatest big-M after scaling."""
    big_m = pyo.TransformationFactory("gdp.bigm")
    try:
        big_m.apply_to(model)
    except GDP_Error as error:
        cause = "A nonlinear model's Disjuncts go through gdp.bigm, which does not take these."
        if "estimate M" in str(error):
            cause = (
                f"{name} needs a big-M for each row in a Disjunct, and none is guessed. "
                "Bound the variables."
            )
        raise ModelError(f"{cause} Pyomo says: {error}") from None
    greatest = 0.0
    for row, pair in big_m.get_all_M_values_by_constraint(model).items():
        lower, upper = (0.0 if m is None else pyo.value(m) for m in pair)
        greatest = max(greatest, max(-lower, upper) / initial_scale(row))
        # A side that the bounds imply gets an M of the other sign. In a nested Disjunct, gdp.bigm
        # counts M once for each indicator that is 0, and so cuts off plans. That side is dropped.
        if lower > 0 or upper < 0:
            for relaxed in big_m.get_transformed_constraints(row):
                is_implied = lower > 0 if relaxed.index()[-1] == "lb" else upper < 0
                if is_implied:
                    relaxed.deactivate()
    return greatest
