"""What a measure is to the rest of the package. Each has a file in `measures`, under its name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module

from pyomo_uncertain.expressions.graph import Form


@dataclass(frozen=True)
class MeasureRule:
    """A measure turns an uncertain expression X into a certain number.

    Attributes:
        form: Gives the measure's form, from a `Measuring`, the form of X and the `parameters`.
            Its nodes bring their values, ranges, cuts and exports with them.
        parameters: The names of the measure's further arguments, which are numbers.
        degree: measure(c·X) = c^degree·measure(X) for c > 0, so it has that power of X's units.
        is_spread: Whether measure(X + c) = measure(X). Otherwise it is measure(X) + c.
    """

    form: Callable[..., Form]
    parameters: tuple[str, ...] = ()
    degree: int = 1
    is_spread: bool = False


@cache
def rule_of(name: str) -> MeasureRule:
    """The `RULE` in the file of the measure with this name."""
    rule: MeasureRule = import_module(f"pyomo_uncertain.expressions.measures.{name}").RULE
    return rule
