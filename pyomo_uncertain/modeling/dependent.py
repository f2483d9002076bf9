"""Variables that `make_uncertain` has replaced by the expressions which their equalities give.

Such a variable stays in the model, to take its value at the data's medians. It is in no row, so a
new row or bound on it would have no effect on the plan, and is refused.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pyomo.common.collections import ComponentMap
from pyomo.core import Var
from pyomo.core.base.expression import ExpressionData, IndexedExpression, ScalarExpression

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.ownership import notes_in
from pyomo_uncertain.modeling.walks import parts_of, post_order

# The attribute of a Var that maps each of its dependent members to its `Definition`.
DEFINITIONS = "_uncertain_definitions"
# Up to this depth, a chain is multiplied out in each row that uses it. Deeper ones would give dense
# rows, with tiny entries if there are losses, on which a MILP is slow and unsafe.
SHORT_CHAIN = 8


class SolvedExpressionData(ExpressionData):
    """A dependent variable, or a step on the way to some, in terms of decisions, ξ and others.

    `depth` is the length of the longest chain of such expressions that ends in this one.
    """

    __slots__ = ("depth",)
    depth: int
    fixed = False  # The reader may list one among the variables of a row.


def ends_long_chain(node: Any) -> bool:
    """Whether a node is a solved expression that is too deep to multiply out in many rows."""
    return node.__class__ is SolvedExpressionData and node.depth > SHORT_CHAIN


def uses_long_chain(expression: Any) -> bool:
    """Whether an expression holds the end of one."""
    nodes = post_order(expression, enters=lambda node: not ends_long_chain(node))
    return any(map(ends_long_chain, [expression, *(p for node in nodes for p in parts_of(node))]))


class SolvedExpression(IndexedExpression):
    """The component that holds them. A member of `variable` that follows no ξ stands for itself."""

    _ComponentDataClass = SolvedExpressionData
    variable: Any = None

    def _getitem_when_not_present(self, index: Any) -> Any:
        if self.variable is None:
            raise KeyError(index)
        found = self._setitem_when_not_present(index, self.variable[index])
        found.depth = 0
        return found


class ScalarSolvedExpression(ScalarExpression):
    """A dependent variable without an index."""

    fixed = False


class Definition(NamedTuple):
    """What stands for a dependent variable, its equality, and its `declaration_of` at that time."""

    expression: Any
    row: Any
    declaration: tuple[Any, ...]


def declaration_of(variable: Any) -> tuple[Any, ...]:
    """What restricts a variable. Bounds that are expressions are compared by identity."""
    return variable._lb, variable._ub, variable.domain, variable.fixed


def definitions_in(model: Any) -> Any:
    """A ComponentMap from a model's dependent variables to their definitions."""
    found = ComponentMap()
    for own in notes_in(model, (Var,), DEFINITIONS):
        found.update(own)
    return found


def depth_of(model: Any) -> int:
    """The length of the longest chain of dependent variables in a model."""
    expressions = (each.expression for each in definitions_in(model).values())
    return max((getattr(each, "depth", 0) for each in expressions), default=0)


def require_no_dependent(variables: Sequence[Any]) -> None:
    """Refuse the variables of some expressions if one of them is dependent."""
    samples = {id(x._component): x for x in variables}
    notes = {key: getattr(x.parent_component(), DEFINITIONS, ()) for key, x in samples.items()}
    if not any(notes.values()):
        return
    for variable in variables:
        if (definitions := notes[id(variable._component)]) and variable in definitions:
            raise ModelError(
                f"{variable.name} is dependent, so it only holds its value at the data's medians, "
                "and cannot stand in an expression. Write "
                f"{definitions[variable].expression.name}, which follows the data."
            )
