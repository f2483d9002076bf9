"""Separate a Pyomo relation into its body and its lower and upper sides."""

import math
from typing import Any, Protocol

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr.relational_expr import EqualityExpression, NotEqualExpression

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.constraint import UncertainRow
from pyomo_uncertain.modeling.param import UncertainParamData
from pyomo_uncertain.modeling.parsing.expansion import UnreadableError
from pyomo_uncertain.modeling.walks import leaves_of
from pyomo_uncertain.program.standard_form import INFINITE, equality_error, ranged_error


class Reader(Protocol):
    """A collector for the body of a row: an `Expansion` or a `NestedRows`."""

    def add(self, expression: Any, factor: float = 1.0) -> None:
        """Add a multiple of an expression to the body."""

    def number(self, expression: Any) -> float | None:
        """The number that an expression comes to, if it is one."""

    def culprit(self, expression: Any) -> Any:
        """A ξ, or failing that a variable, that keeps an expression from being a number."""


def misplaced_error(source: Any, parameter: Any) -> ModelError:
    """The refusal of a ξ in a plain Constraint or Objective."""
    kind = source.ctype.__name__
    if kind == "Constraint" and is_equality(source.expr):  # An alpha would not help it.
        return two_sided_refusal(source, parameter)
    extra = "an alpha" if kind == "Constraint" else "a criterion, such as Expected()"
    return ModelError(
        f"{source.name} is a plain {kind} but contains the uncertain {parameter.name}. "
        f"Declare it as an Uncertain{kind}, with {extra}, or put the uncertain part into "
        "expected(...) or quantile(..., alpha)."
    )


def two_sided_refusal(row: Any, parameter: Any, is_equal: bool = False) -> ModelError:
    """The refusal of a ξ in an equality or a ranged row. With `is_equal`, its sides are equal."""
    if not (is_equal or is_equality(row.expr)):
        return ranged_error(row.name, parameter.name)
    variables = (x for x in leaves_of(row.expr) if x.is_variable_type() and not x.fixed)
    return equality_error(
        row.name, parameter.name, [x.name for x in variables if x.is_continuous()]
    )


def add_objective(reader: Reader, objective: Any) -> tuple[float, float]:
    """Add the body of an objective, which may be None, and return the sides of a free row."""
    if objective is not None:
        if objective.expr is None:
            raise UnreadableError("has no expression. Give it one.")
        reader.add(objective.expr)
    return -math.inf, math.inf


def add_row(reader: Reader, row: Any) -> tuple[float, float]:
    """Add a row's body and return its sides, chosen as Pyomo does, so that duals agree."""
    relation = row.expr
    if relation is None or isinstance(relation, NotEqualExpression):
        raise UnreadableError("is no inequality or equality. Write it with <=, >= or ==.")
    if relation.nargs() == 3:
        lower, body, upper = relation.args
        reader.add(body)
        return _two_sides(reader, row, lower, upper)
    left, right = relation.args
    is_swapped = has_variables(right) and not has_variables(left)
    body, side = (right, left) if is_swapped else (left, right)
    reader.add(body)
    number = None if has_variables(side) else _side(reader, side)
    if number is None:
        reader.add(side, -1.0)
        number = 0.0
    if relation.__class__ is EqualityExpression:
        return number, number
    return (number, math.inf) if is_swapped else (-math.inf, number)


def _two_sides(reader: Reader, row: Any, lower: Any, upper: Any) -> tuple[float, float]:
    low = -math.inf if lower is None else _side(reader, lower)
    high = math.inf if upper is None else _side(reader, upper)
    if low is not None and high is not None:
        return low, high
    side, other = (lower, high) if low is None else (upper, low)
    if other is not None and abs(other) >= INFINITE:
        reader.add(side, -1.0)
        return (0.0, other) if low is None else (other, 0.0)
    culprit = reader.culprit(side)
    if not isinstance(culprit, UncertainParamData):
        raise UnreadableError(f"has the variable {culprit.name} as a bound. Write it as two rows.")
    if isinstance(row, UncertainRow):
        raise two_sided_refusal(row, culprit)
    raise misplaced_error(row, culprit)


def is_equality(relation: Any) -> bool:
    """Whether a relation is written with ==, or has the same two sides."""
    if relation.nargs() == 3:
        lower, _, upper = relation.args
        are_numbers = {lower.__class__, upper.__class__} <= native_numeric_types
        return bool(lower == upper if are_numbers else lower is upper)
    return isinstance(relation, EqualityExpression)


def has_variables(side: Any) -> bool:
    """Whether Pyomo takes a side of a relation to have variables. Fixed ones count."""
    is_number = side is None or side.__class__ in native_numeric_types
    return not is_number and side.is_potentially_variable()


def _side(reader: Reader, side: Any) -> float | None:
    return float(side) if side.__class__ in native_numeric_types else reader.number(side)
