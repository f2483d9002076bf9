"""Add auxiliary columns and rows to a program, so that maxima of linear functions become affine.

max(a, b) is an epigraph variable y with y >= a and y >= b. That is exact where the model only gains
from a lower y. Otherwise y <= a + (b - a)⁺ is added, whose last term is a concave kink.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.affine import CONSTANT, Affine
from pyomo_uncertain.expressions.convex import Linear
from pyomo_uncertain.expressions.forms import plus
from pyomo_uncertain.expressions.graph import Polarity
from pyomo_uncertain.program.dual_values import DualValues
from pyomo_uncertain.program.layout import Layout
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.program.names import Extended, Names
from pyomo_uncertain.program.nested import NestedProgram
from pyomo_uncertain.program.terms import SlopedTerms
from pyomo_uncertain.theory import intervals
from pyomo_uncertain.theory.intervals import ANY, Interval

_Entries = tuple[Ints, Ints, Floats]

# A maximum with one part left is replaced by it, up to this many entries. Longer ones cause fill.
_SHORT = 8


@dataclass
class _Column:
    """`span` bounds the true value. A maximum has `parts`, and is dropped without a `polarity`."""

    span: Interval
    owner: int
    parts: Sequence[Linear] | None = None
    polarity: Polarity = Polarity.NONE
    is_in_kink: bool = False
    is_nonlinear_operand: bool = False
    operands: Sequence[tuple[Linear, int]] = ()


@dataclass(frozen=True)
class EpigraphForm:
    """A lowered program whose first variables and constraints are those of the nested one.

    Attributes:
        owners: The function of the nested program that each function stands for, or serves.
        indices: The column that each column of the `EpigraphBuilder` became, or -1.
    """

    source: NestedProgram
    program: LoweredProgram
    owners: Ints
    indices: Ints

    def plan_of(self, point: Floats) -> Floats:
        """The source's part of a plan, or of a ray."""
        return point[self.source.layout.variables]

    def dual_values_of(self, lowered: DualValues) -> DualValues:
        """The source's part of the dual values."""
        duals = lowered.duals[self.source.layout.constraints]
        return replace(lowered, duals=duals, reduced_costs=self.plan_of(lowered.reduced_costs))

    def affine(self, functions: Sequence[Linear]) -> Affine:
        """Linear functions of the builder's columns, in the columns of `program`."""
        shape = len(functions), self.program.layout.variable_count
        return Affine.collect(*_entries(enumerate(functions), self.indices), shape)


