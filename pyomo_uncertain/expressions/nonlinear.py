"""Nodes that are nonlinear in the variables. Only another solver can take them.

A curve is a product of two forms, a power, or a function of one form. Uncertain coefficients are
kept outside a curve where they can be, so that K/q is the term K·(1/q), with an exact mean.
"""

from collections.abc import Sequence

import numpy as np

from pyomo_uncertain.expressions.builder import Builder
from pyomo_uncertain.expressions.forms import add_to, key_of, terms_of
from pyomo_uncertain.expressions.graph import UNITY, Curve, Form, Node, Op
from pyomo_uncertain.theory import intervals, trigonometry
from pyomo_uncertain.theory.formulas import ONE
from pyomo_uncertain.theory.intervals import ANY, Interval

PRODUCT = Curve("product")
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


def applied(builder: Builder, curve: Curve, argument: Form) -> Form:
    """A power or a function of a form that has variables."""
    terms = _terms(builder, argument)
    if curve.name == "power" and len(terms) == 1 and not builder.is_certain(argument):
        [(coefficient, g)] = terms
        if builder.range_of(coefficient)[0] > 0:
            return builder.product(
                builder.power(coefficient, curve.exponent), _node(builder, curve, [g])
            )
    return _node(builder, curve, [argument])


def range_of(curve: Curve, parts: Sequence[Interval]) -> Interval:
    """A curve's range where it is defined, given those of its operands."""
    if curve.name == "product":
        return intervals.times(*parts)
    if curve.name == "power":
        return intervals.power(_defined(curve, parts[0]), curve.exponent) or ANY
    if curve.name == "log":
        return intervals.log(_defined(curve, parts[0])) or ANY
    if curve.name in trigonometry.FUNCTIONS:
        return trigonometry.range_of(curve.name, parts[0])
    if curve.name in STEPS:
        low, high = STEPS[curve.name](parts[0]).tolist()
        return low, high
    return intervals.exp(parts[0]) if curve.name == "exp" else ANY


def slopes_of(curve: Curve, parts: Sequence[Interval]) -> list[Interval]:
    """The range of a curve's slope in each operand."""
    if curve.name == "product":
        return [parts[1], parts[0]]
    if curve.name == "exp":
        return [intervals.exp(parts[0])]
    if curve.name in trigonometry.FUNCTIONS:
        return [trigonometry.slope_of(curve.name, parts[0])]
    if curve.name not in ("power", "log"):
        return [ANY]
    exponent, factor = (-1.0, 1.0) if curve.name == "log" else (curve.exponent - 1, curve.exponent)
    return [intervals.scaled(intervals.power(_defined(curve, parts[0]), exponent) or ANY, factor)]


def is_defined(curve: Curve, span: Interval) -> bool:
    """Whether a curve has a value on the whole range of its first operand."""
    low, high = span
    if curve.name == "power":
        is_finite = curve.exponent > 0 or low > 0 or high < 0
        return is_finite and intervals.power(span, curve.exponent) is not None
    if curve.name == "atanh":
        return low > -1 and high < 1
    if curve.name in trigonometry.FUNCTIONS:
        return trigonometry.is_defined(curve.name, span)
    return curve.name != "log" or low > 0


def _defined(curve: Curve, span: Interval) -> Interval:
    """A root and a logarithm keep their operand from being negative."""
    is_one_sided = curve.name == "log" or curve.exponent != round(curve.exponent)
    return (max(span[0], 0.0), max(span[1], 0.0)) if is_one_sided else span


def _terms(builder: Builder, form: Form) -> list[tuple[Form, Form]]:
    """A form as terms (c, g) with a certain g, or none if it has an uncertain node."""
    if any(builder.nodes[operand].is_uncertain for _, operand in form):
        return []
    return [
        ({(formula, UNITY): 1.0}, {(ONE, operand): number for operand, number in g.items()})
        for formula, g in terms_of(form).items()
    ]


def _node(builder: Builder, curve: Curve, forms: Sequence[Form]) -> Form:
    if curve.name == "product" and forms[0] == forms[1]:
        curve, forms = Curve("power", 2.0), forms[:1]
    key = curve, tuple(map(key_of, forms))
    parts = tuple(builder.in_halves(builder.collected(form)) for form in forms)
    op = Op.CURVE if all(map(builder.is_certain, parts)) else Op.UNCERTAIN_CURVE
    spans = [builder.range_of(form) for form in forms]
    node = Node(op, parts, curve=curve, slopes=tuple(slopes_of(curve, spans)))
    return {(ONE, builder.add(node, range_of(curve, spans), key)): 1.0}
