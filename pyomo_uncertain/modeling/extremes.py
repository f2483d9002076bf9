"""The nodes for a maximum and a minimum in Pyomo's expressions."""

import math
from collections.abc import Sequence
from copy import deepcopy
from numbers import Real
from typing import Any

from pyomo.core.expr.numeric_expr import (
    MaxExpression,
    MinExpression,
    NPV_MaxExpression,
    NPV_MinExpression,
)

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.modeling.walks import brief, is_data, post_order


class _RefusingNaN:
    """A mixin that raises on a NaN, which Python's `max` and `min` ignore unless it comes first."""

    __slots__ = ()

    def _apply_operation(self, result: Sequence[Any]) -> Any:
        require_no_nan(self, result)
        return super()._apply_operation(result)  # type: ignore[misc]


class _OfAnyParts(_RefusingNaN):
    """A maximum or a minimum whose arguments may contain variables and ξ."""

    __slots__ = ()

    def getname(self, *_: Any, **__: Any) -> str:
        return "maximum" if isinstance(self, MaxExpression) else "minimum"

    def __deepcopy__(self: Any, memo: dict[int, Any]) -> Any:
        """Copy the inner nodes first, since recursion into a deep network exhausts the stack."""
        for node in post_order(self, memo, lambda node: not node.is_named_expression_type()):
            if node is not self and isinstance(node, _OfAnyParts):
                deepcopy(node, memo)
        return super().__deepcopy__(memo)  # type: ignore[misc]


class Maximum(_OfAnyParts, MaxExpression):
    """What `maximum` returns."""

    __slots__ = ()


class Minimum(_OfAnyParts, MinExpression):
    """What `minimum` returns."""

    __slots__ = ()


class _OfData(_RefusingNaN):
    """A maximum or minimum of data. It becomes `_general` if a part is replaced by a variable."""

    __slots__ = ()
    _general: type

    def potentially_variable_base_class(self) -> type:
        """The class for parts of any kind. Pyomo's own method expects it among the direct bases."""
        return self._general

    def create_node_with_local_data(self, args: Sequence[Any], classtype: Any = None) -> Any:
        """The maximum or minimum of `args`, in the class that suits them."""
        kind: type = type(self) if all(map(is_data, args)) else self._general
        return kind(tuple(args))


class MaximumOfData(_OfData, NPV_MaxExpression):
    """What `maximum` returns for Params and numbers alone. It can be a bound."""

    __slots__ = ()
    _general = Maximum


class MinimumOfData(_OfData, NPV_MinExpression):
    """What `minimum` returns for Params and numbers alone."""

    __slots__ = ()
    _general = Minimum


def require_no_nan(node: Any, values: Sequence[Any]) -> None:
    """Refuse a maximum or a minimum, ours or Pyomo's, if the value of one of its parts is NaN."""
    if isinstance(node, MaxExpression | MinExpression):
        for part, value in zip(node.args, values, strict=True):
            if isinstance(value, Real) and math.isnan(value):
                raise ArgumentError(f"{brief(part)} in {brief(node)} is NaN")
