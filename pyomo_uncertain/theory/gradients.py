"""Bounds on a formula's gradient, by reverse-mode differentiation in interval arithmetic."""

from collections import deque
from itertools import accumulate

from pyomo_uncertain.theory import elementary, intervals
from pyomo_uncertain.theory.formulas import Formula, Formulas, Kind, range_of
from pyomo_uncertain.theory.intervals import ANY, UNIT, ZERO, ZERO_TO_ONE, Interval, times

Ranges = dict[int, Interval]

# Bisection stops after this many interval operations. It trades time against signs left unproved.
_MOST_STEPS = 20_000


def gradient(formulas: Formulas, formula: int) -> Ranges:
    """For each ξ in a formula, an interval that holds the partial derivative everywhere.

    Interval arithmetic overestimates where one ξ occurs twice, as in r / (1 + r). That error
    shrinks with the ranges, so they are bisected for as long as a sign is undecided.
    """
    if formulas.entries[formula].kind is Kind.XI:
        return {formula: UNIT}
    order = formulas.below([formula])
    full = {index: formulas.ranges[index] for index in order}
    found = _slopes(formulas, order, full, prune=False)
    unsigned = [leaf for leaf, slope in found.items() if not intervals.sign(slope)]
    if not unsigned:
        return found
    boxes, settled = deque([{leaf: full[leaf] for leaf in found}]), dict[int, Interval]()
    for _ in range(max(_MOST_STEPS // len(order), 1)):
        box = boxes.popleft()
        ranges = full | box
        for index in order:
            if formulas.entries[index].operands:
                ranges[index] = range_of(formulas.entries[index], ranges)
        slopes = _slopes(formulas, order, ranges, prune=True)
        if all(intervals.sign(slopes[leaf]) for leaf in unsigned):
            settled = {k: intervals.hull([slopes[k], settled.get(k, slopes[k])]) for k in unsigned}
        else:
            boxes += _bisected(box, full)
        if not boxes:
            return found | settled
        if not all(map(intervals.sign, settled.values())):
            break
    return found


def _bisected(box: Ranges, full: Ranges) -> list[Ranges]:
    """Bisect a box along the ξ whose range is widest relative to its full range."""
    leaf = max(box, key=lambda k: (box[k][1] - box[k][0]) / (full[k][1] - full[k][0] or 1.0))
    low, high = box[leaf]
    middle = (low + high) / 2
    return [box | {leaf: (low, middle)}, box | {leaf: (middle, high)}]


def _slopes(formulas: Formulas, order: list[int], ranges: Ranges, *, prune: bool) -> Ranges:
    slopes = {order[-1]: UNIT}
    for index in reversed(order):
        entry = formulas.entries[index]
        if entry.operands:
            partials = _partials(entry, [ranges[k] for k in entry.operands], prune)
            for operand, partial in zip(entry.operands, partials, strict=True):
                through = times(slopes[index], partial)
                slopes[operand] = intervals.add(slopes.get(operand, ZERO), through)
    return {index: slopes[index] for index in order if formulas.entries[index].kind is Kind.XI}


def _partials(entry: Formula, parts: list[Interval], prune: bool) -> list[Interval]:
    """The partial derivatives. With `prune`, that of a maximum in a dominated argument is 0."""
    if entry.kind is Kind.SUM:
        return [(weight, weight) for weight in entry.numbers]
    if entry.kind is Kind.MAXIMUM:
        return intervals.shares(parts) if prune else [ZERO_TO_ONE] * len(parts)
    if entry.elementary:
        return [elementary.slope_of(entry.elementary, parts[0])]
    factors = list(map(_power, parts, entry.numbers))
    before = accumulate(factors[:-1], times, initial=UNIT)
    after = list(accumulate(factors[:0:-1], times, initial=UNIT))[::-1]
    return [
        times(intervals.scaled(_power(part, exponent - 1), exponent), times(left, right))
        for part, exponent, left, right in zip(parts, entry.numbers, before, after, strict=True)
    ]


def _power(base: Interval, exponent: float) -> Interval:
    return intervals.power(base, exponent) or ANY
