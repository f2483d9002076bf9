"""Decide whether a finite side of 1e20 or more stands for "no bound".

On a row that grows linearly it does, as for every LP solver. A nonlinear row reaches that size at
ordinary values: a variance does at a deviation of 1e10. So there the side counts, unless the
variables' bounds prove that it cannot be reached.
"""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from pyomo_uncertain.expressions.forms import plus
from pyomo_uncertain.expressions.graph import UNITY, Form, Op, below
from pyomo_uncertain.modeling.parsing.expansion import Expansion, UnreadableError
from pyomo_uncertain.modeling.parsing.translation import Translation
from pyomo_uncertain.program.standard_form import INFINITE, huge_side_advice
from pyomo_uncertain.theory.formulas import ONE
from pyomo_uncertain.theory.intervals import Interval

_NONLINEAR = (Op.SQUARE, Op.NONLINEAR, Op.UNCERTAIN_NONLINEAR)


def is_huge(side: float) -> bool:
    """Whether a number is finite, but solvers take it for infinite."""
    return INFINITE <= abs(side) < math.inf


def meant_sides(translation: Translation, body: Form, lower: float, upper: float) -> Interval:
    """A row's sides, with an infinity for each that is no bound.

    A body without variables may be a nonlinear one at a given plan, so it counts as nonlinear.
    """
    if not (is_huge(lower) or is_huge(upper)):
        return lower, upper
    least, greatest = -INFINITE, INFINITE
    if _is_nonlinear(translation, body) or translation.builder.variable_of(body) is None:
        low, high = _range_of(translation, body)
        least, greatest = min(least, low), max(greatest, high)
    return -math.inf if lower <= least else lower, math.inf if upper >= greatest else upper


def advice_on_huge_sides(rows: Iterable[Any]) -> str:
    """The advice for the first nonlinear row that can reach a side which solvers drop, or ''."""
    translation = Translation(allows_nonlinear=True)
    for row in rows:
        sides = [side for side in row.expr.args if side is not None]
        if all(map(_is_affine, sides)):
            continue
        forms = [_form_or_none(translation, side) for side in sides]
        for left, right in pairwise(forms):
            excess = plus(left or {}, right or {}, -1.0)
            side = excess.get((ONE, UNITY), 0.0)
            if not is_huge(side):
                continue
            if left is None or right is None:
                return huge_side_advice(row.name, side)
            can_fail = side > 0 or row.equality or _range_of(translation, excess)[1] > 0
            if can_fail and _is_nonlinear(translation, excess):
                return huge_side_advice(row.name, side)
    return ""


def _is_affine(expression: Any) -> bool:
    try:
        Expansion().add(expression)
    except UnreadableError:
        return False
    return True


def _form_or_none(translation: Translation, expression: Any) -> Form | None:
    try:
        return translation.form(expression)
    except UnreadableError:
        return None


def _is_nonlinear(translation: Translation, form: Form) -> bool:
    nodes = translation.builder.nodes
    return any(nodes[index].op in _NONLINEAR for index in below(nodes, [form]))


def _range_of(translation: Translation, form: Form) -> Interval:
    with translation.explaining():
        return translation.measures.full_range(form)
