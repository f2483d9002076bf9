"""Interval arithmetic on pairs (least, greatest), whose ends may be infinite."""

import math
from collections.abc import Iterable, Mapping, Sequence

from pyomo_uncertain.arrays.affine import CANCELLATION

Interval = tuple[float, float]

ZERO: Interval = (0.0, 0.0)
UNIT: Interval = (1.0, 1.0)
ZERO_TO_ONE: Interval = (0.0, 1.0)
ANY: Interval = (-math.inf, math.inf)


def net(a: float, b: float) -> float:
    """a + b, or zero if they cancel to within rounding error."""
    total = a + b
    return 0.0 if abs(total) < CANCELLATION * abs(a) else total


def add(a: Interval, b: Interval) -> Interval:
    """The range of a sum."""
    return net(a[0], b[0]), net(a[1], b[1])


def total(parts: Iterable[Interval]) -> Interval:
    """The range of a sum of any length."""
    low = high = 0.0
    for least, greatest in parts:
        low, high = net(low, least), net(high, greatest)
    return low, high


def weighted_sum(
    weights: Mapping[int, float], ranges: Sequence[Interval] | Mapping[int, Interval]
) -> Interval:
    """The range of Σ weights[k]·yₖ, where yₖ lies in ranges[k]."""
    return total([scaled(ranges[k], weight) for k, weight in weights.items()])


def scaled(a: Interval, factor: float) -> Interval:
    """The range of a multiple."""
    if factor > 0:
        return factor * a[0], factor * a[1]
    return (factor * a[1], factor * a[0]) if factor else ZERO


def times(a: Interval, b: Interval) -> Interval:
    """The range of a product. An infinite end is never reached, so zero times it is zero."""
    ends = [x * y if x and y else 0.0 for x in a for y in b]
    return min(ends), max(ends)


def power(a: Interval, exponent: float) -> Interval | None:
    """The range of a power, or None if it is undefined anywhere but at an end."""
    low, high = a
    if exponent == 0:
        return UNIT
    if low >= 0:
        ends = _raised(low, exponent), _raised(high, exponent)
        return min(ends), max(ends)
    if exponent != round(exponent) or (exponent < 0 < high):
        return None
    left = power((max(-high, 0.0), -low), exponent)
    assert left is not None
    left = scaled(left, -1.0 if exponent % 2 else 1.0)
    return left if high <= 0 else hull([left, (0.0, _raised(high, exponent))])


def greatest(parts: Sequence[Interval]) -> Interval:
    """The range of a maximum."""
    return max(low for low, _ in parts), max(high for _, high in parts)


def hull(parts: Sequence[Interval]) -> Interval:
    """The least interval that holds all of these."""
    return min(low for low, _ in parts), max(high for _, high in parts)


def contenders(parts: Sequence[Interval]) -> list[int]:
    """The indices of the arguments that a maximum needs. The others never exceed one of these."""
    leader = max(range(len(parts)), key=parts.__getitem__)
    return [k for k, (_, high) in enumerate(parts) if k == leader or high > parts[leader][0]]


def shares(parts: Sequence[Interval]) -> list[Interval]:
    """The range of a maximum's partial derivative in each of its arguments."""
    needed = set(contenders(parts))
    share = ZERO_TO_ONE if len(needed) > 1 else UNIT
    return [share if k in needed else ZERO for k in range(len(parts))]


def sign(a: Interval) -> int:
    """1 if an interval has no negative number, -1 if it has no positive one, and otherwise 0."""
    return 1 if a[0] >= 0 else -1 if a[1] <= 0 else 0


def _raised(base: float, exponent: float) -> float:
    try:
        return float(base**exponent)
    except (OverflowError, ZeroDivisionError):
        return math.inf
