"""Give the partial sums of long chains columns and rows in a program.

A certain partial sum becomes an auxiliary column with its equality. An uncertain one, η, gets a
column q for each sign and level at which it is used, with the uncertain row ±η <= q. Those columns
and rows follow the user's.
"""

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyomo.core import Var

from pyomo_uncertain.modeling.constraint import levels_of
from pyomo_uncertain.reading.chains import ChainReader
from pyomo_uncertain.reading.contents import disjunct_around
from pyomo_uncertain.reading.entries import RowEntries
from pyomo_uncertain.reductions.partial_sums import NONE, Function, PartialSums


@dataclass(frozen=True)
class Auxiliaries:
    """What reading long chains has added. Auxiliary row k defines auxiliary column k.

    Attributes:
        columns: The indexed Var of those columns, which belongs to no model.
        owners: For each of those rows, a row of the user's that needs it, and whose level it has.
        functions: The user's rows, and the objective, that use a long chain.
    """

    columns: Any = ()
    owners: Sequence[int] = ()
    functions: Sequence[int] = ()


NO_AUXILIARIES = Auxiliaries()


def with_auxiliaries(
    entries: RowEntries, rows: list[Any], check: Callable[[], None], apart: Collection[int]
) -> tuple[RowEntries, Auxiliaries]:
    """The entries with auxiliary columns and rows in place of the ends of long chains.

    A row in a Disjunct gets none, since a big-M needs bounds. The rows whose ids are `apart` share
    none with the others, so that their level can be changed alone.
    """
    reader, objective = ChainReader(entries, check), len(rows)
    writer = _Writer(reader.sums, len(reader.variables))
    chained = [row for row in reader.functions if row < objective]
    levels = dict(zip(chained, levels_of(rows[row] for row in chained), strict=True))
    signs = dict(zip(chained, (np.isinf(entries.sides[chained]) @ [1, -1]).tolist(), strict=True))
    for row, function in reader.functions.items():
        check()
        if not signs.get(row) or np.isnan(levels[row]) or disjunct_around(rows[row]) is not None:
            reader.sums.multiply_out(function)
        else:
            reader.sums.separate(function)
            writer.require(function, signs[row], (levels[row], id(rows[row]) in apart), row)
    auxiliary = writer.rows()
    functions = {
        row + len(auxiliary) * (row == objective): writer.in_columns(row, own)
        for row, own in reader.functions.items()
    }
    own = list(functions)
    functions.update((objective + k, each.function) for k, each in enumerate(auxiliary))
    sides = np.array([(each.lower, 0.0) for each in auxiliary]).reshape(-1, 2)
    columns = Var(range(len(auxiliary)), name="a partial sum")
    columns.construct()
    entries = reader.entries_with(
        functions, np.insert(entries.sides, objective, sides, axis=0), list(columns.values())
    )
    return entries, Auxiliaries(columns, [each.owner for each in auxiliary], own)


@dataclass
class _AuxiliaryRow:
    """lower <= function <= 0."""

    function: Function
    lower: float
    owner: int


@dataclass
class _Writer:
    """Finds the partial sums that the rows need, and numbers their columns from `first` on."""

    sums: PartialSums
    first: int
    # The first row that needs each certain sum, by its column, and each (η, sign, group of rows).
    _certain: dict[int, int] = field(default_factory=dict)
    _uncertain: dict[tuple[int, int, Hashable], int] = field(default_factory=dict)
    _uses: dict[int, tuple[int, Hashable]] = field(default_factory=dict)
    _columns: dict[Hashable, int] = field(default_factory=dict)

    def require(self, function: Function, sign: int, group: Hashable, row: int) -> None:
        """Note the partial sums of a row sign·function <= side, and all that those continue."""
        self._uses[row], waiting, columns = (sign, group), [(function, sign)], list[int]()
        while waiting:
            function, sign = waiting.pop()
            columns += (column for _, column in function.entries if column < NONE)
            for part, factor in function.parts.items():
                key = part, sign if factor > 0 else -sign, group
                if key not in self._uncertain:
                    self._uncertain[key] = row
                    waiting.append((self.sums.uncertain[part], key[1]))
        while columns:
            if (column := columns.pop()) not in self._certain:
                self._certain[column] = row
                columns += (each for each in self.sums.certain_at(column) if each < NONE)

    def rows(self) -> list[_AuxiliaryRow]:
        """The auxiliary rows. Each has only earlier auxiliary columns than its own."""
        certain = sorted(self._certain, reverse=True)
        uncertain = sorted(self._uncertain, key=lambda key: key[0])
        self._columns = {key: self.first + k for k, key in enumerate([*certain, *uncertain])}
        found = []
        for column in certain:
            entries = {
                (NONE, each): number for each, number in self.sums.certain_at(column).items()
            }
            function = self._lowered(Function(entries | {(NONE, column): -1.0}), 1, None)
            found.append(_AuxiliaryRow(function, 0.0, self._certain[column]))
        for key in uncertain:
            part, sign, group = key
            function = Function({(NONE, self._columns[key]): -1.0})
            function.add(self._lowered(self.sums.uncertain[part], sign, group), sign)
            found.append(_AuxiliaryRow(function, -np.inf, self._uncertain[key]))
        return found

    def in_columns(self, row: int, function: Function) -> Function:
        """One of the user's functions, with auxiliary columns in place of its partial sums."""
        return self._lowered(function, *self._uses[row]) if row in self._uses else function

    def _lowered(self, function: Function, sign: int, group: Hashable) -> Function:
        """A function of which sign·function is to be low. Its c·η becomes sign·|c|·q."""
        columns = self._columns
        entries = {
            (xi, columns.get(own, own)): number for (xi, own), number in function.entries.items()
        }
        for part, factor in function.parts.items():
            entries[NONE, columns[part, sign if factor > 0 else -sign, group]] = sign * abs(factor)
        return Function(entries)