class EpigraphBuilder:
    """Collects the columns and rows. New ones are attributed to the function `owner`.

    With `is_bounded`, every maximum gets the bounds that can be proved, as a Disjunct needs.
    """

    def __init__(self, program: NestedProgram, *, is_bounded: bool = False) -> None:
        self._is_bounded = is_bounded
        self._program, self._first = program, program.layout.variable_count
        bounds = zip(program.lower.tolist(), program.upper.tolist(), strict=True)
        self._spans = dict(enumerate(bounds)) | {CONSTANT: intervals.UNIT}
        self._columns: dict[int, _Column] = {}
        self._rows: list[tuple[Linear, int, bool]] = []
        self._kinks: list[tuple[int, Linear]] = []
        self.owner = 0

    def column(self, span: Interval = ANY, operands: Sequence[tuple[Linear, int]] = ()) -> Linear:
        """A new column within these bounds.

        For a nonlinear function's value, give its `operands`, each with the sign of its slope.
        """
        for operand, _ in operands:
            for index in operand.keys() & self._columns.keys():
                self._columns[index].is_nonlinear_operand = True
        return self._add(_Column(span, self.owner, operands=operands))

    def maximum(self, parts: Sequence[Linear]) -> Linear:
        """The maximum of some functions. Parts that the bounds rule out are dropped."""
        spans = [self.span_of(part) for part in parts]
        parts = [parts[index] for index in intervals.contenders(spans)]
        if len(parts) == 1 and len(parts[0]) <= _SHORT:
            return parts[0]
        return self._add(_Column(intervals.greatest(spans), self.owner, parts))

    def above(self, parts: Sequence[Linear]) -> Linear:
        """A new column that is at least each of some functions, and is bounded if they are."""
        span = intervals.greatest([self.span_of(part) for part in parts])
        column = self.column(_widened(span) if _is_finite(span) else ANY)
        for part in parts:
            self.require(plus(part, column, -1.0))
        return column

    def require(self, function: Linear) -> None:
        """Add the row function <= 0."""
        self.add_row(function, is_equality=False)
        self.add_polarity(function, Polarity.HIGH)

    def add_row(self, function: Linear, *, is_equality: bool) -> None:
        """Add the row function <= 0, or == 0. The caller must call `add_polarity` for it."""
        self._rows.append((function, self.owner, is_equality))

    def add_polarity(self, function: Linear, polarity: Polarity) -> None:
        """Record that a function is used with this polarity, which decides its maxima's rows."""
        for column, number in function.items():
            if column in self._columns:
                self._columns[column].polarity |= polarity.through(number)

    def lowered(
        self, functions: Mapping[int, Linear], polarities: Mapping[int, Polarity]
    ) -> EpigraphForm:
        """The program with all auxiliary columns and rows, and these functions added to its own."""
        for row, function in functions.items():
            self.add_polarity(function, polarities[row])
        for index, column in reversed(list(self._columns.items())):
            for operand, sign in column.operands:
                self.add_polarity(operand, column.polarity.through(sign))
            if column.parts is not None and column.polarity:
                self._define({index: 1.0}, column, column.parts)
        used = {k: each for k, each in self._columns.items() if each.parts is None or each.polarity}
        indices = np.full(self._first + len(self._columns), -1)
        indices[[*range(self._first), *used]] = np.arange(self._first + len(used))
        return self._assembled(functions, list(used.values()), np.append(indices, CONSTANT))

    def note_span(self, column: Linear, span: Interval) -> None:
        """Record where a column's true value lies, without making that its bounds."""
        self._spans.update(dict.fromkeys(column, span))

    def _add(self, column: _Column) -> Linear:
        index = self._first + len(self._columns)
        self._columns[index], self._spans[index] = column, column.span
        return {index: 1.0}

    def span_of(self, function: Linear) -> Interval:
        """An interval that holds the true value of a function."""
        return intervals.weighted_sum(function, self._spans)

    def _define(self, y: Linear, column: _Column, parts: Sequence[Linear]) -> None:
        """Add a maximum's rows. A maximum in a kink needs an upper bound, or is made exact."""
        self.owner = column.owner
        self._rows += [(plus(part, y, -1.0), self.owner, False) for part in parts]
        needs_bound = column.is_in_kink and column.span[1] == math.inf
        is_exact = Polarity.LOW in column.polarity or needs_bound
        for part in parts:
            self.add_polarity(part, column.polarity | Polarity.LOW if is_exact else column.polarity)
        if not is_exact:
            return
        if len(parts) > 2:
            half = len(parts) // 2
            parts = [self._exact(parts[:half]), self._exact(parts[half:])]
        if len(parts) == 2:
            g = plus(parts[1], parts[0], -1.0)
            self._kinks.append((len(self._rows), g))
            for index in g.keys() & self._columns.keys():
                self._columns[index].is_in_kink = True
        self._rows.append((plus(y, parts[0], -1.0), self.owner, False))

    def _exact(self, parts: Sequence[Linear]) -> Linear:
        if len(parts) == 1:
            return parts[0]
        span = intervals.greatest([self.span_of(part) for part in parts])
        y = self._add(column := _Column(span, self.owner, parts, Polarity.LOW))
        self._define(y, column, parts)
        return y

    def _assembled(
        self, functions: Mapping[int, Linear], columns: list[_Column], indices: Ints
    ) -> EpigraphForm:
        old, count = self._program, len(self._rows)
        own = old.layout.constraint_count
        layout = Layout(self._first + len(columns), own + count)
        moved = np.append(np.arange(own), layout.objective)
        added = [(moved[row], function) for row, function in functions.items()]
        added += [(own + index, row[0]) for index, row in enumerate(self._rows)]
        b_row, b_column, b_value = old.b.entries()
        shape = layout.function_count, layout.variable_count
        owners = np.array([*range(own), *(row[1] for row in self._rows), own], dtype=np.int64)
        lower, upper = np.reshape([_bounds(each, self._is_bounded) for each in columns], (-1, 2)).T
        program = LoweredProgram.of(
            lower=np.append(old.lower, lower),
            upper=np.append(old.upper, upper),
            integer=np.append(old.integer, np.zeros(len(columns), dtype=bool)),
            b=_joined((moved[b_row], b_column, b_value), _entries(added, indices), shape),
            terms=self._terms(moved, indices, layout),
            row_lower=np.append(old.row_lower, [0.0 if row[2] else -np.inf for row in self._rows]),
            row_upper=np.append(old.row_upper, np.zeros(count)),
            alpha=np.append(old.alpha, np.full(count, np.nan)),
            row_sign=np.insert(old.row_sign, own, np.ones(count)),
            names=Names(
                Extended(old.names.columns, ["a hidden value"] * len(columns)),
                Extended(old.names.rows, indices=owners),
                Extended(old.names.parameters, ["a maximum or minimum"]),
            ),
        )
        return EpigraphForm(old, program, owners, indices)

    def _terms(self, moved: Ints, indices: Ints, layout: Layout) -> SlopedTerms:
        """The program's own terms, and a term -g⁺ for each kink, in the order of their rows."""
        old, first = self._program.terms, self._program.layout.constraint_count
        row = np.append(moved[old.row], [first + row for row, _ in self._kinks]).astype(np.int64)
        kinks = _entries(((len(old.row) + k, g) for k, (_, g) in enumerate(self._kinks)), indices)
        g = _joined(old.g.entries(), kinks, (len(row), layout.variable_count))
        order = np.argsort(row, kind="stable")

        def extended(own: Any, of_kink: float) -> Any:
            return np.append(own, np.full(len(self._kinks), of_kink))[order]

        return SlopedTerms(
            row=row[order],
            parameter=extended(old.parameter, len(self._program.names.parameters)),
            g=g.take(order),
            up=extended(old.up, -1.0),
            down=extended(old.down, 0.0),
            xi_sizes=extended(old.xi_sizes, 1.0),
            xi_spreads=extended(old.xi_spreads, 0.5),
        )


