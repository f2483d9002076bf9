"""The size of a row or an objective at a point, to which its tolerance is relative.

The size is the sum of the absolute values of the summands, with constant factors multiplied in.
A nonlinear function f counts as |f| + _OPERAND_WEIGHT·Σ|∂f/∂uᵢ|·size(uᵢ), over its operands uᵢ.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr import numeric_expr

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.expressions.measure import rule_of
from pyomo_uncertain.modeling.param import UncertainParamData
from pyomo_uncertain.modeling.walks import MeasureNode, parts_of, post_order

# An operand may cancel, as in (x - 1000)**2, so its size counts only enough to cover rounding.
_OPERAND_WEIGHT = 1e-3
# The relative step of the forward difference for ∂f/∂uᵢ: near the root of machine epsilon.
_STEP = 1e-7


class Magnitude(NamedTuple):
    """An expression's value and size. Both are NaN where it is undefined.

    `least` and `most` are its smallest and largest absolute coefficient, at any point. It
    `is_exact` if it has no continuous variable, and so none of a solver's noise.
    """

    value: float
    size: float
    least: float = 1.0
    most: float = 1.0
    is_exact: bool = False
    is_constant: bool = False


class SizesAtPoint:
    """Sizes expressions at the values that `value_of` gives to the variables.

    A ξ is taken at its lower or upper quartile, whichever is larger in size.
    """

    def __init__(self, value_of: Callable[[Any], float | None] = lambda x: x.value) -> None:
        self._value_of = value_of
        self._known: dict[int, tuple[Any, Magnitude]] = {}  # It holds the node, which keeps its id.

    def of(self, expression: Any) -> Magnitude:
        """The magnitude of an expression."""
        for node in post_order(expression, self._known):
            self._known[id(node)] = node, _joined(node, list(map(self._of_part, parts_of(node))))
        return self._of_part(expression)

    def of_row(self, row: Any) -> Magnitude:
        """The magnitude of a row's most violated inequality. Its `value` is the violation."""
        sides = [self.of(side) for side in row.expr.args if side is not None]
        pairs = [
            _sum([left, _times(right, _number(-1.0))])
            for left, right in pairwise(sides)
            if not math.isinf(left.value - right.value)
        ]
        nearest = max(pairs, key=lambda pair: pair.value, default=_number(0.0))
        is_equality = isinstance(row.expr, pyo.expr.EqualityExpression)
        return nearest._replace(value=abs(nearest.value)) if is_equality else nearest

    def _of_part(self, part: Any) -> Magnitude:
        if id(part) not in self._known:
            self._known[id(part)] = part, self._of_leaf(part)
        return self._known[id(part)][1]

    def _of_leaf(self, leaf: Any) -> Magnitude:
        if isinstance(leaf, UncertainParamData):
            assert leaf.distribution is not None
            return _number(max(map(leaf.distribution.ppf, (0.25, 0.75)), key=abs))
        if not (hasattr(leaf, "is_variable_type") and leaf.is_variable_type()) or leaf.fixed:
            return _number(pyo.value(leaf, exception=False))
        value = _number(self._value_of(leaf)).value
        return Magnitude(value, abs(value), is_exact=leaf.is_integer())


def _number(given: Any) -> Magnitude:
    value = math.nan if given is None or isinstance(given, str | complex) else float(given)
    return Magnitude(value, abs(value), abs(value) or math.inf, abs(value), True, True)


def _joined(node: Any, parts: list[Magnitude]) -> Magnitude:
    if isinstance(node, MeasureNode):
        return _measure(node, parts[0])
    if node.is_named_expression_type():
        return parts[0]
    if all(part.is_constant for part in parts):
        return _number(_applied(node, [part.value for part in parts]))
    if isinstance(node, numeric_expr.SumExpression):
        return _sum(parts)
    if isinstance(node, numeric_expr.NegationExpression):
        return _times(parts[0], _number(-1.0))
    if isinstance(node, numeric_expr.ProductExpression) and any(part.is_exact for part in parts):
        return _times(*sorted(parts, key=lambda part: (part.is_exact, part.is_constant)))
    if isinstance(node, numeric_expr.DivisionExpression) and parts[1].is_constant:
        return _times(parts[0], _number(_applied(node, [1.0, parts[1].value])))
    value = _applied(node, [part.value for part in parts])
    if isinstance(node, numeric_expr.MaxExpression | numeric_expr.MinExpression):
        size = max((part.size for part in parts if part.value == value), default=math.nan)
        return Magnitude(value, size)
    if isinstance(node, numeric_expr.AbsExpression):
        return parts[0]._replace(value=value)
    return Magnitude(value, abs(value) + _OPERAND_WEIGHT * _sensitivity(node, parts, value))


def _sum(parts: Sequence[Magnitude]) -> Magnitude:
    values, sizes, leasts, mosts, are_exact, _ = zip(*parts, strict=True)
    value, is_exact = sum(values), all(are_exact)
    return Magnitude(value, sum(sizes), min(leasts), max(mosts), is_exact)


def _times(part: Magnitude, factor: Magnitude) -> Magnitude:
    """The product with an exact factor. A big-M times a binary at 0 then has size 0."""
    if factor.is_constant and not factor.value:
        return factor
    value = part.value * factor.value
    size = abs(value) if part.is_exact else part.size * abs(factor.value)
    return Magnitude(value, size, part.least * factor.least, part.most * factor.most, part.is_exact)


def _measure(node: MeasureNode, operand: Magnitude) -> Magnitude:
    """Size a spread, or a measure with kinks, by its value: its operand may be far larger."""
    kinds = numeric_expr.MaxExpression | numeric_expr.MinExpression | numeric_expr.AbsExpression
    has_kinks = any(isinstance(inner, kinds) for inner in post_order(node))
    rule = rule_of(node.function)
    if not rule.is_spread and not has_kinks:
        return operand._replace(is_exact=False, is_constant=False)
    try:
        value = _number(pyo.value(node, exception=False)).value
    except (ModelError, ValueError):
        value = math.nan
    slope = rule.degree * abs(value) ** (1 - 1 / rule.degree)
    return Magnitude(value, abs(value) + _OPERAND_WEIGHT * slope * operand.size)


def _sensitivity(node: Any, parts: list[Magnitude], value: float) -> float:
    """The sum of each operand's size times the function's slope in it."""
    values, total = [part.value for part in parts], 0.0
    for index, part in enumerate(parts):
        if not part.is_exact:
            moved = [*values[:index], part.value + _STEP * part.size, *values[index + 1 :]]
            change = abs(_applied(node, moved) - value)
            total += change / _STEP if math.isfinite(change) else 0.0
    return total


def _applied(node: Any, values: list[float]) -> float:
    try:
        return _number(node._apply_operation(values)).value
    except (ArithmeticError, ValueError, TypeError):
        return math.nan
