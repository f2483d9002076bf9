"""The pairs of a row and a value, which make up COLUMNS, RHS and RANGES."""

from collections.abc import Callable

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.files.mps.growing import GrowingArray
from pyomo_uncertain.files.mps.lines import Lines, Run
from pyomo_uncertain.files.mps.numbers import not_a_number, numbers_of
from pyomo_uncertain.files.mps.rows import Rows
from pyomo_uncertain.files.mps.sets import OneSet
from pyomo_uncertain.files.mps.vocabulary import Vocabulary
from pyomo_uncertain.files.nominal import Indices, entry_order
from pyomo_uncertain.files.text import FileError, FilePath, quoted


class MatrixEntries:
    """The entries of one section. Row names are resolved later, since ROWS may still follow."""

    def __init__(self, path: FilePath, row_names: Vocabulary) -> None:
        self._path, self._row_names = path, row_names
        self._lines, self._keys = GrowingArray(np.int32), GrowingArray(np.int32)
        self._values = GrowingArray(float)
        self._first_non_number = ""

    def add(self, lines: Lines) -> None:
        """Add the one or two pairs at the end of each line."""
        owner = np.repeat(np.arange(len(lines.count)), lines.count // 2)
        is_second = np.diff(owner, prepend=-1) == 0
        lines = lines.take(owner)
        index = lines.count % 2 + 2 * is_second
        words = lines.word(index + 1)
        values = numbers_of(words)
        if not self._first_non_number and np.isnan(values).any():
            self._first_non_number = words[np.isnan(values).argmax()]
        self._lines.extend(lines.number)
        self._keys.extend(self._row_names.keys_of(lines.word(index)))
        self._values.extend(values)

    def resolve(self, rows: Rows) -> tuple[Indices, Floats]:
        """Each entry's row and value."""
        row, value = rows.indices_of(self._keys.view(), self._lines.view()), self._values.view()
        if self._first_non_number:
            raise self.fault(np.isnan(value).argmax(), not_a_number(self._first_non_number))
        return row, value

    def refuse_repeats(self, row: Indices, column: Indices, describe: Callable[[int], str]) -> None:
        """Refuse two entries with the same row and column."""
        order = entry_order(row, column)
        is_repeat = np.diff(row[order]) == 0
        is_repeat &= np.diff(column[order]) == 0
        if is_repeat.any():
            first, second = order[is_repeat.argmax() :][:2]
            repeats = f"the entry {describe(second)} repeats line {self._lines.view()[first]}"
            raise self.fault(second, f"{repeats}. Keep one of them.")

    def fault(self, entry: int | np.intp, cause: str) -> FileError:
        """An error that names the line of this entry."""
        return FileError(self._path, int(self._lines.view()[entry]), cause)


def read_sides(path: FilePath, runs: list[Run], rows: Rows) -> Floats:
    """The number that RHS or RANGES gives each row, or NaN."""
    entries, one_set = MatrixEntries(path, rows.vocabulary), OneSet()
    for lines in map(Run.lines, runs):
        is_malformed = (lines.count < 2) | (lines.count > 5)
        lines.refuse((is_malformed, "give a set's name, then pairs of a row and a value."))
        one_set.add(lines.take(lines.count % 2 == 1), 0)
        entries.add(lines)
    row, value = entries.resolve(rows)
    one_set.require()
    column = np.zeros_like(row)
    entries.refuse_repeats(row, column, lambda entry: f"for {quoted(rows.names[row[entry]])}")
    sides = np.full(len(rows.names), np.nan)
    sides[row] = value
    return sides
