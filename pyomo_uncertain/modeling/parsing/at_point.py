"""Evaluate uncertain expressions at the variables' current values, as functions of ξ alone."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pyomo_uncertain._errors import ArgumentError, ModelError
from pyomo_uncertain.expressions.forms import number_of, scaled
from pyomo_uncertain.modeling.dependent import require_no_dependent
from pyomo_uncertain.modeling.parsing.expansion import Role, UnreadableError, role_of
from pyomo_uncertain.modeling.parsing.long_chains import without_long_chains
from pyomo_uncertain.modeling.parsing.translation import Translation, finite
from pyomo_uncertain.modeling.walks import brief
from pyomo_uncertain.theory.criteria import Criterion
from pyomo_uncertain.theory.distribution import Distribution
from pyomo_uncertain.theory.piecewise import Linear

# A value this far outside a bound is moved onto it, since a wrong sign would reverse monotonicity
# in ξ. It is the usual feasibility tolerance of solvers.
_NOISE = 1e-6


def distribution_at_point(expr: Any) -> Distribution:
    """The distribution of an uncertain expression."""
    translation = translation_at_point()
    with _about(expr), translation.explaining():
        form = finite(translation.form(without_long_chains(expr)))
        number = number_of(form)
        if number is not None:
            return Linear(number, number)
        return translation.measures.distribution(form, [xi.name for xi in translation.parameters])


def value_at_point(measure: Any, given: Mapping[int, float]) -> float:
    """The value of a measure, with these values for its variables and Params, by their ids."""
    with _about(measure):
        return number_of(translation_at_point(given).form(measure)) or 0.0


def criterion_at_point(goal: Any, criterion: Criterion) -> float:
    """The value of an uncertain objective."""
    translation, sense = translation_at_point(), int(goal.sense)
    with _about(goal), translation.explaining():
        cost = finite(scaled(translation.form(goal.expr), sense))
        return sense * (number_of(translation.measures.weighted(cost, criterion)) or 0.0) + 0.0


def translation_at_point(given: Mapping[int, float] = {}) -> Translation:
    """A translation in which each variable is its value."""

    def value_of(leaf: Any) -> float | None:
        if role_of(leaf) is not Role.VARIABLE:
            return given.get(id(leaf))
        require_no_dependent([leaf])
        value = given.get(id(leaf), leaf.value)
        if value is None:
            raise ArgumentError(f"{leaf.name} has no value. Solve the model first, or set one.")
        lower, upper = leaf.bounds
        if lower is not None and lower - _NOISE <= value < lower:
            return float(lower)
        return float(upper if upper is not None and upper < value <= upper + _NOISE else value)

    return Translation(value_of)


@contextmanager
def _about(subject: Any) -> Iterator[None]:
    try:
        yield
    except UnreadableError as error:
        raise ModelError(f"{brief(subject)} {error}") from None
