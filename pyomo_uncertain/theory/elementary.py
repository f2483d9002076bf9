"""The elementary functions, by Pyomo's names: their values and interval extensions.

For each there is its range and the range of its derivative. Where the latter keeps one sign, the
function is monotone. These rules serve both the functions of ξ and those of the variables.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.theory import intervals
from pyomo_uncertain.theory.intervals import ANY, UNIT, Interval

# The relative rounding error of an argument such as 90·π/180: a few machine epsilons.
_ROUNDING = 1e-15


class Function(NamedTuple):
    """`slope` maps an interval within the `domain` to the range of the derivative on it."""

    values: np.ufunc
    slope: Callable[[Interval], Interval]
    domain: Interval = ANY


def values_of(name: str, u: Floats) -> Floats:
    """A function's values. A mere rounding error, as in cos(π/2) = 6e-17, is set to 0.

    Otherwise a quotient would be finite at its pole, and might have the wrong sign there.
    """
    with np.errstate(all="ignore"):
        values = FUNCTIONS[name].values(u)
    if name not in ("sin", "cos", "tan"):
        return np.asarray(values)
    return np.where(np.abs(values) < _ROUNDING * np.abs(u), 0.0, values)


def is_defined(name: str, span: Interval) -> bool:
    """Whether a function has a value on a whole interval. It may be infinite at one end."""
    if name == "tan":
        return 0 not in values_of("cos", np.array(span)) and not _hits(span, math.pi / 2, math.pi)
    least, greatest = FUNCTIONS[name].domain
    return least <= span[0] and span[1] <= greatest and (name != "log" or span[1] > 0)


def is_finite(name: str, span: Interval) -> bool:
    """Whether a function is defined on an interval, with no pole at an end, such as log's at 0."""
    ends = [end for end in span if end in FUNCTIONS[name].domain and math.isfinite(end)]
    return is_defined(name, span) and bool(np.isfinite(values_of(name, np.array(ends))).all())


def range_of(name: str, span: Interval) -> Interval:
    """A function's range on the part of an interval where it is defined."""
    if name in ("sin", "cos"):
        return _sinusoid_range(name, span)
    if (name == "tan" and not is_defined(name, span)) or (name == "log" and span[1] <= 0):
        return ANY
    ends = values_of(name, np.array(_within_domain(name, span))).tolist()
    return 1.0 if name == "cosh" and span[0] < 0 < span[1] else min(ends), max(ends)


def slope_of(name: str, span: Interval) -> Interval:
    """The range of a function's derivative on an interval. Across a pole, tan is not monotone."""
    if name == "tan" and not is_defined(name, span):
        return ANY
    return FUNCTIONS[name].slope(_within_domain(name, span))


def _within_domain(name: str, span: Interval) -> Interval:
    least, greatest = FUNCTIONS[name].domain
    return min(max(span[0], least), greatest), min(max(span[1], least), greatest)


def _sinusoid_range(name: str, span: Interval) -> Interval:
    """The range of sin or cos."""
    peak, ends = math.pi / 2 if name == "sin" else 0.0, values_of(name, np.array(span)).tolist()
    return (
        -1.0 if _hits(span, peak + math.pi, 2 * math.pi) else min(ends),
        1.0 if _hits(span, peak, 2 * math.pi) else max(ends),
    )


def _hits(span: Interval, point: float, period: float) -> bool:
    """Whether an interval holds point + k·period for some integer k."""
    low, high = span
    return not high - low < period or point + math.ceil((low - point) / period) * period <= high


def _quadratic(u: Interval, factor: float, exponent: float = 1.0) -> Interval:
    """The range of |1 + factor·u²| to a power, where 1 + factor·u² keeps its sign."""
    low, high = intervals.add(UNIT, intervals.scaled(intervals.power(u, 2) or ANY, factor))
    return intervals.power((low, high) if low >= 0 else (-high, -low), exponent) or ANY


FUNCTIONS: dict[str, Function] = {
    "exp": Function(np.exp, lambda u: range_of("exp", u)),
    "log": Function(np.log, lambda u: intervals.power(u, -1) or ANY, (0.0, math.inf)),
    "sin": Function(np.sin, lambda u: range_of("cos", u)),
    "cos": Function(np.cos, lambda u: intervals.scaled(range_of("sin", u), -1.0)),
    "tan": Function(np.tan, lambda u: _quadratic(range_of("tan", u), 1)),
    "sinh": Function(np.sinh, lambda u: range_of("cosh", u)),
    "cosh": Function(np.cosh, lambda u: range_of("sinh", u)),
    "tanh": Function(np.tanh, lambda u: _quadratic(range_of("tanh", u), -1)),
    "asin": Function(np.arcsin, lambda u: _quadratic(u, -1, -0.5), (-1.0, 1.0)),
    "acos": Function(
        np.arccos, lambda u: intervals.scaled(_quadratic(u, -1, -0.5), -1.0), (-1.0, 1.0)
    ),
    "atan": Function(np.arctan, lambda u: _quadratic(u, 1, -1)),
    "asinh": Function(np.arcsinh, lambda u: _quadratic(u, 1, -0.5)),
    "acosh": Function(np.arccosh, lambda u: _quadratic(u, -1, -0.5), (1.0, math.inf)),
    "atanh": Function(np.arctanh, lambda u: _quadratic(u, -1, -1), (-1.0, 1.0)),
}
