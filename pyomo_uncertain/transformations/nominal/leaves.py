"""The leaves of one row, objective or named expression, kept up to date as it is rewritten."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression

from pyomo_uncertain.modeling.walks import IS_INNER, MeasureNode, rebuilt


@dataclass(slots=True)
class Leaves:
    """By id, the leaves of one expression. A named expression in it counts as a leaf."""

    every: dict[int, Any]
    outside_measures: dict[int, Any]
    named: list[Any]


class _Recording(dict[int, Any]):
    """Replacements, with a list of those that have been `taken`."""

    taken: list[Any]

    def __getitem__(self, key: int) -> Any:
        self.taken.append(found := super().__getitem__(key))
        return found


class Substitution:
    """Replaces some leaves, by id, in one expression after another."""

    def __init__(self, replacements: Mapping[int, Any]) -> None:
        self._replacements = _Recording(replacements)

    def apply(self, expression: Any, leaves: Leaves, own: Iterable[int]) -> tuple[Any, Leaves]:
        """The new expression and its leaves. `own` has the replaced ones among the old `leaves`."""
        taken = self._replacements.taken = []
        new = rebuilt(expression, self._replacements, keeps_names=True, drops_zeros=True)
        if leaves.every is not leaves.outside_measures:
            return new, leaves_in([new])
        added, kept = leaves_in(taken), leaves.every.copy()  # This saves a second walk.
        for key in own:
            del kept[key]
        kept.update(added.every)
        return new, Leaves(kept, kept, leaves.named + added.named)


def leaves_in(expressions: Iterable[Any]) -> Leaves:
    """The leaves of some expressions. It is one plain loop, since it is run on every row."""
    outside: dict[int, Any] = {}
    named, measures, seen, levels = [], [], set(), [expressions]
    for nodes in levels:
        for node in nodes:
            kind = node.__class__
            if kind is MonomialTermExpression:
                node, x = node.args
                outside[id(x)], kind = x, node.__class__
            if kind in native_types:
                continue
            if not IS_INNER[kind]:
                outside[id(node)] = node
            elif id(node) not in seen:
                seen.add(id(node))
                if kind is LinearExpression:
                    levels.append(node.args)
                elif node.is_named_expression_type():
                    outside[id(node)] = node
                    named.append(node)
                elif isinstance(node, MeasureNode):
                    measures.append(node)
                else:
                    levels.append(node.args)
    if not measures:
        return Leaves(outside, outside, named)
    inner = leaves_in([operand for measure in measures for operand in measure.operands])
    return Leaves(outside | inner.every, outside, named + inner.named)
