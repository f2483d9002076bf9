"""Put any Result's plan into a model: the one that was solved, a clone, or one built anew."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pyomo.core import Block, Constraint, Var
from pyomo.gdp import Disjunct

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.driver.array_model import ArrayModel
from pyomo_uncertain.driver.loading import fill_suffix, import_suffix, set_variables
from pyomo_uncertain.driver.values import Values, numbers_of
from pyomo_uncertain.reading.contents import require_instance
from pyomo_uncertain.reading.names import ComponentNames

ByName = Mapping[Any, float]


def load_by_name(model: Any, plan: ByName, prices: tuple[ByName, ByName] | None) -> None:
    """`prices` are the duals and the reduced costs. A refusal leaves the model as it was."""
    if isinstance(model, ArrayModel):
        raise ModelError("A file's model has no variables to set. Load into its to_pyomo().")
    require_instance(model)
    variables, numbers = _components(model, plan, Var), numbers_of(plan)
    for name, variable, number in zip(plan, variables, numbers, strict=True):
        if variable is None:
            raise ModelError(
                f"The plan has a value for {name}, but the model {model.name} has no such "
                "variable. Load it into the model that was solved, or into a copy of that."
            )
        if variable.fixed and variable.value != number:
            raise ModelError(
                f"{name} is fixed at {variable.value}, but the plan has {number:g} for it. "
                "Unfix it first."
            )
    set_variables(variables, np.array(numbers))
    dual, rc = import_suffix(model, "dual"), import_suffix(model, "rc")
    rows = _components(model, prices[0], Constraint) if prices and dual is not None else []
    has_prices = prices is not None and all(row is not None for row in rows)
    for suffix, owners, place in ((dual, rows, 0), (rc, variables, 1)):
        own = np.array(numbers_of(prices[place])) if prices and has_prices else None
        fill_suffix(suffix, owners, own)


def _components(model: Any, values: ByName, kind: type) -> list[Any]:
    """The component behind each name, or None. One that was read from this model is itself."""
    home = model.model()
    members = list(home.component_data_objects(kind, descend_into=(Block, Disjunct)))
    by_name = {member.name: member for member in members}
    for member in members:  # `to_pyomo` indexes its components by a file's names.
        if member.parent_component().name in ("x", "crisp", "uncertain"):
            by_name.setdefault(member.index(), member)
    found = [by_name.get(name) for name in values]
    names = values._names if isinstance(values, Values) else None
    if not isinstance(names, ComponentNames) or not names.was_read_from(home):
        return found
    originals = names.still_in_a_model()
    return [named if own is None else own for own, named in zip(originals, found, strict=False)]
