"""A model that only another solver can take, since it is nonlinear or has an SOS."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.core import SOSConstraint

from pyomo_uncertain._arrays import Bools
from pyomo_uncertain.modeling.assigning import pass_on_in
from pyomo_uncertain.modeling.constraint import levels_of
from pyomo_uncertain.modeling.dependent import require_no_dependent
from pyomo_uncertain.modeling.ownership import model_of
from pyomo_uncertain.modeling.walks import leaves_of
from pyomo_uncertain.program.layout import Layout
from pyomo_uncertain.program.metadata import Metadata
from pyomo_uncertain.program.names import Names
from pyomo_uncertain.program.scaling import ScaleFactors
from pyomo_uncertain.program.standard_form import checked_bounds
from pyomo_uncertain.reading.contents import active_parts
from pyomo_uncertain.reading.model import ModelMap
from pyomo_uncertain.reading.names import ComponentNames
from pyomo_uncertain.reading.variables import read_variables

PASSED_ON = frozenset({SOSConstraint})


@dataclass(frozen=True, eq=False, kw_only=True)
class NonlinearModel(Metadata):
    """A model's metadata. Its rows and objective stay Pyomo components, in `model_map`."""

    model_map: ModelMap

    def at_level(self, alpha: float, rows: Bools) -> NonlinearModel:
        """The model with these constraints at one level. The Pyomo model is not changed."""
        return replace(self, alpha=np.where(rows, alpha, self.alpha))


def read_nonlinear_model(model: Any, *, needs_objective: bool = True) -> NonlinearModel:
    """Read a model's variables, rows and levels, but none of its coefficients."""
    parts, walked = active_parts(model, PASSED_ON, needs_objective=needs_objective), set[int]()
    pass_on_in(model)
    sources = [*parts.rows, parts.objective]
    leaves = [leaf for part in sources for leaf in leaves_of(part.expr, walked)]
    for own in model.component_data_objects(SOSConstraint, active=True):
        leaves += own.get_variables()
    variables = list({id(x): x for x in leaves if x.is_variable_type() and not x.fixed}.values())
    require_no_dependent(variables)
    names = Names(*(ComponentNames(each, model_of(model)) for each in (variables, sources, [])))
    lower, upper, integer = read_variables(variables)
    lower, upper = checked_bounds(lower, upper, integer, names)
    layout = Layout(len(variables), len(parts.rows))
    return NonlinearModel(
        layout=layout,
        lower=lower,
        upper=upper,
        integer=integer,
        alpha=np.array(levels_of(parts.rows)),
        row_sign=np.append(np.ones(len(parts.rows)), int(parts.objective.sense)),
        names=names,
        scales=ScaleFactors.ones(layout),
        model_map=ModelMap(variables, parts.user_rows, parts.objective, model),
    )
