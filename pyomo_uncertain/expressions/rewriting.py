"""Equivalent rewritings of an uncertain form, for proofs of monotonicity and for means."""

from typing import Any

from pyomo_uncertain.expressions.builder import Builder
from pyomo_uncertain.expressions.forms import add_to, constant, plus, shape_of
from pyomo_uncertain.expressions.graph import UNITY, Form, Node, Op, uncertain_below
from pyomo_uncertain.theory import intervals
from pyomo_uncertain.theory.formulas import ONE

# Moving factors inside nested maxima can copy them exponentially often. This many copies of each,
# on average, bound the memory. A small graph gets the allowance of 100 more maxima.
_MOST_COPIES = 50

# An entry's (formula, operand).
_Key = tuple[int, int]


class FactorError(Exception):
    """The maximum `node` has too many uncertain factors or, unless `signed`, one of either sign."""

    def __init__(self, node: int, signed: bool) -> None:
        super().__init__()
        self.node, self.signed = node, signed


def merged(builder: Builder, form: Form) -> Form:
    """Merge an added and a subtracted maximum that have the same kink, in a collected form.

    So 9·min(x, d) + 2·max(x - d, 0) becomes 7·min(x, d) + 2·x, which is concave in x and rises with
    d. A form that has no such maxima is returned as it is.
    """
    pairs = [key for key in _maxima_in(builder, form) if _is_plain_pair(builder, key[1])]
    is_added = {key: form[key] * _sign(builder, key[0]) > 0 for key in pairs}
    if len(set(is_added.values())) < 2:
        return form
    found, first = form, dict[Any, tuple[_Key, float]]()
    for key in pairs:
        a, b = builder.nodes[key[1]].forms
        shape, factor = shape_of(plus(a, b, -1.0) or constant(1.0))
        kept, kept_factor = first.setdefault(shape, (key, factor))
        if is_added[kept] != is_added[key]:
            found = dict(form) if found is form else found
            ratio, (c, d) = factor / kept_factor, builder.nodes[kept[1]].forms
            same = plus(b, d if ratio > 0 else c, -abs(ratio)) | {(ONE, kept[1]): abs(ratio)}
            add_to(found, builder.product({(key[0], UNITY): found.pop(key)}, same))
    return form if found is form else builder.collected(found)


def with_factors_inside(builder: Builder, form: Form) -> Form:
    """A form with max(c·a, c·b) for each c·max(a, b) whose c >= 0 is uncertain, all the way down.

    The mean of a product is not the product of the means, so a mean needs this.
    """
    nodes, maxima = builder.nodes, uncertain_below(builder.nodes, [form])
    if any(nodes[index].function for index in maxima):
        return form  # A nonlinear mean is taken at quadrature points, where factors are numbers.
    factors: dict[int, set[int]] = {index: set() for index in maxima}
    parts: dict[_Key, list[Form]] = {}
    copies: dict[_Key, int] = {}

    def note_factors(part: Form) -> None:
        for formula, operand in _maxima_in(builder, part):
            factors[operand].add(formula)

    def with_copies(part: Form) -> Form:
        found = dict(part)
        for key in _maxima_in(builder, part):
            add_to(found, {(ONE, copies[key]): found.pop(key)}, _sign(builder, key[0]))
        return found

    note_factors(form)
    for index in reversed(maxima):
        for factor in factors[index]:
            sign = _sign(builder, factor)
            if not sign or len(parts) > _MOST_COPIES * (len(maxima) + 100):
                raise FactorError(index, sign != 0)
            size = {(factor, UNITY): float(sign)}
            parts[factor, index] = [builder.product(size, part) for part in nodes[index].forms]
            for part in parts[factor, index]:
                note_factors(part)
    for (factor, index), own in reversed(parts.items()):
        forms = tuple(map(with_copies, own))
        copies[factor, index] = index
        if forms != nodes[index].forms:
            span = intervals.greatest([builder.range_of(part) for part in forms])
            copies[factor, index] = builder.add(Node(Op.UNCERTAIN_MAXIMUM, forms), span)
    return with_copies(form)


def _maxima_in(builder: Builder, form: Form) -> list[_Key]:
    return [key for key in form if builder.nodes[key[1]].is_uncertain]


def _sign(builder: Builder, formula: int) -> int:
    return intervals.sign(builder.formulas.ranges[formula])


def _is_plain_pair(builder: Builder, index: int) -> bool:
    parts = builder.nodes[index].forms
    is_pair = len(parts) == 2 and builder.nodes[index].function is None
    return is_pair and not any(_maxima_in(builder, part) for part in parts)
