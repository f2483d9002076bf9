"""Nodes that are nonlinear in the variables. Only an external solver can take them.

Such a node is a product of two forms, a power, or a function of one form. Uncertain coefficients
are factored out where possible, so that K/q is the term K·(1/q), with an exact mean.
"""

import itertools
from collections.abc import Sequence

from pyomo_uncertain.expressions.builder import Builder
from pyomo_uncertain.expressions.forms import add_to, key_of, terms_of
from pyomo_uncertain.expressions.graph import UNITY, Form, Node, Op
from pyomo_uncertain.theory.formulas import ONE
from pyomo_uncertain.theory.nonlinear_function import NonlinearFunction

PRODUCT = NonlinearFunction("product")


def product(builder: Builder, one: Form, other: Form) -> Form:
    """The product of two forms that both have variables."""
    terms, others = _terms(builder, one), _terms(builder, other)
    if not terms or not others or min(len(terms), len(others)) > 1:
        return _node(builder, PRODUCT, [one, other])
    found: Form = {}
    for (first, g), (second, h) in itertools.product(terms, others):
        if builder.variable_of(g):
            g, h = h, g
        both = _node(builder, PRODUCT, [g, h]) if builder.variable_of(g) else builder.product(g, h)
        add_to(found, builder.product(first, builder.product(second, both)))
    return found


def applied(builder: Builder, function: NonlinearFunction, argument: Form) -> Form:
    """A power or a function of a form that has variables."""
    terms = _terms(builder, argument)
    if function.name == "power" and len(terms) == 1 and not builder.is_certain(argument):
        [(coefficient, g)] = terms
        if builder.range_of(coefficient)[0] > 0:
            factor = builder.power(coefficient, function.exponent)
            return builder.product(factor, _node(builder, function, [g]))
    return _node(builder, function, [argument])


def _terms(builder: Builder, form: Form) -> list[tuple[Form, Form]]:
    """A form as terms (c, g) with a certain g, or none if it has an uncertain node."""
    if any(builder.nodes[operand].is_uncertain for _, operand in form):
        return []
    return [
        ({(formula, UNITY): 1.0}, {(ONE, operand): number for operand, number in g.items()})
        for formula, g in terms_of(form).items()
    ]


def _node(builder: Builder, function: NonlinearFunction, forms: Sequence[Form]) -> Form:
    if function.name == "product" and forms[0] == forms[1]:
        function, forms = NonlinearFunction("power", 2.0), forms[:1]
    key = function, tuple(map(key_of, forms))
    parts = tuple(builder.split_by_sign(builder.collected(form)) for form in forms)
    op = Op.NONLINEAR if all(map(builder.is_certain, parts)) else Op.UNCERTAIN_NONLINEAR
    spans = [builder.range_of(form) for form in forms]
    node = Node(op, parts, function=function, slopes=tuple(function.slopes_on(spans)))
    return {(ONE, builder.add(node, function.range_on(spans), key)): 1.0}
