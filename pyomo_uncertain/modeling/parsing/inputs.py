"""The parts of an expression that can change after it is made: its inputs.

Pyomo's expressions are immutable but for Params, variables that are fixed or freed, and named
expressions. Each has a state, which is the very same object for as long as it has not changed.
"""

import math
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.base.param import ParamData, ScalarParam
from pyomo.core.expr import numeric_expr

from pyomo_uncertain.modeling.param import UncertainParamData

# A sentinel for inputs that are not tracked. A row that has it is read again at every solve.
UNKNOWN: Any = object()
# A sentinel for the inputs of a shared subexpression, which are listed with an earlier row.
BORROWED: Any = object()
_PARAMS = (ParamData, ScalarParam)
_OPERATIONS: dict[type, Any] = {
    numeric_expr.NPV_ProductExpression: math.prod,
    numeric_expr.NPV_SumExpression: sum,
    numeric_expr.NPV_NegationExpression: lambda parts: -parts[0],
}


def plain_number(node: Any, inputs: list[Any], depth: int = 4) -> Any:
    """The value of sums and products of Params, which are appended to `inputs`, or else None.

    This is a fast path. `depth` bounds its recursion, and what is deeper takes the general walk.
    """
    kind = node.__class__
    if kind in _PARAMS:
        inputs.append(node)
        return float(node._value) if node._value.__class__ in native_numeric_types else None
    if kind not in _OPERATIONS or not depth:
        return None
    parts = []
    for part in node.args:
        is_number = part.__class__ in native_numeric_types
        number = part if is_number else plain_number(part, inputs, depth - 1)
        if number is None:
            return None
        parts.append(number)
    return _OPERATIONS[kind](parts)


def multiple_of_xi(node: Any, inputs: list[Any]) -> tuple[Any, float] | None:
    """(ξ, a) if a node is a product of one ξ and `plain_number`s, and else None."""
    number = 1.0
    while not isinstance(node, UncertainParamData):
        if node.__class__ is numeric_expr.NPV_NegationExpression:
            node, number = node.args[0], -number
        elif node.__class__ is numeric_expr.NPV_ProductExpression:
            one, other = node.args
            if (factor := _value(one, inputs)) is not None:
                node = other
            elif (factor := _value(other, inputs)) is not None:
                node = one
            else:
                return None
            number *= factor
        else:
            return None
    return node, number


def _value(node: Any, inputs: list[Any]) -> Any:
    return node if node.__class__ in native_numeric_types else plain_number(node, inputs)


def states_of(inputs: list[Any]) -> list[Any]:
    """The state of each input."""
    return [each._value if each.__class__ is ParamData else _state(each) for each in inputs]


def _state(part: Any) -> Any:
    if part is UNKNOWN:
        return object()
    if part.is_named_expression_type():
        return part.arg(0)
    if part.is_variable_type() and not part.fixed:
        return part
    number = part(exception=False)
    return number if number.__class__ in native_numeric_types else object()  # An array can change.
