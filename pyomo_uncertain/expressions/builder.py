"""Build the expression graph bottom-up. Equal nodes are made once, and each gets its range."""

import math
from collections.abc import Sequence
from typing import Any

from pyomo_uncertain.expressions.forms import (
    add_to,
    constant,
    key_of,
    number_of,
    plus,
    scaled,
    shape_of,
    terms_of,
)
from pyomo_uncertain.expressions.graph import UNITY, Form, Groups, Node, Op, below
from pyomo_uncertain.theory import intervals
from pyomo_uncertain.theory.formulas import ONE, Combination, Formulas
from pyomo_uncertain.theory.intervals import ANY, UNIT, Interval, greatest


class Builder:
    """Makes nodes and forms. A form is never changed once it has been returned.

    Attributes:
        ranges: Each node's range, over the variables' bounds and the ranges of the ξ.
        variable_in: One variable's node that each node depends on, or None.
    """

    def __init__(self) -> None:
        self.formulas = Formulas()
        self.nodes = [Node(Op.UNITY)]
        self.ranges: list[Interval] = [UNIT]
        self.variable_in: list[int | None] = [None]
        self._full_ranges: dict[int, Interval] = {}
        self._index_of: dict[Any, int] = {}
        self._formula_of = {UNITY: ONE}
        self._leaves: dict[int, list[int]] = {}

    def add(self, node: Node, span: Interval, key: Any = None) -> int:
        """Enter a node, unless one with this key is there already, and return its index."""
        if key in self._index_of:
            return self._index_of[key]
        index = len(self.nodes)
        if key is not None:
            self._index_of[key] = index
        variables = filter(None, map(self.variable_of, node.forms))
        self.variable_in.append(index if node.op is Op.VARIABLE else next(variables, None))
        self.nodes.append(node)
        self.ranges.append(span)
        return index

    def variable_of(self, form: Form) -> int | None:
        """The node of one variable that a form depends on, if any."""
        return next(filter(None, (self.variable_in[operand] for _, operand in form)), None)

    def is_certain(self, form: Form) -> bool:
        """Whether a form has the same value all along a path."""
        return not any(formula != ONE or self.nodes[at].is_uncertain for formula, at in form)

    def range_of(self, form: Form, *, full_support: bool = False) -> Interval:
        """An interval that holds every value of a form.

        It leaves out the far tails of an unbounded ξ, unless the `full_support` is asked for.
        """
        if not full_support:
            return _range_of(form, self.formulas.ranges, self.ranges)
        nodes, known = self.nodes, self._full_ranges
        for index in below(nodes, [form], lambda k: k not in known):
            node, known[index] = nodes[index], self.ranges[index]
            if node.is_uncertain:
                parts = [_range_of(part, self.formulas.supports, known) for part in node.forms]
                known[index] = (node.function.range_on if node.function else greatest)(parts)
        return _range_of(form, self.formulas.supports, known)

    def range_of_sum(self, g: dict[int, float]) -> Interval:
        """The range of a weighted sum of nodes."""
        return intervals.weighted_sum(g, self.ranges)

    def combination(self, form: Form) -> Combination:
        """A form without variables, as a sum of formulas."""
        for index in below(self.nodes, [form], lambda index: index not in self._formula_of):
            parts = [self.formulas.sum(self._combined(part)) for part in self.nodes[index].forms]
            self._formula_of[index] = self.formulas.maximum(parts)
        return self._combined(form)

    def product(self, coefficient: Form, form: Form) -> Form:
        """The product of a form and a `coefficient`, which is a form without variables.

        Two uncertain sums are not multiplied out, since many of them would then fill the memory.
        """
        if (number := number_of(coefficient)) is not None:
            return scaled(form, number)
        factor, found = self.combination(coefficient), Form()
        for operand, own in _by_operand(form).items():
            if own.keys() == {ONE} or not factor:
                product = scaled(factor, own.get(ONE, 0.0))
            else:
                (one, weight), (other, number) = map(self.formulas.factored, (factor, own))
                product = {self.formulas.product([(one, 1), (other, 1)]): weight * number}
            found.update(((formula, operand), number) for formula, number in product.items())
        return found

    def power(self, base: Form, exponent: float) -> Form:
        """A power of an uncertain form without variables."""
        parts = self.combination(base)
        formula, factor = self.formulas.factored(parts)
        if factor < 0 and exponent != round(exponent):
            formula, factor = self.formulas.sum(scaled(parts, -1 / factor)), -factor
        return {(self.formulas.product([(formula, exponent)]), UNITY): factor**exponent}

    def function(self, name: str, argument: Form) -> Form:
        """exp, log, sin or the like of an uncertain form without variables."""
        formula = self.formulas.sum(self.combination(argument))
        return {(self.formulas.function(name, formula), UNITY): 1.0}

    def maximum(self, parts: Sequence[Form]) -> Form:
        """The maximum of some forms."""
        numbers = [number for part in parts if (number := number_of(part)) is not None]
        distinct = {key_of(part): part for part in parts if number_of(part) is None}
        if numbers:
            top = constant(math.nan if any(map(math.isnan, numbers)) else max(numbers))
            distinct[key_of(top)] = top
        if len(distinct) == 1:
            return next(iter(distinct.values()))
        forms = tuple(self.split_by_sign(self.collected(part)) for part in distinct.values())
        op = Op.MAXIMUM if all(map(self.is_certain, forms)) else Op.UNCERTAIN_MAXIMUM
        span = greatest([self.range_of(form) for form in forms])
        return {(ONE, self.add(Node(op, forms), span, frozenset(distinct))): 1.0}

    def collected(self, form: Form, *, by_component: bool = False) -> Form:
        """Collect like terms, so that each uncertain node has one formula as its coefficient.

        With `by_component`, any other operand gets one formula for each set that `linked` finds.
        """
        if len({operand for _, operand in form}) == len(form):
            return form
        linked, found = self.linked(form), Form()
        for operand, own in _by_operand(form).items():
            if self.nodes[operand].is_uncertain:
                groups = [list(own)]
            else:
                groups = linked.of(own) if by_component else [[formula] for formula in own]
            for group in groups:
                formula, factor = self.formulas.factored({each: own[each] for each in group})
                found[formula, operand] = factor
        return found

    def linked(self, form: Form) -> Groups:
        """The formulas of a form, in sets that are connected by shared ξ."""
        groups = Groups()
        for formula in {formula for formula, _ in form}:
            if self.formulas.entries[formula].operands:
                if formula not in self._leaves:
                    self._leaves[formula] = self.formulas.leaves([formula])
                for leaf in self._leaves[formula]:
                    groups.join(formula, leaf)
        return groups

    def split_by_sign(self, form: Form) -> Form:
        """Write c·g as c·g⁺ - c·g⁻, where g can take either sign and no other term has c's ξ.

        The two parts are monotone in opposite directions, so each gets its own tagged copies of the
        ξ.
        """
        terms = terms_of(form)
        terms.pop(ONE, None)
        found = form
        for group in self.linked(form).of(terms):
            own = {(each, at): number for each in group for at, number in terms[each].items()}
            (formula, g), *others = terms_of(self.collected(own, by_component=True)).items()
            if others or intervals.sign(self.range_of_sum(g)):
                continue
            if any(self.nodes[operand].is_uncertain for operand in g):
                continue
            found = dict(form) if found is form else found
            for key in own:
                del found[key]
            positive, negative, factor = self._sign_parts({(ONE, at): c for at, c in g.items()})
            add_to(found, {(self.formulas.tagged(formula, positive), positive): factor})
            add_to(found, {(self.formulas.tagged(formula, -positive), negative): -factor})
        return found

    def _sign_parts(self, g: Form) -> tuple[int, int, float]:
        """The nodes h⁺ and h⁻, and the factor in g = factor·h. Multiples of g share the nodes."""
        shape, factor = shape_of(g)
        h = scaled(g, 1 / factor)
        low, high = self.range_of(h)
        part = self.add(Node(Op.POSITIVE_PART, (h, {})), (0.0, high), (Op.POSITIVE_PART, shape))
        other = Node(Op.NEGATIVE_PART, (plus({(ONE, part): 1.0}, h, -1.0),))
        return part, self.add(other, (0.0, -low), (Op.NEGATIVE_PART, shape)), factor

    def _combined(self, form: Form) -> Combination:
        found: Combination = {}
        for (formula, operand), number in form.items():
            if operand != UNITY:
                formula = self.formulas.product([(formula, 1), (self._formula_of[operand], 1)])
            add_to(found, {formula: number})
        return found


def _range_of(
    form: Form,
    of_formulas: Sequence[Interval | None],
    of_nodes: Sequence[Interval] | dict[int, Interval],
) -> Interval:
    return intervals.total(
        intervals.times(of_formulas[formula] or ANY, intervals.weighted_sum(g, of_nodes))
        for formula, g in terms_of(form).items()
    )


def _by_operand(form: Form) -> dict[int, Combination]:
    found: dict[int, Combination] = {}
    for (formula, operand), number in form.items():
        found.setdefault(operand, {})[formula] = number
    return found
