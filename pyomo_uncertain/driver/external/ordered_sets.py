"""Restate the special ordered sets (SOS) of a clone so that every solver's interface reads them.

Most interfaces fail on a member that is fixed, and CBC on one that stands in no row.
"""

from typing import Any

import pyomo.environ as pyo

from pyomo_uncertain.driver.external.model_class import variables_in
from pyomo_uncertain.driver.external.scaling import add_component


def make_sets_readable(model: Any, sets: list[Any]) -> None:
    """Replace each fixed member by a variable with equal bounds, and put unused ones in a row."""
    if not sets:
        return
    block = add_component(model, "ordered_sets", pyo.Block(concrete=True))
    block.pinned, members = pyo.VarList(), dict[int, Any]()

    def free(x: Any) -> Any:
        if not x.fixed:
            return x
        pinned = block.pinned.add()
        pinned.bounds, pinned.value = (x.value, x.value), x.value
        return pinned

    for number, sos in enumerate(sets):
        variables = [free(x) for x in sos.get_variables()]
        members |= {id(x): x for x in variables}
        if any(x.fixed for x in sos.get_variables()):
            items = variables, [weight for _, weight in sos.get_items()]
            restated = pyo.SOSConstraint(rule=lambda _, items=items: items, sos=sos.level)
            block.add_component(f"set_{number}", restated)
            sos.deactivate()
    used = set(map(id, variables_in(model)))
    if unused := [x for key, x in members.items() if key not in used]:
        block.total = pyo.Var()
        block.row = pyo.Constraint(expr=block.total == sum(unused))
