"""Put a solution into the user's model."""

from typing import Any

from pyomo.core import Suffix
from pyomo.core.staleflag import StaleFlagManager

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.progress import Prices
from pyomo_uncertain.reading.model import Reading


def load(model: Any, reading: Reading, x: Floats, prices: Prices | None) -> bool:
    """Set the variables, and the import suffixes `dual` and `rc`. Return whether one was filled."""
    StaleFlagManager.mark_all_as_stale()
    for variable, value in zip(reading.variables, x.tolist(), strict=True):
        variable.set_value(value, True)
    StaleFlagManager.mark_all_as_stale(delayed=True)
    is_filled = False
    for place, (name, owners) in enumerate((("dual", reading.rows), ("rc", reading.variables))):
        suffix = import_suffix(model, name)
        if suffix is not None:
            suffix.clear()  # An earlier solve's numbers do not belong to this solution.
            if prices is not None:
                suffix.update(zip(owners, prices[place].tolist(), strict=True))
                is_filled = True
    return is_filled


def import_suffix(model: Any, name: str) -> Any:
    """The model's suffix of this name, if it asks a solver for values."""
    suffix = model.component(name)
    is_asking = isinstance(suffix, Suffix) and suffix.active and suffix.import_enabled()
    return suffix if is_asking else None
