"""Functions of ξ alone: sums, products of powers, maxima, exp, log, sin and so on, in one table.

A formula comes after its operands, and is entered only once. So shared parts stay shared, and
no walk over the table needs recursion.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum, auto
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from pyomo_uncertain.theory import elementary, intervals
from pyomo_uncertain.theory.distribution import Distribution
from pyomo_uncertain.theory.intervals import UNIT, Interval

# The formula of the number 1.
ONE = 0
# Proofs of monotonicity confine an unbounded ξ to its quantiles from TAIL to 1 - TAIL. Otherwise no
# Normal would have a sign, however far from zero its mean is.
TAIL = 1e-6
NOT_POLYNOMIAL = 1000.0  # A degree that is finite, but beyond that of every exact quadrature rule.

# A weighted sum of formulas.
Combination = dict[int, float]


class Kind(Enum):
    """What a formula does. `numbers` are the weights of a sum, and the exponents of a product."""

    ONE = auto()
    XI = auto()
    SUM = auto()
    PRODUCT = auto()
    EXP = auto()
    LOG = auto()
    MAXIMUM = auto()
    TRIGONOMETRIC = auto()


class Formula(NamedTuple):
    """An operation on earlier formulas, or one ξ, which has the index `parameter`.

    A ξ with a `tag` is a copy for the positive (tag > 0) or negative part of a term, and has its
    own direction on a path. A trigonometric or hyperbolic `function` goes by Pyomo's name for it.
    """

    kind: Kind
    operands: tuple[int, ...] = ()
    numbers: tuple[float, ...] = ()
    parameter: int = -1
    tag: int = 0
    function: str = ""

    @property
    def elementary(self) -> str:
        """The name of the elementary function, or an empty string for any other kind."""
        return self.kind.name.lower() if self.kind in (Kind.EXP, Kind.LOG) else self.function


class DomainError(Exception):
    """A formula is undefined on a part of the range of its `operand`."""

    def __init__(self, formula: Formula, operand: int) -> None:
        super().__init__()
        self.formula, self.operand = formula, operand


class Formulas:
    """The table. A formula is an index into `entries`, `ranges`, `supports` and `degrees`.

    Attributes:
        ranges: The range without the far tails of unbounded ξ, for proofs of monotonicity.
        supports: The range over the full support, or None if it is undefined in some ξ's tail.
        degrees: The degree as a polynomial in the belief, between breakpoints. For any other
            bounded function of piecewise linear ξ it is `NOT_POLYNOMIAL`, and else infinite.
        distributions: The distribution of each parameter.
    """

    def __init__(self) -> None:
        self.entries = [Formula(Kind.ONE)]
        self.ranges: list[Interval] = [UNIT]
        self.supports: list[Interval | None] = [UNIT]
        self.degrees = [0.0]
        self.distributions: list[Distribution] = []
        self._places: dict[Any, int] = {}  # The index of each entry. Pickles hold this name.

    def new_xi(self, distribution: Distribution) -> int:
        """Add an uncertain parameter, and return its formula."""
        self.distributions.append(distribution)
        return self._enter(Formula(Kind.XI, parameter=len(self.distributions) - 1))

    def sum(self, parts: Combination) -> int:
        """A weighted sum."""
        operands = sorted(parts)
        if len(operands) == 1 and parts[operands[0]] == 1:
            return operands[0]
        return self._enter(Formula(Kind.SUM, tuple(operands), tuple(parts[k] for k in operands)))

    def factored(self, parts: Combination) -> tuple[int, float]:
        """A sum as (formula, factor). Sums that are multiples of each other get one formula."""
        factor = parts[max(parts)]
        if len(parts) == 1:
            return max(parts), factor
        return self.sum({formula: weight / factor for formula, weight in parts.items()}), factor

    def product(self, factors: Iterable[tuple[int, float]]) -> int:
        """A product of (formula, exponent)."""
        powers: dict[int, float] = {}
        for formula, exponent in factors:
            entry, inner = self.entries[formula], [(formula, 1.0)]
            if entry.kind is Kind.PRODUCT and exponent in (1, -1):
                inner = list(zip(entry.operands, entry.numbers, strict=True))
            for operand, own in inner:
                powers[operand] = powers.get(operand, 0.0) + own * exponent
        operands = sorted(operand for operand in powers if operand != ONE and powers[operand])
        exponents = tuple(powers[operand] for operand in operands)
        if exponents in ((), (1,)):
            return operands[0] if operands else ONE
        return self._enter(Formula(Kind.PRODUCT, tuple(operands), exponents))

    def maximum(self, operands: Iterable[int]) -> int:
        """The maximum of some formulas."""
        return self._enter(Formula(Kind.MAXIMUM, tuple(operands)))

    def function(self, name: str, operand: int) -> int:
        """An elementary function of one formula."""
        kind = {"exp": Kind.EXP, "log": Kind.LOG}.get(name, Kind.TRIGONOMETRIC)
        own_name = name if kind is Kind.TRIGONOMETRIC else ""
        return self._enter(Formula(kind, (operand,), function=own_name))

    def tagged(self, formula: int, tag: int) -> int:
        """A copy of a formula in which each ξ has this tag."""
        copies = {ONE: ONE}
        for index in self.below([formula]):
            entry = self.entries[index]
            if entry.kind is Kind.XI:
                copies[index] = self._enter(entry._replace(tag=tag))
            elif index != ONE:
                operands = tuple(copies[operand] for operand in entry.operands)
                copies[index] = self._enter(entry._replace(operands=operands))
        return copies[formula]

    def below(self, formulas: Iterable[int]) -> list[int]:
        """These formulas and all that they are made of, in the order of the table."""
        found = set(formulas)
        waiting = list(found)
        while waiting:
            for operand in self.entries[waiting.pop()].operands:
                if operand not in found:
                    found.add(operand)
                    waiting.append(operand)
        return sorted(found)

    def leaves(self, formulas: Iterable[int]) -> list[int]:
        """The ξ in these formulas."""
        return [index for index in self.below(formulas) if self.entries[index].kind is Kind.XI]

    def unproved_tail(self, formulas: Iterable[int]) -> int | None:
        """An unbounded ξ under an operation that may not be monotone in its far tails, if any."""
        kinds = Kind.PRODUCT, Kind.LOG, Kind.MAXIMUM, Kind.TRIGONOMETRIC
        nonlinear = [k for k in self.below(formulas) if self.entries[k].kind in kinds]
        return next((k for k in self.leaves(nonlinear) if self.supports[k] != self.ranges[k]), None)

    def distribution_of(self, leaf: int) -> Distribution:
        """The distribution of a formula that is one ξ."""
        return self.distributions[self.entries[leaf].parameter]

    def _enter(self, entry: Formula) -> int:
        key = entry._replace(numbers=tuple(map(rounded, entry.numbers))) if entry.numbers else entry
        if key not in self._places:
            span, support, degree = self._ranges_and_degree(entry)
            self._places[key] = len(self.entries)
            self.entries.append(entry)
            self.ranges.append(span)
            self.supports.append(support)
            self.degrees.append(degree)
        return self._places[key]

    def _ranges_and_degree(self, entry: Formula) -> tuple[Interval, Interval | None, float]:
        if entry.kind is Kind.XI:
            distribution = self.distributions[entry.parameter]
            span = support = distribution._support()
            if not math.isfinite(support[1] - support[0]):
                t = np.array([TAIL, 1 - TAIL])
                span = tuple(distribution._quantile(t, t[::-1], False).tolist())
            return span, support, 1.0 if distribution._is_straight else math.inf
        span = range_of(entry, self.ranges)
        supports: Any = {operand: self.supports[operand] for operand in entry.operands}
        try:
            full = None if None in supports.values() else range_of(entry, supports)
        except DomainError:
            full = None
        if full is None or not math.isfinite(full[1] - full[0]):
            return span, full, math.inf
        return span, full, _degree(entry, [self.degrees[k] for k in entry.operands])


def rounded(number: float) -> float:
    """A number to 14 digits, so that numbers which differ by rounding give the same key."""
    return float(f"{number:.13e}")


def range_of(entry: Formula, ranges: Sequence[Interval] | Mapping[int, Interval]) -> Interval:
    """The range of a formula that has operands, given theirs."""
    parts = [ranges[operand] for operand in entry.operands]
    if entry.kind is Kind.SUM:
        return intervals.total(map(intervals.scaled, parts, entry.numbers))
    if entry.kind is Kind.MAXIMUM:
        return intervals.greatest(parts)
    if entry.elementary:
        if not elementary.is_defined(entry.elementary, parts[0]):
            raise DomainError(entry, entry.operands[0])
        return elementary.range_of(entry.elementary, parts[0])
    factors: list[Any] = list(map(intervals.power, parts, entry.numbers))
    if None in factors:
        raise DomainError(entry, entry.operands[factors.index(None)])
    return reduce(intervals.times, factors, UNIT)


def _degree(entry: Formula, degrees: list[float]) -> float:
    if entry.kind is Kind.SUM:
        return max(degrees, default=0.0)
    if entry.kind is Kind.PRODUCT and all(k > 0 and k == round(k) for k in entry.numbers):
        return sum(degree * k for degree, k in zip(degrees, entry.numbers, strict=True))
    return max(NOT_POLYNOMIAL, *degrees)
