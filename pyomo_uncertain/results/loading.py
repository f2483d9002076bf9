"""Put a solution into the user's model."""

from typing import Any

from pyomo.core import Suffix, TraversalStrategy
from pyomo.core.staleflag import StaleFlagManager

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.modeling.ownership import blocks_around
from pyomo_uncertain.program.dual_values import DualValues
from pyomo_uncertain.reading.model import ModelMap


def load(model_map: ModelMap, plan: Floats, dual_values: DualValues | None) -> None:
    """Set the variables, and the import suffixes `dual` and `rc`."""
    set_variables(model_map.variables, plan)
    load_dual_values(model_map, dual_values)


def set_variables(variables: list[Any], plan: Floats) -> None:
    """Set these variables, and mark all others as stale."""
    StaleFlagManager.mark_all_as_stale()
    for variable, value in zip(variables, plan.tolist(), strict=True):
        variable.set_value(value, True)
    StaleFlagManager.mark_all_as_stale(delayed=True)


def load_dual_values(model_map: ModelMap, dual_values: DualValues | None) -> None:
    """Set the import suffixes `dual` and `rc`."""
    dual, rc = import_suffixes(model_map.model, "dual"), import_suffixes(model_map.model, "rc")
    fill_suffixes(dual, model_map.rows, dual_values and dual_values.duals)
    fill_suffixes(rc, model_map.variables, dual_values and dual_values.reduced_costs)


def fill_suffixes(suffixes: list[Any], owners: list[Any], values: Any) -> None:
    """Replace what some suffixes of one name hold. The values may be None.

    The first gets all values, as from Pyomo's `highs`. Each other gets those of its own block.
    """
    for suffix in suffixes:
        suffix.clear()  # An earlier solve's numbers do not belong to this solution.
    if not suffixes or values is None:
        return
    pairs = list(zip(owners, values.tolist(), strict=True))
    suffixes[0].update(pairs)
    by_block = {id(suffix.parent_block()): suffix for suffix in suffixes[1:]}
    if not by_block:
        return
    for owner, value in pairs:
        for block in blocks_around(owner):
            if id(block) in by_block:
                by_block[id(block)][owner] = value


def import_suffixes(model: Any, *names: str) -> list[Any]:
    """The suffixes with these names, or any, that ask a solver for values. The outer come first."""
    order = TraversalStrategy.BreadthFirstSearch
    suffixes = model.component_objects(Suffix, active=True, descent_order=order)
    asking = (suffix for suffix in suffixes if suffix.import_enabled())
    return [suffix for suffix in asking if not names or suffix.local_name in names]
