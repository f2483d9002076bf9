"""Multiply an expression out in some of its variables, and keep the rest as Pyomo expressions.

The reader's `Expansion` gives numbers. Here Params, fixed variables and ξ stay as they are, so a
row that is put together again still follows them.
"""

from collections.abc import Collection, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.base.var import VarData
from pyomo.core.expr.numeric_expr import (
    DivisionExpression,
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    NPV_NegationExpression,
    PowExpression,
    ProductExpression,
    SumExpression,
)

from pyomo_uncertain.modeling.walks import parts_of, post_order

_TERMS = frozenset([VarData, MonomialTermExpression])
# The nodes that add up their parts, each with the sign that it gives them.
_SIGNS = {LinearExpression: 1, SumExpression: 1, NegationExpression: -1}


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

    def minus(self, other: "LinearParts") -> "LinearParts":
        """The parts of a difference."""
        is_nothing = other.is_data and is_zero(other.data)
        return self if is_nothing else _sum([self, _product(LinearParts(-1), other)])


class Splitter:
    """Splits expressions in the variables whose ids are `chosen`. A shared part is split once.

    A named expression is `opened` only if it has a term of theirs, or, if none is chosen, a
    constant beside other summands. One whose id is `closed` counts as a summand of the `rest`.
    """

    def __init__(self, chosen: Collection[int], closed: Collection[int] = ()) -> None:
        self._chosen, self._closed = chosen, closed
        self.opened: dict[int, Any] = {}
        self._known: dict[int, tuple[Any, LinearParts]] = {}  # Holding a node keeps its id unique.

    def split(self, expression: Any, subtracted: Any = 0) -> LinearParts:
        """The parts of expression - subtracted.

        Sums of terms a·x, which most rows are, are sorted from the top down, since that is fast.
        """
        constant, fixed, rest, others = [], list[Any](), list[Any](), []
        terms: dict[int, tuple[Any, Any]] = {}
        sums = [((expression,), 1), ((subtracted,), -1)]
        for nodes, sign in sums:
            for node in nodes:
                kind = node.__class__
                if kind is MonomialTermExpression or kind is VarData:
                    factor, x = (1, node) if kind is VarData else node.args
                    if id(x) in self._chosen:
                        _add_term(terms, x, times(sign, factor))
                    else:
                        (fixed if x.fixed else rest).append(node if sign > 0 else _negated(node))
                elif kind in _SIGNS:
                    sums.append((node.args, sign * _SIGNS[kind]))
                elif kind in native_numeric_types or not node.is_potentially_variable():
                    constant.append(times(sign, node))
                else:
                    others.append(_product(LinearParts(sign), self._bottom_up(node)))
        found = LinearParts(total(constant), total(fixed), terms, total(rest))
        return _sum([found, *others]) if others else found

    def _bottom_up(self, expression: Any) -> LinearParts:
        for node in post_order(expression, self._known, lambda n: id(n) not in self._closed):
            parts = _combined(node, [self._of(part) for part in parts_of(node)])
            whole = self._as_a_whole(node, parts)
            if whole is None and node.is_named_expression_type():
                self.opened[id(node)] = node
            self._known[id(node)] = node, parts if whole is None else whole
        return self._of(expression)

    def _as_a_whole(self, node: Any, parts: LinearParts) -> LinearParts | None:
        """The node itself as the only part, unless it must be taken apart. So a name is kept."""
        kinds = [
            kind for kind in ("constant", "fixed", "rest") if not is_zero(getattr(parts, kind))
        ]
        if parts.terms or (not self._chosen and len(kinds) > 1 and kinds[0] == "constant"):
            return None
        return LinearParts(nonlinear=parts.nonlinear)._replace(**{["constant", *kinds][-1]: node})

    def _of(self, node: Any) -> LinearParts:
        if id(node) in self._known:
            return self._known[id(node)][1]
        if id(node) in self._closed:
            return LinearParts(rest=node)
        if node is None or node.__class__ in native_numeric_types or not node.is_variable_type():
            return LinearParts(0 if node is None else node)
        if id(node) in self._chosen:
            return LinearParts(terms={id(node): (node, 1)})
        return LinearParts(fixed=node) if node.fixed else LinearParts(rest=node)


def is_zero(expression: Any) -> bool:
    """Whether an expression is the plain number 0."""
    return expression.__class__ in native_numeric_types and not expression


def total(summands: Sequence[Any]) -> Any:
    """A sum, without its zeros. Linear sums in it are joined, so that it is read fast."""
    own: list[Any] = []
    for each in summands:
        if each.__class__ is LinearExpression:
            own += each.args
        elif each.__class__ not in native_numeric_types or each:
            own.append(each)
    if len(own) < 2:
        return own[0] if own else 0
    return LinearExpression(own) if _TERMS.issuperset(map(type, own)) else sum(own)


def times(one: Any, other: Any) -> Any:
    """A product. Unlike Pyomo's, it is the number 0 if a factor is, and -(-a) is a."""
    if one.__class__ in native_numeric_types and one in (-1, 0, 1):
        return other if one == 1 else _negated(other) if one else 0
    return 0 if is_zero(other) else one * other


def _negated(node: Any) -> Any:
    kind = node.__class__
    if kind is LinearExpression:
        return LinearExpression(list(map(_negated, node.args)))
    if kind is MonomialTermExpression:
        factor, x = node.args
        factor = _negated(factor)
        return x if factor.__class__ is int and factor == 1 else kind((factor, x))
    return node.args[0] if kind in (NegationExpression, NPV_NegationExpression) else -node


def _add_term(terms: dict[int, tuple[Any, Any]], x: Any, factor: Any) -> None:
    terms[id(x)] = x, terms[id(x)][1] + factor if id(x) in terms else factor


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


def _sum(operands: list[LinearParts]) -> LinearParts:
    terms: dict[int, tuple[Any, Any]] = {}
    for x, factor in (term for each in operands for term in each.terms.values()):
        _add_term(terms, x, factor)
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