def _bounds(column: _Column, is_bounded: bool) -> Interval:
    """The bounds of a column. For a kink or a Disjunct they are widened, so they take no dual.

    Without bounds, a dual of the wrong sign on a kink's row, however small, would prove nothing.

    A maximum's column may exceed the true maximum. A nonlinear function of it is known to be
    monotone only on the true range, so it gets that range as its bounds.
    """
    if column.parts is None or column.is_nonlinear_operand:
        return column.span
    is_kinked = Polarity.LOW in column.polarity and _is_finite(column.span)
    return _widened(column.span) if column.is_in_kink or is_kinked or is_bounded else ANY


def _is_finite(span: Interval) -> bool:
    return span[1] - span[0] < math.inf


def _widened(span: Interval) -> Interval:
    low, high = span
    # Any positive room would do. It is 1% of the range, so that a big-M hardly grows.
    room = 0.01 * ((high - low if high - low < math.inf else min(abs(low), abs(high))) or 100.0)
    return low - room, high + room


def _entries(functions: Iterable[tuple[int, Linear]], indices: Ints) -> _Entries:
    rows: list[int] = []
    columns: list[int] = []
    numbers: list[float] = []
    for row, function in functions:
        rows += [row] * len(function)
        columns += function
        numbers += function.values()
    return np.array(rows, np.int64), indices[np.array(columns, np.int64)], np.array(numbers, float)


def _joined(one: _Entries, other: _Entries, shape: tuple[int, int]) -> Affine:
    rows, columns = np.append(one[0], other[0]), np.append(one[1], other[1])
    return Affine.collect(rows, columns, np.append(one[2], other[2]), shape)
