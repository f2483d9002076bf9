"""Walks over Pyomo's expressions that visit a shared subexpression only once.

Pyomo's walkers follow every path to a shared node, and a project network has exponentially many.
"""

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from typing import Any

from pyomo.core.expr.base import ExpressionBase
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression, NumericExpression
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


def parts_of(node: Any) -> Sequence[Any]:
    """A node's children: a measure's operands, or else its `args`. A leaf has none."""
    if isinstance(node, MeasureNode):
        return node.operands
    return node.args if _is_inner(node) else ()


def post_order(
    root: Any, known: Container[int] = (), enters: Callable[[Any], bool] = lambda _: True
) -> Iterator[Any]:
    """Each inner node once, in post-order, skipping subtrees that are `known` or fail `enters`."""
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
    nodes = list(post_order(root, walked or ()))
    if walked is not None:
        walked.update(map(id, nodes))
    parts = [root, *(part for node in nodes for part in parts_of(node))]
    leaves = (part for part in parts if isinstance(part, NumericValue) and not _is_inner(part))
    return list({id(leaf): leaf for leaf in leaves if not leaf.is_constant()}.values())


def is_data(part: Any) -> bool:
    """Whether an expression is made of numbers and Params alone, without a variable or a ξ."""
    if isinstance(part, NumericValue) and part.is_potentially_variable():
        return False
    return not any(isinstance(leaf, UncertainParamData) for leaf in leaves_of(part))


def rebuilt(root: Any, replacements: Mapping[int, Any], *, keeps_names: bool = False) -> Any:
    """An expression with these nodes, by id, replaced. A named part is not changed in place."""
    made: dict[int, Any] = {}

    def replaced(node: Any) -> Any:
        return made.get(id(node), replacements.get(id(node), node))

    for node in post_order(
        root, replacements, lambda n: not (keeps_names and n.is_named_expression_type())
    ):
        old = parts_of(node)
        new = list(map(replaced, old))
        if all(one is other for one, other in zip(old, new, strict=True)):
            continue
        if isinstance(node, MeasureNode):
            made[id(node)] = type(node)(node.function, new)
        elif node.is_named_expression_type():
            made[id(node)] = new[0]
        else:
            made[id(node)] = node.create_node_with_local_data(new)
    return replaced(root)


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
