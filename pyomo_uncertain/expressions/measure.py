"""What a measure is to the rest of the package. Each has a file in `measures`, under its name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyomo_uncertain.expressions.graph import Form


@dataclass(frozen=True)
class MeasureRule:
    """A measure turns an uncertain expression X into a certain number.

    Attributes:
        form: Builds the measure in the expression graph, from a `Measuring`, the form of X and the
            `parameters`. A measure that is a weighted integral of X's inverse distribution calls
            `Measuring.weighted`. A convex one calls `Measuring.deviation` with a subclass of
            `Deviation`, which gives its value, its cuts and its export.
        parameters: The names of the measure's further arguments, which are numbers.
        degree: measure(c·X) = c^degree·measure(X) for c > 0, so it has that power of X's units.
        is_spread: Whether measure(X + c) = measure(X). Otherwise it is measure(X) + c.
    """

    form: Callable[..., "Form"]
    parameters: tuple[str, ...] = ()
    degree: int = 1
    is_spread: bool = False


@cache
def rule_of(name: str) -> MeasureRule:
    """The `RULE` in the file of the measure with this name."""
    rule: MeasureRule = import_module(f"pyomo_uncertain.expressions.measures.{name}").RULE
    return rule
