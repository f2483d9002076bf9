"""Give a belief about a coefficient or a constant side the sign that the number has in its row."""

import math
import warnings
from typing import Any

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.transformations.nominal.arguments import Relative
from pyomo_uncertain.transformations.nominal.parameters import Datum
from pyomo_uncertain.transformations.nominal.relations import Relation

# A belief that differs from its number by this factor is likely to be about another number.
_FAR_OFF = 2


def replacement(datum: Datum, old: Any, relation: Relation, belief: Any) -> Any:
    """What stands for a number from now on.

    If a row has variables on both sides, a number's sign depends on the side that it is taken to.
    A belief is then about the number on the side on which it has the sign of the belief's median.
    """
    if datum.xi is None:
        return old
    if isinstance(belief, Relative):
        return old * datum.xi
    median = float(datum.xi.distribution.ppf(0.5))
    agreement = median * (math.nan if datum.value is None else datum.value)
    if not relation.has_variables_on_both_sides:
        if agreement < 0:
            warnings.warn(
                f"The belief about {datum.name} has the median {median:g}, but that number is "
                f"{datum.value:g}. If the other sign is meant, negate the belief, or give a "
                "Relative one.",
                stacklevel=2,
            )
        return datum.xi
    _require_clear_sign(datum, median)
    return datum.xi if agreement > 0 else -datum.xi


def _require_clear_sign(datum: Datum, median: float) -> None:
    """Refuse a belief whose sign cannot be matched to its number's, and warn of one far from it."""
    low, high = datum.xi.distribution.ppf([0.25, 0.75])
    start = f"The sign of {datum.name} depends on the side that it is taken to, and"
    if not datum.value or math.isnan(datum.value):
        raise ModelError(
            f"{start} that number is 0 or has no value, once the row is multiplied out. Make the "
            "datum a mutable Param, or replace the row by one with all its variables on one side."
        )
    if low <= 0 <= high:
        raise ModelError(
            f"{start} its belief has no clear sign. Give a Relative belief: a factor on that "
            f"number, whose size is {abs(datum.value):g}."
        )
    if not 1 / _FAR_OFF < abs(median / datum.value) < _FAR_OFF:
        warnings.warn(
            f"The belief about {datum.name} has the median {median:g}, but the size of that number "
            f"is {abs(datum.value):g}, once the row is multiplied out. The belief takes its place "
            "and its sign. If it is about a part of the number, make that a mutable Param.",
            stacklevel=2,
        )
