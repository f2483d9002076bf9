"""Evaluate uncertain expressions with each ξ at its median."""

import math
from collections.abc import Mapping
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr.numeric_expr import MonomialTermExpression

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.param import UncertainParamData, distributions_of
from pyomo_uncertain.modeling.walks import IS_INNER, MeasureNode, post_order


class AtMedians:
    """An evaluator that takes each shared part once. `given` has variables' values, by id."""

    def __init__(self, given: Mapping[int, float] = {}) -> None:
        self._values = dict(given)
        self._held: list[Any] = []  # Holding a node keeps its id unique.
        self._medians: dict[int, float] = {}

    def __call__(self, expression: Any) -> float:
        """The expression's value, or NaN if it has none."""
        if expression.__class__ in native_numeric_types:
            return float(expression)
        self._held.append(expression)
        for node in post_order(expression, self._values, _is_entered):
            self._values[id(node)] = self._applied(node)
        return self._of(expression)

    def required(self, expression: Any, row: Any) -> float:
        """The value of a coefficient of a row, which must be finite."""
        if not math.isfinite(value := self(expression)):
            raise ModelError(
                f"{row.name} has the coefficient {expression}, which has no finite value. "
                "Correct the data."
            )
        return value

    def _applied(self, node: Any) -> float:
        try:
            return float(node._apply_operation([self._of(part) for part in node.args]))
        except (ArithmeticError, ValueError, TypeError):
            return math.nan

    def _of(self, node: Any) -> float:
        if node.__class__ in native_numeric_types:
            return float(node)
        if id(node) in self._values:
            return self._values[id(node)]
        if node.__class__ is MonomialTermExpression:
            factor, x = node.args
            return self._of(factor) * self._of(x)
        if isinstance(node, MeasureNode):
            return self._applied(node)
        if isinstance(node, UncertainParamData):
            if id(node._distribution) not in self._medians:
                self._medians[id(node._distribution)] = median_of(node)
            return self._medians[id(node._distribution)]
        value = None if node is None else node(exception=False)
        return math.nan if value is None else float(value)


def median_of(xi: Any) -> float:
    """The least value that a ξ stays at or below with the belief 0.5."""
    if xi._distribution is None:
        distributions_of([xi])
    return float(xi._distribution.ppf(0.5))


def _is_entered(node: Any) -> bool:
    """A measure is a number already, and its ξ stay uncertain. A plain a·x takes one step."""
    if node.__class__ is MonomialTermExpression:
        return IS_INNER[node.args[0].__class__]
    return not isinstance(node, MeasureNode)
