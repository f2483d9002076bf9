"""Put any Result's plan into a model: the one that was solved, a clone, or one built anew."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pyomo.core import Block, Constraint, Var
from pyomo.gdp import Disjunct

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.ownership import model_of
from pyomo_uncertain.reading.contents import require_instance
from pyomo_uncertain.reading.names import ComponentNames
from pyomo_uncertain.results.loading import fill_suffixes, import_suffixes, set_variables
from pyomo_uncertain.results.values import Values, numbers_of

ByName = Mapping[Any, float]
# The components that `to_pyomo` makes, and indexes by a file's names.
_OF_A_FILE = ("x", "xi", "crisp", "uncertain")


def load_by_name(
    model: Any, plan: ByName, fixed: ByName, dual_values: tuple[ByName, ByName] | None
) -> None:
    """Set variables, and the (duals, reduced costs). An error leaves the model as it was."""
    if hasattr(model, "to_pyomo"):
        raise ModelError("A file's model has no variables to set. Load into its to_pyomo().")
    require_instance(model)
    variables = _components(model, plan, Var)
    missing = [name for name, x in zip(plan, variables, strict=True) if x is None]
    if missing:
        raise ModelError(
            f"The plan has a value for {missing[0]}, but {model.name} has no such variable. "
            "Load it into the whole model that was solved, or into a copy of that."
        )
    others = _components(model, fixed, Var) if fixed else []
    pairs = zip([*variables, *others], [*numbers_of(plan), *numbers_of(fixed)], strict=True)
    wanted = [(x, number) for x, number in pairs if x is not None]
    for x, number in wanted:
        if x.fixed and x.value != number:
            raise ModelError(
                f"{x.name} is fixed at {x.value}, but the plan has {number:g} for it. "
                "Unfix it first, or fix it at that value."
            )
    set_variables([x for x, _ in wanted], np.array([number for _, number in wanted]))
    dual, rc = import_suffixes(model, "dual"), import_suffixes(model, "rc")
    rows = _components(model, dual_values[0], Constraint) if dual_values and dual else []
    duals = reduced_costs = None
    if dual_values is not None:
        duals, reduced_costs = (np.array(numbers_of(each)) for each in dual_values)
        # The nominal model lacks the rows that `make_uncertain` has made of its bounds.
        duals = duals[[k for k, row in enumerate(rows) if row is not None]]
        rows = [row for row in rows if row is not None]
    fill_suffixes(dual, rows, duals)
    fill_suffixes(rc, variables, reduced_costs)


def _components(model: Any, values: ByName, kind: type) -> list[Any]:
    """The component for each name, or None. If this is the model that was solved, by identity."""
    members = list(model.component_data_objects(kind, descend_into=(Block, Disjunct)))
    by_name = {member.name: member for member in members}
    if model is not model_of(model):  # A Block's clone names them without the Block.
        by_name |= {member.getname(True, relative_to=model): member for member in members}
    if all(model.component(name) is not None for name in _OF_A_FILE):
        by_name = {member.index(): member for member in members} | by_name
    found = [by_name.get(name) for name in values]
    names = values._names if isinstance(values, Values) else None
    if not isinstance(names, ComponentNames) or not names.was_read_from(model):
        return found
    originals = names.still_in_their_models()
    return [named if own is None else own for own, named in zip(originals, found, strict=False)]
