"""Walks over Pyomo's expressions that visit a shared subexpression only once.

Pyomo's walkers follow every path to a shared node, and a project network has exponentially many.
"""

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from operator import is_
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr.base import ExpressionBase
from pyomo.core.expr.numeric_expr import (
    LinearExpression,
    MaxExpression,
    MinExpression,
    MonomialTermExpression,
    NumericExpression,
    SumExpression,
)
from pyomo.core.expr.numvalue import NumericValue

from pyomo_uncertain.modeling.param import UncertainParamData

# A message abbreviates an expression with more nodes than this, which would fill over a line.
_SHOWN_IN_A_MESSAGE = 25
# Printing repeats shared parts. If that adds more nodes than this, pprint abbreviates to save time.
_REPEATED_IN_PRINT = 20_000


class MeasureNode(NumericExpression):
    """A node that applies the measure named `function` to its `operands`, which are not `args`."""

    __slots__ = ("_args_", "function", "operands")

    def __init__(self, function: str, operands: Sequence[Any]) -> None:
        self.function, self.operands = function, tuple(operands)
        self._args_ = ()  # Pyomo 6.9 cannot copy a node that leaves this slot unset.


class _InnerClasses(dict[type, bool]):
    """For each class, whether its nodes have parts. A look-up is much faster than `isinstance`."""

    def __missing__(self, kind: type) -> bool:
        self[kind] = issubclass(kind, ExpressionBase) or hasattr(kind, "_apply_operation")
        return self[kind]


IS_INNER = _InnerClasses()


def parts_of(node: Any) -> Sequence[Any]:
    """A node's children: a measure's operands, or else its `args`. A leaf has none."""
    if not IS_INNER[node.__class__]:
        return ()
    return node.operands if isinstance(node, MeasureNode) else node.args


def post_order(
    root: Any, known: Container[int] = (), enters: Callable[[Any], bool] = lambda _: True
) -> Iterator[Any]:
    """Each inner node once, in post-order, skipping subtrees that are `known` or fail `enters`."""
    seen, stack, is_inner = set(), [(None, iter((root,)))], IS_INNER
    while stack:
        for node in stack[-1][1]:
            is_new = is_inner[node.__class__] and id(node) not in seen and id(node) not in known
            if is_new and enters(node):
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
    seen, found, stack = set() if walked is None else walked, {}, [iter((root,))]
    while stack:
        for node in stack[-1]:
            if not IS_INNER[node.__class__]:
                found[id(node)] = node
            elif id(node) not in seen:
                seen.add(id(node))
                stack.append(iter(parts_of(node)))
                break
        else:
            stack.pop()
    return [
        leaf for leaf in found.values() if isinstance(leaf, NumericValue) and not leaf.is_constant()
    ]


def is_data(part: Any) -> bool:
    """Whether an expression is made of numbers and Params alone, without a variable or a ξ."""
    if isinstance(part, NumericValue) and part.is_potentially_variable():
        return False
    return not any(isinstance(leaf, UncertainParamData) for leaf in leaves_of(part))


def rebuilt(
    root: Any,
    replacements: Mapping[int, Any],
    *,
    keeps_names: bool = False,
    drops_zeros: bool = False,
) -> Any:
    """An expression with these nodes, by id, replaced. A named part is not changed in place.

    With `drops_zeros`, a term 0·x is left out if x is replaced. Frameworks write many of those.
    """
    made: dict[int, Any] = {}
    stack: list[tuple[Any, Iterator[Any], list[Any]]] = [(None, iter((root,)), [])]
    while True:
        node, parts, new = stack[-1]
        for part in parts:
            kind, key = part.__class__, id(part)
            if key in replacements:
                new.append(replacements[key])
                continue
            if kind is MonomialTermExpression:  # Most nodes are, so they take no frame.
                number, x = part.args
                if number.__class__ in native_numeric_types:
                    if id(x) not in replacements:
                        new.append(part)
                    elif number or not drops_zeros:
                        new.append(number * replacements[id(x)])
                    elif node.__class__ not in (LinearExpression, SumExpression):
                        new.append(0)
                    continue
            if not IS_INNER[kind] or (keeps_names and part.is_named_expression_type()):
                new.append(part)
            elif key in made:
                new.append(made[key])
            else:
                stack.append((part, iter(parts_of(part)), []))
                break
        else:
            stack.pop()
            if not stack:
                return new[0]
            made[id(node)] = _with_parts(node, new)
            stack[-1][2].append(made[id(node)])


def _with_parts(node: Any, parts: list[Any]) -> Any:
    before = parts_of(node)
    if len(before) == len(parts) and all(map(is_, before, parts)):
        return node
    if not parts:
        return 0
    if isinstance(node, MeasureNode):
        return type(node)(node.function, parts)
    return parts[0] if node.is_named_expression_type() else node.create_node_with_local_data(parts)


def function_name(node: Any) -> str:
    """What an inner node is called. Pyomo's piecewise ones, and others, have no `getname`."""
    try:
        return str(node.getname())
    except NotImplementedError:
        return str(getattr(node, "pw_linear_function", type(node).__name__))


def brief(expression: Any) -> str:
    """An expression as text for a message. A long one is cut."""
    if hasattr(expression, "is_component_type") and expression.is_component_type():
        return str(expression.name)
    if not _is_longer(expression, _SHOWN_IN_A_MESSAGE):
        return str(expression)
    leaves = [leaf for leaf in leaves_of(expression) if hasattr(leaf, "name")]
    shown = ", ".join([*(leaf.name for leaf in leaves[-3:]), "..."])
    return f"{function_name(expression)}({shown})"


def printable(expression: Any) -> Any:
    """The expression, or an abbreviation if it has maxima and too many shared parts to print."""
    nodes = list(post_order(expression))
    if not any(isinstance(node, MaxExpression | MinExpression) for node in nodes):
        return expression
    count = sum(len(parts_of(node)) for node in nodes)
    return brief(expression) if _is_longer(expression, count + _REPEATED_IN_PRINT) else expression


def _is_longer(expression: Any, count: int) -> bool:
    waiting = [expression]
    while waiting and count >= len(waiting):
        count -= 1
        waiting += parts_of(waiting.pop())
    return bool(waiting)
