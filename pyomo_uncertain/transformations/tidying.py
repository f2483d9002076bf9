"""Leave nothing in a transformed model that Pyomo's own tools stumble over."""

from typing import Any

from pyomo.core import Block, Constraint, Var
from pyomo.gdp import Disjunct

from pyomo_uncertain.modeling.constraint import IndexedUncertainConstraint
from pyomo_uncertain.modeling.param import UncertainParam


def tidy(model: Any, block: Any, is_complete: bool) -> None:
    """Delete the empty Vars of `block`. If `is_complete`, also mark uncertain components inactive.

    `latex_printer` fails on a Var without entries, and prints the inactive rows of an active
    component. The transformations of contrib.piecewise refuse an active component whose
    type they do not know.
    """
    for variable in list(block.component_objects(Var, descend_into=False)):
        if not len(variable):
            block.del_component(variable)
    if is_complete:
        kinds = (UncertainParam, Constraint)
        for part in model.component_objects(kinds, active=True, descend_into=(Block, Disjunct)):
            if isinstance(part, UncertainParam | IndexedUncertainConstraint):
                part._is_transformed = True
