"""A solution of a relaxation, mapped back to the nested program and evaluated there."""

from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.expressions.convex import NodeValues
from pyomo_uncertain.program.check import Checked, CheckedPlan, Evaluation, evaluate, row_fault
from pyomo_uncertain.program.dual_values import DualValues
from pyomo_uncertain.reductions.outer_approximation.relaxation import Relaxation

# The scale of a row with a mean or a variance, as a share of the size of those values. With the
# check's tolerance, the row may be violated by 1e-8 of them, and by 1e-7 once no more cuts help.
_STRICT_SHARE, _FINAL_SHARE = 0.005, 0.05


@dataclass(frozen=True)
class Iterate:
    """The plan x of the nested program, which need not be feasible, and its true values."""

    relaxation: Relaxation
    x: Floats
    at: Evaluation
    dual_values: DualValues | None = None

    @classmethod
    def of(cls, relaxation: Relaxation, point: Floats, found: Solution | None = None) -> "Iterate":
        """The iterate at a point of the relaxation, with any dual values that were `found`."""
        x, duals = relaxation.form.plan_of(point), found.dual_values if found else None
        duals = duals and relaxation.form.dual_values_of(duals)
        return cls(relaxation, x, evaluate(relaxation.source, x), duals)

    @property
    def nodes(self) -> NodeValues:
        """The values in the graph."""
        assert self.at.nodes is not None
        return self.at.nodes

    def checked(self, settings: Settings, *, is_final: bool = False) -> Checked:
        """The plan, or the first row that it violates."""
        fault = row_fault(
            self.relaxation.source, self.at, self.row_scales(settings, is_final=is_final)
        )
        return fault or CheckedPlan(self.x, self.at, self.dual_values)

    def row_scales(self, settings: Settings, *, is_final: bool) -> Floats:
        """The rows' scales for the check. They are those with which the relaxation is solved.

        While cuts can still be added, a row that is only approximated is held to a finer scale. A
        plan that `is_final` gets the coarser of the two.
        """
        program, values = self.relaxation.source, self.nodes.values
        scales = self.relaxation.row_scales(self.at.row_sizes)
        if settings.solver is not None:
            scales += np.abs(self.at.rows)  # Other solvers' tolerances grow with a row's side.
        for row, form in program.graph.functions.items():
            if form and row < len(scales) and not self.relaxation.is_exact:
                size = sum(abs(weight * values[node]) for (_, node), weight in form.items())
                strict, final = _STRICT_SHARE * size, _FINAL_SHARE * size
                scales[row] = max(scales[row], final) if is_final else min(scales[row], strict)
        return scales
