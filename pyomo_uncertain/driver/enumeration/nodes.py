"""The Pyomo models of the paper's tree: each is its parent's clone with one more Disjunct on."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.common.modeling import unique_component_name
from pyomo.core import Block, Constraint, Objective, Var

from pyomo_uncertain.engine.proof.answer import Answer
from pyomo_uncertain.engine.proof.live_lp import LiveLp
from pyomo_uncertain.engine.proof.lp import solve_lp
from pyomo_uncertain.engine.proof.mip import solve_mip
from pyomo_uncertain.engine.search.attempt import Attempt
from pyomo_uncertain.engine.search.basis import Basis
from pyomo_uncertain.modeling.constraint import UncertainRow
from pyomo_uncertain.modeling.objective import UncertainGoal
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.program.scaling import ScaleFactors, scales_for_columns
from pyomo_uncertain.program.sizes import Sizes
from pyomo_uncertain.reading.model import ModelMap, read_rows
from pyomo_uncertain.reductions.crisp import certain_lp
from pyomo_uncertain.reductions.sign_patterns import Patterns
from pyomo_uncertain.transformations.cloning import Clone
from pyomo_uncertain.transformations.expressions import as_written, linear
from pyomo_uncertain.transformations.sign_branches import branch_disjunct, epigraph


@dataclass(frozen=True)
class NodeModel:
    """One node's model. It may be a Block, whose rows use variables of the `outermost` model.

    `variables` are the program's columns, and then the objective's epigraph variable if it has one.
    `deep` are the components whose expressions are too deep for Pyomo's own clone.
    """

    outermost: Any
    model: Any
    variables: list[Any]
    objective: Any
    deep: list[Any]

    def clone(self) -> "NodeModel":
        """An independent copy of this node."""
        clone = Clone(self.outermost, self.deep)
        model, objective = clone.counterparts([self.model, self.objective])
        return NodeModel(
            clone.model, model, clone.counterparts(self.variables), objective, clone.deep
        )

    def switch_on(self, patterns: Patterns, signs: tuple[int, ...]) -> None:
        """Add the Disjunct of `uncertain.sign_branches` for these signs, as a plain block."""
        program, variables = patterns.form.program, self.variables
        if patterns.row == program.layout.objective:
            crisp = epigraph(patterns, signs, variables, variables[-1])
        else:
            body = linear(patterns.left_side(signs), 0, variables, program.row_sign[patterns.row])
            crisp = as_written(program, patterns.row, body)
        disjunct = branch_disjunct(patterns, signs, variables, crisp)
        _add(self.model, f"branch_{patterns.row + 1}", disjunct)
        disjunct.indicator_var.fix(True)
        self.model.reclassify_component_type(disjunct, Block)

    def solve(
        self, attempt: Attempt, scales: ScaleFactors, basis: Basis | None
    ) -> tuple[Answer, Basis | None]:
        """Read the node and solve it, with the root's scale factors for the variables and cost.

        Its rows extend its parent's, so a basis carries over.
        """
        columns = np.append(scales.columns, scales.cost)[: len(self.variables)]

        def choose_scales(sizes: Sizes) -> ScaleFactors:
            if scales.are_ones:
                return ScaleFactors.ones(sizes.layout)
            return replace(scales_for_columns(sizes, columns), cost=scales.cost)

        rows = list(self.model.component_data_objects(Constraint, active=True))
        node = read_rows(rows, self.objective, self.variables, choose_scales=choose_scales)
        certain = node.program.reduced
        assert isinstance(certain, LoweredProgram)
        lp = certain_lp(certain.scaled())
        if lp.integer.any():
            return solve_mip(lp, attempt), None
        live = LiveLp(lp, attempt)
        live.start_from(basis)
        return solve_lp(live, attempt), live.basis() or basis


def root_model(model_map: ModelMap, goal: Patterns) -> NodeModel:
    """A clone of the model without its uncertain rows, and with a crisp objective."""
    clone = Clone(model_map.outermost)
    variables = clone.counterparts(model_map.variables)
    model, objective = clone.counterparts([model_map.model, model_map.objective])
    for row in clone.counterparts(model_map.rows):
        if isinstance(row, UncertainRow):
            row.deactivate()
    if isinstance(objective, UncertainGoal):
        objective.deactivate()
        if len(goal.terms):
            body = _add(model, "objective_value", Var())
            variables.append(body)
        else:
            body = linear(goal.left_side(()), 0, variables, goal.form.program.sense)
        objective = _add(model, "crisp_objective", Objective(expr=body, sense=objective.sense))
    return NodeModel(clone.model, model, variables, objective, clone.deep)


def _add(model: Any, name: str, component: Any) -> Any:
    model.add_component(unique_component_name(model, name), component)
    return component
