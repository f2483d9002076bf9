"""The pairs of a row and a value, which make up COLUMNS, RHS and RANGES."""

from collections.abc import Callable

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.files.mps.lines import Lines, Run
from pyomo_uncertain.files.mps.rows import Rows
from pyomo_uncertain.files.mps.words import (
    GrowingArray,
    OneSet,
    Vocabulary,
    not_a_number,
    numbers_of,
)
from pyomo_uncertain.files.text import FileError, FilePath, quoted


class Entries:
    """The entries of one section. They are gathered first, since ROWS may yet follow."""

    def __init__(self, path: FilePath, row_names: Vocabulary) -> None:
        self._path, self._row_names = path, row_names
        self._lines, self._keys = GrowingArray(np.int32), GrowingArray(np.int32)
        self._values = GrowingArray(float)
        self._first_non_number = ""

    def add(self, lines: Lines) -> None:
        """Add the one or two pairs at the end of each line."""
        pairs = lines.count // 2
        owner = np.repeat(np.arange(len(pairs)), pairs)
        is_second = np.diff(owner, prepend=-1) == 0
        place = (lines.start + lines.count % 2)[owner] + 2 * is_second
        words = lines.words[place + 1].tolist()
        values = numbers_of(words)
        if not self._first_non_number and np.isnan(values).any():
            self._first_non_number = words[np.isnan(values).argmax()]
        self._lines.extend(lines.number[owner])
        self._keys.extend(self._row_names.keys_of(lines.words[place].tolist()))
        self._values.extend(values)

    def resolve(self, rows: Rows) -> tuple[Ints, Floats]:
        """Each entry's row and value."""
        row, value = rows.places_of(self._keys.whole(), self._lines.whole()), self._values.whole()
        if self._first_non_number:
            raise self.fault(np.isnan(value).argmax(), not_a_number(self._first_non_number))
        return row, value

    def refuse_repeats(self, keys: Ints, describe: Callable[[int], str]) -> None:
        """Refuse two entries with the same key."""
        in_order = np.sort(keys)
        is_repeat = in_order[1:] == in_order[:-1]
        if is_repeat.any():
            first, second = np.flatnonzero(keys == in_order[is_repeat.argmax()])[:2]
            repeats = f"the entry {describe(second)} repeats line {self._lines.whole()[first]}"
            raise self.fault(second, f"{repeats}. Keep one of them.")

    def fault(self, entry: int | np.intp, cause: str) -> FileError:
        """A fault in the line of this entry."""
        return FileError(self._path, int(self._lines.whole()[entry]), cause)


def read_sides(path: FilePath, runs: list[Run], rows: Rows) -> Floats:
    """The number that RHS or RANGES gives each row, or NaN."""
    entries, one_set = Entries(path, rows.vocabulary), OneSet(path)
    for lines in map(Run.lines, runs):
        is_malformed = (lines.count < 2) | (lines.count > 5)
        lines.refuse(path, (is_malformed, "give a set's name, then pairs of a row and a value."))
        one_set.add(lines.take(lines.count % 2 == 1), 0)
        entries.add(lines)
    row, value = entries.resolve(rows)
    one_set.require()
    entries.refuse_repeats(row, lambda entry: f"for {quoted(rows.names[row[entry]])}")
    sides = np.full(len(rows.names), np.nan)
    sides[row] = value
    return sides
