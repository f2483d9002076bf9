"""Write the functions of a long chain, such as stockₜ = stockₜ₋₁ + buyₜ - ξₜ, in linear size.

Multiplied out, n stocks have n²/2 entries. Here the older entries are replaced by partial sums,
each of which continues an earlier one. A *certain* partial sum is a linear function of the
variables. An *uncertain* one, η, is a sum of terms ξ·g(x).

By the operational law, the quantile of a sum is the sum of its parts' quantiles, unless some ξ
raises one part and lowers another. So a function may keep an η only while that cannot happen. If it
can, as in stockₜ - stockₜ₋₁, the latest such η is replaced by what it stands for, until none is
left.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from pyomo_uncertain.arrays.affine import CANCELLATION

Key = TypeVar("Key")

NONE = -1  # In place of the index of a ξ or of a column, it stands for the factor 1.
# More terms than this are replaced by a partial sum. Fewer would give more auxiliary rows.
_MOST_TERMS = 8
# The most variables that one ξ multiplies. A partial sum of them has no sign, and so needs a split.
_MOST_IN_A_TERM = 64


@dataclass
class Function:
    """Σ entries[ξ, column]·ξ·x[column] + Σ parts[k]·ηₖ.

    The columns from -2 downwards are the certain partial sums.
    """

    entries: dict[tuple[int, int], float] = field(default_factory=dict)
    parts: dict[int, float] = field(default_factory=dict)

    def add(self, other: "Function", factor: float) -> None:
        """Add a multiple of another function."""
        _add(self.entries, other.entries.items(), factor)
        _add(self.parts, other.parts.items(), factor)

    def signs(self) -> dict[int, float]:
        """For each ξ of the entries, the sign of its g. It is 0 if g has variables."""
        found: dict[int, float] = {}
        for (xi, column), number in self.entries.items():
            if xi != NONE and number:
                found[xi] = number if column == NONE and xi not in found else 0.0
        return found


class PartialSums:
    """The `certain` and the `uncertain` partial sums. Each refers only to earlier ones."""

    def __init__(self) -> None:
        self.certain: list[dict[int, float]] = []
        self.uncertain: list[Function] = []
        # For each η, the ξ that may raise it and those that may lower it, as the bits of integers.
        self._directions: list[tuple[int, int]] = []

    def certain_at(self, column: int) -> dict[int, float]:
        """The certain partial sum that a column below -1 stands for."""
        return self.certain[NONE - column - 1]

    def separate(self, function: Function) -> None:
        """Replace the η of a function that share a ξ with another of its parts, in conflict."""
        while (part := self._conflicting(function)) is not None:
            function.add(self.uncertain[part], function.parts.pop(part))

    def shorten(self, function: Function, last_conflict: Mapping[int, int], now: int) -> None:
        """Replace a separated function's many entries by new partial sums.

        A ξ whose `last_conflict` is still to come stays an entry, since its η would not last.
        """
        entries, columns = function.entries, defaultdict(list)
        for xi, column in entries:
            if column != NONE:
                columns[xi].append(column)
        for xi, own in columns.items():
            # The certain part gets a column at each link, as in the nominal model. A MILP's cuts
            # rest on that structure.
            if len(own) > (1 if xi == NONE else _MOST_IN_A_TERM):
                self.certain.append({column: entries.pop((xi, column)) for column in own})
                entries[xi, NONE - len(self.certain)] = 1.0
        terms = [key for key in entries if key[0] != NONE and last_conflict.get(key[0], 0) <= now]
        if len(terms) + len(function.parts) > _MOST_TERMS:
            part = Function({key: entries.pop(key) for key in terms}, function.parts)
            function.parts = {len(self.uncertain): 1.0}
            self._directions.append(self._directions_of(part))
            self.uncertain.append(part)

    def multiply_out(self, function: Function) -> None:
        """Replace all partial sums. The latest goes first, so that each is replaced only once."""
        waiting = sorted(-part for part in function.parts)
        while waiting:
            part = -heapq.heappop(waiting)
            if part in function.parts:
                function.add(self.uncertain[part], function.parts.pop(part))
                for inner in self.uncertain[part].parts:
                    heapq.heappush(waiting, -inner)
        entries = function.entries
        keys = sorted((column, xi) for xi, column in entries if column < NONE)
        while keys:
            column, xi = heapq.heappop(keys)
            if (xi, column) in entries:
                inner_sum = self.certain_at(column)
                pairs = (((xi, each), number) for each, number in inner_sum.items())
                _add(entries, pairs, entries.pop((xi, column)))
                for each in (each for each in inner_sum if each < NONE):
                    heapq.heappush(keys, (each, xi))

    def _conflicting(self, function: Function) -> int | None:
        """The latest η that is in conflict with an entry or with an earlier η."""
        signs, found = function.signs() if function.parts else {}, None
        raising = lowering = 0
        for part in sorted(function.parts):
            up, down = self._signed(part, function.parts[part])
            meets_entry = any(
                (sign >= 0 and down >> xi & 1) or (sign <= 0 and up >> xi & 1)
                for xi, sign in signs.items()
            )
            if meets_entry or up & lowering or down & raising:
                found = part
            if len(function.parts) > 1:
                raising, lowering = raising | up, lowering | down
        return found

    def _directions_of(self, function: Function) -> tuple[int, int]:
        signs = function.signs().items()
        raising = sum(1 << xi for xi, sign in signs if sign >= 0)
        lowering = sum(1 << xi for xi, sign in signs if sign <= 0)
        for part, factor in function.parts.items():
            up, down = self._signed(part, factor)
            raising, lowering = raising | up, lowering | down
        return raising, lowering

    def _signed(self, part: int, factor: float) -> tuple[int, int]:
        up, down = self._directions[part]
        return (up, down) if factor > 0 else (down, up)


def _add(total: dict[Key, float], summands: Iterable[tuple[Key, float]], factor: float) -> None:
    """Add multiples of some numbers. One that cancels is left out."""
    for key, number in summands:
        number *= factor
        added = total.get(key, 0.0) + number
        if abs(added) <= CANCELLATION * abs(number) < math.inf:
            total.pop(key, None)
        else:
            total[key] = added
