"""The package's own nodes in Pyomo's expressions, and walks that visit a shared part only once.

Pyomo's walkers follow every way to a shared part, and a project network has exponentially many.
"""

import math
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from copy import deepcopy
from numbers import Real
from typing import Any

from pyomo.core.expr.base import ExpressionBase
from pyomo.core.expr.numeric_expr import (
    MaxExpression,
    MinExpression,
    NPV_MaxExpression,
    NPV_MinExpression,
    NumericExpression,
)
from pyomo.core.expr.numvalue import NumericValue

from pyomo_uncertain._errors import ArgumentError, ModelError
from pyomo_uncertain.modeling.param import UncertainParamData

# An expression with more nodes than this, written out, is not shown whole in a message.
_SHOWN_IN_A_MESSAGE = 25
# Nor is one printed whole if writing out its shared parts adds more nodes than this.
_REPEATED_IN_PRINT = 20_000


class _CopiedFromBelow:
    """Copying recurses, so a deep network would exhaust the stack if its parts did not go first."""

    __slots__ = ()

    def __deepcopy__(self: Any, memo: dict[int, Any]) -> Any:
        for node in from_below(self, memo, lambda node: not node.is_named_expression_type()):
            if node is not self and isinstance(node, _CopiedFromBelow):
                deepcopy(node, memo)
        return super().__deepcopy__(memo)  # type: ignore[misc]


class _RefusingNaN:
    """Python's `max` and `min` pass over a NaN, unless it comes first."""

    __slots__ = ()

    def _apply_operation(self, result: Sequence[Any]) -> Any:
        require_no_nan(self, result)
        return super()._apply_operation(result)  # type: ignore[misc]


class Maximum(_RefusingNaN, _CopiedFromBelow, MaxExpression):
    """What `maximum` returns."""

    __slots__ = ()

    def getname(self, *_: Any, **__: Any) -> str:
        """Its name in print."""
        return "maximum"


class Minimum(_RefusingNaN, _CopiedFromBelow, MinExpression):
    """What `minimum` returns."""

    __slots__ = ()

    def getname(self, *_: Any, **__: Any) -> str:
        """Its name in print."""
        return "minimum"


class _OfData(_RefusingNaN):
    """An extreme of Params and numbers. Pyomo may replace one of them by a variable or a ξ."""

    __slots__ = ()
    _general: type

    def potentially_variable_base_class(self) -> type:
        """The class for parts of any kind. Pyomo's own method expects it among the direct bases."""
        return self._general

    def create_node_with_local_data(self, args: Sequence[Any], classtype: Any = None) -> Any:
        """The same extreme, of other parts."""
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


class Measure(NumericExpression):
    """A certain number that is taken of an uncertain expression, such as its mean.

    A ξ has no value, so Pyomo must not walk into the `operands`. It is shown the variables and the
    Params in them instead. So it can list them, replace them, and hand over their values.
    """

    __slots__ = ("_args_", "function", "operands")
    PRECEDENCE = None

    def __init__(self, function: str, operands: Sequence[Any]) -> None:
        self.function, self.operands = function, tuple(operands)
        self._args_ = ()  # Pyomo 6.9 cannot copy a node that leaves this slot unset.

    @property
    def args(self) -> tuple[Any, ...]:
        """The inputs, after one that stops other solvers."""
        inputs = (leaf for leaf in leaves_of(self) if not isinstance(leaf, UncertainParamData))
        return (_NOT_FOR_SOLVERS, *inputs)

    def nargs(self) -> int:
        """The number of `args`."""
        return len(self.args)

    def getname(self, *_: Any, **__: Any) -> str:
        """Its name in print."""
        return self.function

    def create_node_with_local_data(self, args: Sequence[Any], classtype: Any = None) -> Any:
        """The same measure, with other inputs."""
        return rebuilt(self, {id(old): new for old, new in zip(self.args, args, strict=True)})

    def _apply_operation(self, result: Sequence[float]) -> float:
        from pyomo_uncertain.modeling.parsing.at_point import value_at_point

        return value_at_point(self, dict(zip(map(id, self.args), result, strict=True)))

    def _to_string(self, values: Any, verbose: bool, smap: Any) -> str:
        texts = (_text(printable(operand), verbose, smap) for operand in self.operands)
        return f"{self.function}({', '.join(texts)})"


class _NotForSolvers(NumericValue):
    """Evaluation calls a leaf, while solvers and writers read its `value`."""

    __slots__ = ()

    def __call__(self, exception: Any = True) -> float:
        return 0.0

    def __str__(self) -> str:
        return "uncertain"

    def is_fixed(self) -> bool:
        return True

    def is_parameter_type(self) -> bool:
        return True

    def _compute_polynomial_degree(self, result: Any) -> int:
        return 0

    @property
    def value(self) -> float:
        raise ModelError(
            "The model uses a measure such as expected or variance, which Pyomo's other solvers "
            "and writers cannot read. Use pyomo_uncertain.solve or SolverFactory('uncertain'), or "
            "apply the transformation 'uncertain.crisp' first."
        )


