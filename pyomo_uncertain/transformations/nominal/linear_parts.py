"""Multiply an expression out in some of its variables, and keep the rest as Pyomo expressions.

The reader's `Expansion` gives numbers. Here Params, fixed variables and ξ stay as they are, so a
row that is put together again still follows them.
"""

from collections.abc import Container, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr.numeric_expr import (
    DivisionExpression,
    NegationExpression,
    PowExpression,
    ProductExpression,
    SumExpression,
)

from pyomo_uncertain.modeling.walks import parts_of, post_order


class LinearParts(NamedTuple):
    """The sum constant + fixed + Σ coefficient·x + rest, where the x are the chosen variables.

    Attributes:
        constant: The summands without any variable.
        fixed: Those whose variables are all fixed, and not chosen.
        terms: Each pair (x, coefficient), by the id of x. A coefficient has only fixed variables.
        rest: All other summands.
        nonlinear: A chosen variable that stands in `rest`, if any does.
    """

    constant: Any = 0
    fixed: Any = 0
    terms: Mapping[int, tuple[Any, Any]] = MappingProxyType({})
    rest: Any = 0
    nonlinear: Any = None

    @property
    def is_data(self) -> bool:
        """Whether it has no variable that is chosen or free."""
        return not self.terms and is_zero(self.rest)

    @property
    def data(self) -> Any:
        """The summands without a variable that is chosen or free."""
        return total([self.constant, self.fixed])

    @property
    def not_data(self) -> Any:
        """All other summands."""
        return total([*(times(factor, x) for x, factor in self.terms.values()), self.rest])


class Splitter:
    """Splits expressions in the variables whose ids are `chosen`. A shared part is split once."""

    def __init__(self, chosen: Container[int]) -> None:
        self._chosen = chosen
        self._known: dict[int, tuple[Any, LinearParts]] = {}  # Holding a node keeps its id unique.

    def split(self, expression: Any) -> LinearParts:
        """The parts of an expression."""
        for node in post_order(expression, self._known):
            operands = [self._of(part) for part in parts_of(node)]
            self._known[id(node)] = node, _unchanged_if_whole(node, _combined(node, operands))
        return self._of(expression)

    def difference(self, left: Any, right: Any) -> LinearParts:
        """The parts of left - right."""
        return _sum([self.split(left), _product(LinearParts(-1), self.split(right))])

    def _of(self, node: Any) -> LinearParts:
        if id(node) in self._known:
            return self._known[id(node)][1]
        if node is None or node.__class__ in native_numeric_types or not node.is_variable_type():
            return LinearParts(0 if node is None else node)
        if id(node) in self._chosen:
            return LinearParts(terms={id(node): (node, 1)})
        return LinearParts(fixed=node) if node.fixed else LinearParts(rest=node)


def is_zero(expression: Any) -> bool:
    """Whether an expression is the plain number 0."""
    return expression.__class__ in native_numeric_types and not expression


def total(summands: Sequence[Any]) -> Any:
    """A sum, without its zeros."""
    return sum(each for each in summands if not is_zero(each))


def times(one: Any, other: Any) -> Any:
    """A product. Unlike Pyomo's, it is the number 0 if a factor is."""
    return 0 if is_zero(one) or is_zero(other) else one * other


def _combined(node: Any, operands: list[LinearParts]) -> LinearParts:
    if isinstance(node, SumExpression) or node.is_named_expression_type():
        return _sum(operands)
    if isinstance(node, NegationExpression):
        return _product(LinearParts(-1), operands[0])
    if all(each.is_data for each in operands):
        has_fixed = not all(is_zero(each.fixed) for each in operands)
        if not isinstance(node, ProductExpression) or not has_fixed:
            return LinearParts(fixed=node) if has_fixed else LinearParts(node)
    is_chosen = any(each.terms for each in operands)
    if isinstance(node, ProductExpression) and (is_chosen or any(o.is_data for o in operands)):
        return _product(*operands)
    if isinstance(node, DivisionExpression) and operands[1].is_data:
        inverse = 1 / node.args[1]
        is_constant = is_zero(operands[1].fixed)
        return _product(
            LinearParts(inverse) if is_constant else LinearParts(fixed=inverse), operands[0]
        )
    if isinstance(node, PowExpression) and is_chosen and _is_two(node.args[1]):
        return _product(operands[0], operands[0])
    inside = [x for each in operands for x, _ in each.terms.values()]
    return LinearParts(rest=node, nonlinear=inside[0] if inside else _first_nonlinear(operands))


def _unchanged_if_whole(node: Any, parts: LinearParts) -> LinearParts:
    """The node itself in place of its parts, if those are all of one kind. So a name is kept."""
    kinds = [kind for kind in ("constant", "fixed", "rest") if not is_zero(getattr(parts, kind))]
    return parts._replace(**{kinds[0]: node}) if len(kinds) == 1 and not parts.terms else parts


def _sum(operands: list[LinearParts]) -> LinearParts:
    terms: dict[int, tuple[Any, Any]] = {}
    for key, (x, factor) in (item for each in operands for item in each.terms.items()):
        terms[key] = x, terms[key][1] + factor if key in terms else factor
    return LinearParts(
        total([each.constant for each in operands]),
        total([each.fixed for each in operands]),
        terms,
        total([each.rest for each in operands]),
        _first_nonlinear(operands),
    )


def _product(one: LinearParts, other: LinearParts) -> LinearParts:
    fixed = total([times(one.constant, other.fixed), times(one.fixed, other.data)])
    summands = [LinearParts(times(one.constant, other.constant), fixed)]
    for factor, parts in ((one.data, other), (other.data, one)):
        if not is_zero(factor):
            terms = {key: (x, times(factor, own)) for key, (x, own) in parts.terms.items()}
            summands.append(LinearParts(0, 0, terms, times(factor, parts.rest), parts.nonlinear))
    if not one.is_data and not other.is_data:
        inside = [x for each in (one, other) for x, _ in each.terms.values()]
        nonlinear = inside[0] if inside else _first_nonlinear([one, other])
        summands.append(LinearParts(rest=one.not_data * other.not_data, nonlinear=nonlinear))
    return _sum(summands)


def _first_nonlinear(operands: list[LinearParts]) -> Any:
    return next((each.nonlinear for each in operands if each.nonlinear is not None), None)


def _is_two(exponent: Any) -> bool:
    return exponent.__class__ in native_numeric_types and bool(exponent == 2)
