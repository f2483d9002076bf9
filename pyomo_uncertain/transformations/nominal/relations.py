"""A row as a body between two sides, found without evaluating anything, since a ξ has no value."""

import math
from dataclasses import dataclass, replace
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import Constraint
from pyomo.core.expr.relational_expr import (
    EqualityExpression,
    InequalityExpression,
    RangedExpression,
)

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.reading.sides import has_variables, is_equality
from pyomo_uncertain.transformations.nominal.linear_parts import is_zero, total


@dataclass(slots=True)
class Relation:
    """lower <= body - subtracted <= upper, as Pyomo reads a row. An infinite side is None.

    An equality has the same object as both sides. An objective or an Expression has no sides.
    Only a row with variables on both sides has something `subtracted`, and it has an upper side.
    """

    body: Any
    subtracted: Any = 0
    lower: Any = None
    upper: Any = None
    is_equality: bool = False
    is_row: bool = True

    @classmethod
    def of(cls, part: Any) -> "Relation":
        """The relation of a row, an objective or an Expression."""
        relation = part.expr
        if relation is None:
            raise ModelError(f"{part.name} has no expression. Give it one.")
        if getattr(part, "ctype", None) is not Constraint:
            return cls(relation, is_row=False)
        if relation.nargs() == 3:
            lower, body, upper = map(_unless_infinite, relation.args)
            if is_equality(relation) and lower is not None:
                return cls(body, 0, lower, lower, is_equality=True)
            return cls(body, 0, lower, upper)
        left, right = relation.args
        is_swapped = has_variables(right) and not has_variables(left)
        body, other = (right, left) if is_swapped else (left, right)
        subtracted, side = (other, 0) if has_variables(other) else (0, _unless_infinite(other))
        if is_equality(relation):
            return cls(body, subtracted, side, side, is_equality=True)
        return cls(body, subtracted, *((side, None) if is_swapped else (None, side)))

    @property
    def is_ranged(self) -> bool:
        """Whether it has two different sides."""
        return len(self.sides) == 2

    @property
    def has_variables_on_both_sides(self) -> bool:
        """Whether the user wrote it so."""
        return has_variables(self.subtracted)

    @property
    def sides(self) -> list[Any]:
        """Its different finite sides, the lower one first."""
        both = [self.lower] if self.is_equality else [self.lower, self.upper]
        return [side for side in both if side is not None]

    def with_sides(self, sides: list[Any]) -> "Relation":
        """The relation with these in place of its `sides`."""
        lower = None if self.lower is None else sides[0]
        return replace(self, lower=lower, upper=None if self.upper is None else sides[-1])

    def expression(self) -> Any:
        """The Pyomo expression. Its nodes are made directly, since <= may try to evaluate."""
        body = self.body
        if not self.is_row:
            return body
        if not is_zero(self.subtracted):
            pair = body, total([self.subtracted, self.upper])
            return (
                EqualityExpression(pair) if self.is_equality else InequalityExpression(pair, False)
            )
        if self.is_equality:
            return EqualityExpression((body, self.upper))
        if len(self.sides) != 1:
            return RangedExpression((self.lower, body, self.upper), False)
        pair = (body, self.upper) if self.lower is None else (self.lower, body)
        return InequalityExpression(pair, False)


def _unless_infinite(side: Any) -> Any:
    return None if side.__class__ in native_numeric_types and math.isinf(side) else side