_NOT_FOR_SOLVERS = _NotForSolvers()


def parts_of(node: Any) -> Sequence[Any]:
    """What a node is made of. A leaf has no parts."""
    if isinstance(node, Measure):
        return node.operands
    return node.args if _is_inner(node) else ()


def from_below(
    root: Any, known: Container[int] = (), enters: Callable[[Any], bool] = lambda _: True
) -> Iterator[Any]:
    """Each inner node once, after its parts, without those whose id is `known`."""
    seen, stack = set(), [(None, iter((root,)))]
    while stack:
        for node in stack[-1][1]:
            if _is_inner(node) and id(node) not in seen and id(node) not in known and enters(node):
                seen.add(id(node))
                stack.append((node, iter(parts_of(node))))
                break
        else:
            done = stack.pop()[0]
            if stack:
                yield done


def leaves_of(root: Any, walked: set[int] | None = None) -> list[Any]:
    """The variables, Params and ξ in an expression, each once.

    The nodes in `walked`, by id, are passed over, and the others are added to it.
    """
    nodes = list(from_below(root, walked or ()))
    if walked is not None:
        walked.update(map(id, nodes))
    parts = [root, *(part for node in nodes for part in parts_of(node))]
    leaves = (part for part in parts if isinstance(part, NumericValue) and not _is_inner(part))
    return list({id(leaf): leaf for leaf in leaves if not leaf.is_constant()}.values())


def require_no_nan(node: Any, values: Sequence[Any]) -> None:
    """Refuse a maximum or a minimum, ours or Pyomo's, if the value of one of its parts is NaN."""
    if isinstance(node, MaxExpression | MinExpression):
        for part, value in zip(node.args, values, strict=True):
            if isinstance(value, Real) and math.isnan(value):
                raise ArgumentError(f"{brief(part)} in {brief(node)} is NaN")


def is_data(part: Any) -> bool:
    """Whether an expression is made of numbers and Params alone, without a variable or a ξ."""
    if isinstance(part, NumericValue) and part.is_potentially_variable():
        return False
    return not any(isinstance(leaf, UncertainParamData) for leaf in leaves_of(part))


def rebuilt(root: Any, twins: Mapping[int, Any], *, keeps_names: bool = False) -> Any:
    """An expression with these nodes, by id, replaced. A named part is not changed in place."""
    made: dict[int, Any] = {}

    def twin(node: Any) -> Any:
        return made.get(id(node), twins.get(id(node), node))

    for node in from_below(
        root, twins, lambda n: not (keeps_names and n.is_named_expression_type())
    ):
        old = parts_of(node)
        new = list(map(twin, old))
        if all(one is other for one, other in zip(old, new, strict=True)):
            continue
        if isinstance(node, Measure):
            made[id(node)] = Measure(node.function, new)
        else:
            made[id(node)] = (
                new[0] if node.is_named_expression_type() else node.create_node_with_local_data(new)
            )
    return twin(root)


def function_name(node: Any) -> str:
    """What an inner node is called. Pyomo's piecewise ones, and others, have no `getname`."""
    try:
        return str(node.getname())
    except NotImplementedError:
        return str(getattr(node, "pw_linear_function", type(node).__name__))


def brief(expression: Any) -> str:
    """An expression as text for a message. A long one is cut."""
    if getattr(expression, "is_component_type", bool)():
        return str(expression.name)
    if not _is_longer(expression, _SHOWN_IN_A_MESSAGE):
        return str(expression)
    leaves = [leaf for leaf in leaves_of(expression) if hasattr(leaf, "name")]
    shown = ", ".join([*(leaf.name for leaf in leaves[-3:]), "..."])
    return f"{function_name(expression)}({shown})"


def printable(expression: Any) -> Any:
    """An expression, or a brief text for one that has too many ways to its shared maxima."""
    nodes = list(from_below(expression))
    if not any(isinstance(node, MaxExpression | MinExpression) for node in nodes):
        return expression
    count = sum(len(parts_of(node)) for node in nodes)
    return brief(expression) if _is_longer(expression, count + _REPEATED_IN_PRINT) else expression


def _is_inner(node: Any) -> bool:
    return isinstance(node, ExpressionBase) or (
        isinstance(node, NumericValue) and node.is_expression_type()
    )


def _is_longer(expression: Any, count: int) -> bool:
    waiting = [expression]
    while waiting and count >= len(waiting):
        count -= 1
        waiting += parts_of(waiting.pop())
    return bool(waiting)


def _text(operand: Any, verbose: bool, smap: Any) -> str:
    if isinstance(operand, NumericValue):
        return str(operand.to_string(verbose=verbose, smap=smap))
    return str(operand)
