"""Nodes that are nonlinear in the variables. Only another solver can take them.

A curve is a product of two forms, a power, or a function of one form. Uncertain coefficients are
kept outside a curve where they can be, so that K/q is the term K·(1/q), with an exact mean.
"""

from collections.abc import Sequence

import numpy as np

from pyomo_uncertain.expressions.builder import Builder
from pyomo_uncertain.expressions.forms import add_to, key_of, terms_of
from pyomo_uncertain.expressions.graph import UNITY, Form, Node, NonlinearFunction, Op
from pyomo_uncertain.theory import intervals, trigonometry
from pyomo_uncertain.theory.formulas import ONE
from pyomo_uncertain.theory.intervals import ANY, Interval

PRODUCT = NonlinearFunction("product")
# The functions that jump. They are taken only of a certain argument.
STEPS = {"ceil": np.ceil, "floor": np.floor}


def product(builder: Builder, one: Form, other: Form) -> Form:
    """The product of two forms that both have variables."""
    terms, others = _terms(builder, one), _terms(builder, other)
    if not terms or not others or min(len(terms), len(others)) > 1:
        return _node(builder, PRODUCT, [one, other])
    found: Form = {}
    for (first, g), (second, h) in ((a, b) for a in terms for b in others):
        g, h = (h, g) if builder.variable_of(g) else (g, h)
        both = _node(builder, PRODUCT, [g, h]) if builder.variable_of(g) else builder.product(g, h)
        add_to(found, builder.product(first, builder.product(second, both)))
    return found


def applied(builder: Builder, function: NonlinearFunction, argument: Form) -> Form:
    """A power or a function of a form that has variables."""
    terms = _terms(builder, argument)
    if function.name == "power" and len(terms) == 1 and not builder.is_certain(argument):
        [(coefficient, g)] = terms
        if builder.range_of(coefficient)[0] > 0:
            return builder.product(
                builder.power(coefficient, function.exponent), _node(builder, function, [g])
            )
    return _node(builder, function, [argument])


def range_of(function: NonlinearFunction, parts: Sequence[Interval]) -> Interval:
    """A curve's range where it is defined, given those of its operands."""
    if function.name == "product":
        return intervals.times(*parts)
    if function.name == "power":
        return intervals.power(_defined(function, parts[0]), function.exponent) or ANY
    if function.name == "log":
        return intervals.log(_defined(function, parts[0])) or ANY
    if function.name in trigonometry.FUNCTIONS:
        return trigonometry.range_of(function.name, parts[0])
    if function.name in STEPS:
        low, high = STEPS[function.name](parts[0]).tolist()
        return low, high
    return intervals.exp(parts[0]) if function.name == "exp" else ANY


def slopes_of(function: NonlinearFunction, parts: Sequence[Interval]) -> list[Interval]:
    """The range of a curve's slope in each operand."""
    if function.name == "product":
        return [parts[1], parts[0]]
    if function.name == "exp":
        return [intervals.exp(parts[0])]
    if function.name in trigonometry.FUNCTIONS:
        return [trigonometry.slope_of(function.name, parts[0])]
    if function.name not in ("power", "log"):
        return [ANY]
    exponent, factor = (
        (-1.0, 1.0) if function.name == "log" else (function.exponent - 1, function.exponent)
    )
    return [
        intervals.scaled(intervals.power(_defined(function, parts[0]), exponent) or ANY, factor)
    ]


def is_defined(function: NonlinearFunction, span: Interval) -> bool:
    """Whether a curve has a value on the whole range of its first operand."""
    low, high = span
    if function.name == "power":
        is_finite = function.exponent > 0 or low > 0 or high < 0
        return is_finite and intervals.power(span, function.exponent) is not None
    if function.name == "atanh":
        return low > -1 and high < 1
    if function.name in trigonometry.FUNCTIONS:
        return trigonometry.is_defined(function.name, span)
    return function.name != "log" or low > 0


def _defined(function: NonlinearFunction, span: Interval) -> Interval:
    """A root and a logarithm keep their operand from being negative."""
    is_one_sided = function.name == "log" or function.exponent != round(function.exponent)
    return (max(span[0], 0.0), max(span[1], 0.0)) if is_one_sided else span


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
    node = Node(op, parts, function=function, slopes=tuple(slopes_of(function, spans)))
    return {(ONE, builder.add(node, range_of(function, spans), key)): 1.0}
