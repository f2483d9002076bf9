"""Bounds on the errors of a Bézier underestimator: its polynomial fit, and its dropped tails."""

from collections.abc import Mapping

import numpy as np

from pyomo_uncertain.expressions.graph import Form
from pyomo_uncertain.expressions.summands import Summand
from pyomo_uncertain.reductions.lowering import Lowering
from pyomo_uncertain.theory.formulas import ONE

# The integrals of the negative and of the positive part of a value are at most these.
_Sides = tuple[float, float]


def misfit_margin(lowering: Lowering, summand: Summand, misfits: Mapping[int, float]) -> float:
    """How far these errors in the formulas can move the mean. The number 1 has no error."""
    margins: dict[int, float] = {}

    def of_entry(formula: int, operand: int) -> float:
        if operand in margins:
            return margins[operand]
        return 0.0 if formula == ONE else misfits[formula] * max(_extent(lowering, operand))

    def of_form(form: Form) -> float:
        return sum(abs(number) * of_entry(*key) for key, number in form.items())

    for index in summand.polarities:
        margins[index] = max(map(of_form, lowering.graph.nodes[index].forms))
    return of_form(summand.form)


def tail_margin(
    lowering: Lowering, summand: Summand, sign: int, tails: Mapping[int, float]
) -> float:
    """How far sign·summand can fall below 0 on the tails, given each |formula|'s integral there.

    Signs count, since a wide upper bound on x does not make max(ξ - x, 0) any larger.
    """
    maxima: dict[int, _Sides] = {}

    def of_entry(formula: int, operand: int) -> _Sides:
        if operand in maxima:
            below, above = maxima[operand]
        else:
            below, above = (tails[formula] * end for end in _extent(lowering, operand))
        return (below, above) if formula == ONE else (max(below, above), max(below, above))

    def of_form(form: Form) -> _Sides:
        below = above = 0.0
        for key, number in form.items():
            down, up = of_entry(*key)
            if number < 0:
                down, up = up, down
            below, above = below + abs(number) * down, above + abs(number) * up
        return below, above

    for index in summand.polarities:
        belows, aboves = zip(*map(of_form, lowering.graph.nodes[index].forms), strict=True)
        maxima[index] = min(belows), sum(aboves)
    below, above = of_form(summand.form)
    return below if sign > 0 else above


def _extent(lowering: Lowering, node: int) -> _Sides:
    """How far a certain node goes below and above 0. Infinity counts as max(1, |other end|)."""
    low, high = lowering.epigraphs.span_of(lowering.images[node])
    ends = np.abs([low, high])
    far = float(ends.max(initial=1.0, where=ends < np.inf))
    return min(max(-low, 0.0), far), min(max(high, 0.0), far)
