"""Read the rows that use long chains of dependent variables, in terms of partial sums."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.dependent import ends_long_chain
from pyomo_uncertain.modeling.parsing.expansion import (
    NOT_AFFINE,
    Entry,
    Expansion,
    NotAffineError,
    UnreadableError,
    fixed_value,
)
from pyomo_uncertain.reading.entries import RowEntries
from pyomo_uncertain.reductions.partial_sums import NONE, Function, PartialSums


class ChainReader:
    """The `functions` among some entries that use long chains, by row, in terms of partial `sums`.

    Its indices are those of `parameters` and `variables`. With `value_of`, each variable in those
    functions is a number. One of `NOT_AFFINE` is raised unless all of them are affine in ξ and x.
    """

    def __init__(
        self,
        entries: RowEntries,
        check: Callable[[], None],
        value_of: Callable[[Any], float] | None = None,
    ) -> None:
        self._entries, self._check, self._value_of = entries, check, value_of
        self.parameters, self.sums = list(entries.parameters), PartialSums()
        is_end = np.array([*map(ends_long_chain, entries.variables), False])
        self.variables = [x for x in entries.variables if not ends_long_chain(x)]
        self._columns = np.append(np.cumsum(~is_end[:-1]) - 1, NONE)
        self._indices = {
            id(each): k for own in (self.parameters, self.variables) for k, each in enumerate(own)
        }
        self._ends: dict[int, Function] = {}
        self._read_chains([x for x in entries.variables if ends_long_chain(x)])
        self._is_chained = np.isin(entries.row, entries.row[is_end[entries.column]])
        self.functions = {row: self._function(own) for row, own in self._chained_rows()}

    def entries_with(
        self, functions: dict[int, Function], sides: Any, variables: Sequence[Any] = ()
    ) -> RowEntries:
        """All entries, with these functions in place of those that use chains, or after the rows.

        The functions have no partial sums left. Any further `variables` follow the user's.
        """
        old, kept = self._entries, ~self._is_chained
        rows = np.where(old.row == len(old.sides) - 1, len(sides) - 1, old.row)
        new = [
            (row, *key, number)
            for row, own in functions.items()
            for key, number in own.entries.items()
        ]
        table = np.array(new, dtype=float).reshape(-1, 4).T
        pairs = zip((rows, old.parameter, self._columns[old.column], old.value), table, strict=True)
        row, parameter, column, value = (
            np.append(own[kept], more.astype(own.dtype)) for own, more in pairs
        )
        order = np.argsort(row, kind="stable")
        arrays = row[order], parameter[order], column[order], value[order]
        return RowEntries(*arrays, self.parameters, [*self.variables, *variables], sides)

    def _read_chains(self, ends: list[Any]) -> None:
        expansion, read = Expansion(keeps=ends_long_chain), dict[int, tuple[Any, list[Entry]]]()
        while ends:
            self._check()
            if id(end := ends.pop()) not in read:
                try:
                    read[id(end)] = end, expansion.entries(end.expr)
                except NOT_AFFINE:
                    raise
                except UnreadableError as error:
                    raise ModelError(f"{end.name} {error}") from None
                ends += (x for _, x, _ in read[id(end)][1] if ends_long_chain(x))
        in_order = sorted(read.values(), key=lambda pair: pair[0].depth)
        last_conflict = self._last_conflicts(in_order)
        for end, own in in_order:
            self._check()
            function = self._ends[id(end)] = self._function(own)
            self.sums.separate(function)
            self.sums.shorten(function, last_conflict, end.depth)

    def _last_conflicts(self, links: list[tuple[Any, list[Entry]]]) -> dict[int, int]:
        """For each ξ, the depth of the last link in which its sign may differ from the first."""
        first_signs, found = dict[int, float](), {}
        for end, entries in links:
            for xi, x, number in entries:
                if xi is not None:
                    index = self._index(xi, self.parameters)
                    sign = number if x is None else 0.0
                    if sign * first_signs.setdefault(index, sign) <= 0:
                        found[index] = end.depth
        return found

    def _chained_rows(self) -> Iterator[tuple[int, list[Entry]]]:
        old, found = self._entries, dict[int, list[Entry]]()
        parameters, variables = [*old.parameters, None], [*old.variables, None]
        arrays = (
            each[self._is_chained].tolist()
            for each in (old.row, old.parameter, old.column, old.value)
        )
        for row, xi, column, number in zip(*arrays, strict=True):
            found.setdefault(row, []).append((parameters[xi], variables[column], number))
        yield from found.items()

    def _function(self, entries: list[Entry]) -> Function:
        function = Function()
        for xi, x, number in entries:
            if ends_long_chain(x):
                if xi is not None or id(x) not in self._ends:  # The latter has been edited since.
                    raise NotAffineError(x)
                function.add(self._ends[id(x)], number)
                continue
            if x is not None and (self._value_of or (x.fixed and x.value is not None)):
                x, number = None, number * (self._value_of or fixed_value)(x)
            key = self._index(xi, self.parameters), self._index(x, self.variables)
            function.add(Function({key: number}), 1.0)
        return function

    def _index(self, leaf: Any, listed: list[Any]) -> int:
        if leaf is not None and id(leaf) not in self._indices:
            self._indices[id(leaf)] = len(listed)
            listed.append(leaf)
        return NONE if leaf is None else self._indices[id(leaf)]
