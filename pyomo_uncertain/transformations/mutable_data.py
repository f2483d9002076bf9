"""Find the mutable Params and fixed variables that a row depends on."""

from typing import Any

from pyomo.core.expr.numeric_expr import NegationExpression, ProductExpression, SumExpression
from pyomo.core.expr.numvalue import native_types
from pyomo.core.expr.relational_expr import RangedExpression, RelationalExpression
from pyomo.core.expr.visitor import ExpressionReplacementVisitor, StreamBasedExpressionVisitor

from pyomo_uncertain.modeling.param import UncertainParamData

_ADDITIVE = (SumExpression, NegationExpression, RelationalExpression)


def is_input(leaf: Any) -> bool:
    """Whether a leaf is a mutable Param or a fixed variable."""
    is_data = leaf.is_fixed() and not leaf.is_constant() and hasattr(leaf, "set_value")
    return bool(is_data) and not isinstance(leaf, UncertainParamData)


class MutableData:
    """By id: `every` input of an expression, those `in_g` of a term ξ·g, and its ξ `parameters`."""

    def __init__(self, expression: Any) -> None:
        self.every: dict[int, Any] = {}
        self.in_g: dict[int, Any] = {}
        self.parameters: dict[int, Any] = {}
        StreamBasedExpressionVisitor(
            initializeWalker=lambda root: self._before(None, root, 0),
            beforeChild=self._before,
            exitNode=self._exit,
        ).walk_expression(expression)
        if self.parameters and isinstance(expression, RangedExpression):
            self.in_g = self.every  # A change could give the row a second side.

    @property
    def is_live(self) -> bool:
        """Whether the certain part has inputs that can be left free to change."""
        return len(self.every) > len(self.in_g)

    def certain_part(self, expression: Any) -> Any:
        """A part of the expression with every ξ at zero. Its inputs stay as they are."""
        return _Zeroing(dict.fromkeys(self.parameters, 0)).walk_expression(expression)

    def _before(self, parent: Any, node: Any, index: int) -> tuple[bool, Any]:
        """A part's result is (whether it holds a ξ, its inputs)."""
        if node.__class__ in native_types:
            return False, (False, [])
        if node.is_expression_type():
            return True, None
        if isinstance(node, UncertainParamData):
            self.parameters[id(node)] = node
            return False, (True, [])
        if not is_input(node):
            return False, (False, [])
        self.every[id(node)] = node
        return False, (False, [node])

    def _exit(self, node: Any, results: list[Any]) -> tuple[bool, list[Any]]:
        is_uncertain = any(has_xi for has_xi, _ in results)
        if is_uncertain and not isinstance(node, _ADDITIVE) and len(results) > 1:
            for index, (_, inputs) in enumerate(results):
                if any(has_xi for has_xi, _ in results[:index] + results[index + 1 :]):
                    self.in_g.update((id(leaf), leaf) for leaf in inputs)
        merged: list[Any] = max((inputs for _, inputs in results), key=len, default=[])
        for _, inputs in results:
            if inputs is not merged:
                merged += inputs
        return is_uncertain, merged


class _Zeroing(ExpressionReplacementVisitor):
    """A replacement that also drops the products which it turns to zero."""

    def exitNode(self, node: Any, data: Any) -> Any:  # noqa: N802 - Pyomo's name.
        is_zero = (part.__class__ is int and part == 0 for part in data[1])
        if isinstance(node, ProductExpression) and any(is_zero):
            return 0
        return super().exitNode(node, data)
