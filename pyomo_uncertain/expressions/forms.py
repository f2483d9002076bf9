"""Arithmetic on forms that needs no knowledge of their nodes."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pyomo_uncertain.expressions.graph import UNITY, Form
from pyomo_uncertain.theory.formulas import ONE, rounded
from pyomo_uncertain.theory.intervals import net

Key = TypeVar("Key")
# For each formula c, the coefficient of each operand in the g of the term c·g.
TermTable = dict[int, dict[int, float]]


def constant(number: float) -> Form:
    """The form of a number."""
    return {(ONE, UNITY): number} if number else {}


def number_of(form: Form) -> float | None:
    """The number that a form is, or None if anything else is in it."""
    if len(form) > 1:
        return None
    return form.get((ONE, UNITY)) if form else 0.0


def add_to(total: dict[Key, float], part: Mapping[Key, float], factor: float = 1.0) -> None:
    """Add a multiple of one sum to another. Entries that cancel are dropped."""
    for key, number in part.items():
        number *= factor
        if key in total:
            number = net(total[key], number)
        if number:
            total[key] = number
        else:
            total.pop(key, None)


def plus(one: Mapping[Key, float], other: Mapping[Key, float], factor: float) -> dict[Key, float]:
    """one + factor·other."""
    total = dict(one)
    add_to(total, other, factor)
    return total


def scaled(part: Mapping[Key, float], factor: float) -> dict[Key, float]:
    """A multiple of a sum."""
    return {key: factor * number for key, number in part.items()} if factor else {}


def terms_of(form: Form) -> TermTable:
    """A form's entries by their formula."""
    terms: TermTable = {}
    for (formula, operand), number in form.items():
        terms.setdefault(formula, {})[operand] = number
    return terms


def key_of(form: Form) -> Any:
    """A hashable key that is the same for equal forms."""
    return frozenset(form.items())


def shape_of(form: Form) -> tuple[Any, float]:
    """A hashable key that is the same for all multiples of a form, and this form's factor."""
    factor = form[max(form)]
    return frozenset((key, rounded(number / factor)) for key, number in form.items()), factor
