"""The outline of a model that only another solver can take: its variables, rows and levels."""

from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import SOSConstraint

from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.modeling.assigning import pass_on_in
from pyomo_uncertain.modeling.constraint import levels_of
from pyomo_uncertain.modeling.nodes import leaves_of
from pyomo_uncertain.modeling.ownership import model_of
from pyomo_uncertain.program.names import Names
from pyomo_uncertain.program.scaling import ScaleFactors
from pyomo_uncertain.program.standard_form import standard_program
from pyomo_uncertain.program.terms import Terms
from pyomo_uncertain.reading.contents import active_parts
from pyomo_uncertain.reading.model import ModelMap
from pyomo_uncertain.reading.names import ComponentNames
from pyomo_uncertain.reading.variables import read_variables
from pyomo_uncertain.theory.batch import Batch

PASSED_ON = frozenset({SOSConstraint})


def read_outline(model: Any, *, needs_objective: bool = True) -> ModelMap:
    """A map whose program `is_outline`: it has empty rows, and serves to name things."""
    parts, walked = active_parts(model, PASSED_ON, needs_objective=needs_objective), set[int]()
    pass_on_in(model)
    leaves = [
        leaf for part in (*parts.rows, parts.objective) for leaf in leaves_of(part.expr, walked)
    ]
    for own in model.component_data_objects(SOSConstraint, active=True):
        leaves += own.get_variables()
    variables = list({id(x): x for x in leaves if x.is_variable_type() and not x.fixed}.values())
    (lower, upper, integer), count = read_variables(variables), len(parts.rows)
    none = np.zeros(0, dtype=np.int64)

    def nothing(height: int) -> Affine:
        return Affine.collect(none, none, np.zeros(0), (height, len(variables)))

    sources = [*parts.rows, parts.objective]
    program = standard_program(
        lower=lower,
        upper=upper,
        integer=integer,
        b=nothing(count + 1),
        terms=Terms(none, none, nothing(0), Batch.of([]), none),
        row_lower=np.full(count, -np.inf),
        row_upper=np.full(count, np.inf),
        alpha=np.array(levels_of(parts.rows)),
        maximize=not parts.objective.is_minimizing(),
        names=Names(*(ComponentNames(each, model_of(model)) for each in (variables, sources, []))),
        choose_scales=lambda sizes: ScaleFactors.ones(sizes.layout),
    )
    rows = [parts.stands_for.get(place, row) for place, row in enumerate(parts.rows)]
    return ModelMap(replace(program, is_outline=True), variables, rows, parts.objective, model)
