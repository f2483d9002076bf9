"""Write a program's arrays as Pyomo expressions."""

import math
from collections.abc import Sequence
from typing import Any

from pyomo.core.expr import (
    EqualityExpression,
    InequalityExpression,
    LinearExpression,
    MonomialTermExpression,
    RangedExpression,
)

from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.program.array_program import ArrayProgram


def linear(functions: Affine, row: int, variables: Sequence[Any], sign: float = 1.0) -> Any:
    """One affine function, times a sign, as an expression in these variables or expressions."""
    columns, values, constant = functions.row(row)
    used = [variables[k] for k in columns.tolist()]
    pairs = zip((sign * values).tolist(), used, strict=True)
    if any(x.is_expression_type() for x in used):
        return sum(value * x for value, x in pairs) + sign * constant
    parts = [x if value == 1 else MonomialTermExpression((value, x)) for value, x in pairs]
    if not parts and variables:  # Pyomo's `highs` cannot solve a model without any variable.
        parts = [MonomialTermExpression((0, variables[0]))]
    return LinearExpression([*parts, sign * constant + 0.0] if constant or not parts else parts)


def operand(functions: Affine, row: int, variables: Sequence[Any]) -> Any:
    """`linear` for use in a nonlinear function, where APPSI miswrites a sum of one part in NL."""
    made = linear(functions, row, variables)
    return made.arg(0) if isinstance(made, LinearExpression) and made.nargs() == 1 else made


def relation(lower: float, body: Any, upper: float) -> Any:
    """lower <= body <= upper, which stays a row even if the body has no variable."""
    lower, upper = float(lower) + 0.0, float(upper) + 0.0
    if lower == upper:
        return EqualityExpression((body, upper))
    if lower == -math.inf:
        return InequalityExpression((body, upper), False)
    if upper == math.inf:
        return InequalityExpression((lower, body), False)
    return RangedExpression((lower, body, upper), False)


def as_written(program: ArrayProgram[Any], row: int, body: Any, factor: float = 1.0) -> Any:
    """A row of the program with the user's sign, which `body` must have already.

    Its sides are multiplied by the `factor` that is in `body` already.
    """
    lower, upper = factor * program.row_lower[row], factor * program.row_upper[row]
    if program.row_sign[row] < 0:
        return relation(-upper, body, -lower)
    return relation(lower, body, upper)
