"""Put a solution into the user's model."""

from typing import Any

from pyomo.core import Suffix
from pyomo.core.staleflag import StaleFlagManager

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.solution import Prices
from pyomo_uncertain.reading.model import ModelMap


def load(model_map: ModelMap, plan: Floats, prices: Prices | None) -> None:
    """Set the variables, and the import suffixes `dual` and `rc`."""
    set_variables(model_map.variables, plan)
    load_prices(model_map, prices)


def set_variables(variables: list[Any], plan: Floats) -> None:
    """Set these variables, and mark all others as stale."""
    StaleFlagManager.mark_all_as_stale()
    for variable, value in zip(variables, plan.tolist(), strict=True):
        variable.set_value(value, True)
    StaleFlagManager.mark_all_as_stale(delayed=True)


def load_prices(model_map: ModelMap, prices: Prices | None) -> None:
    """Set the import suffixes `dual` and `rc`."""
    fill_suffix(import_suffix(model_map.model, "dual"), model_map.rows, prices and prices.duals)
    fill_suffix(
        import_suffix(model_map.model, "rc"), model_map.variables, prices and prices.reduced_costs
    )


def fill_suffix(suffix: Any, owners: list[Any], values: Any) -> None:
    """Replace what a suffix holds. It may be None, and so may the values."""
    if suffix is not None:
        suffix.clear()  # An earlier solve's numbers do not belong to this solution.
        if values is not None:
            suffix.update(zip(owners, values.tolist(), strict=True))


def import_suffix(model: Any, name: str) -> Any:
    """The model's suffix of this name, if it asks a solver for values."""
    suffix = model.component(name)
    is_asking = isinstance(suffix, Suffix) and suffix.active and suffix.import_enabled()
    return suffix if is_asking else None
