"""The COLUMNS section of an MPS file, with its integer markers."""

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain.files.mps.entries import MatrixEntries
from pyomo_uncertain.files.mps.growing import GrowingArray
from pyomo_uncertain.files.mps.lines import Lines, Run
from pyomo_uncertain.files.mps.rows import Rows
from pyomo_uncertain.files.mps.vocabulary import Vocabulary, for_each, keyword_indices
from pyomo_uncertain.files.mps.words import Words
from pyomo_uncertain.files.nominal import Indices
from pyomo_uncertain.files.text import FileError, FilePath, quoted

_MARKERS = ("INTORG", "INTEND")


class Columns:
    """Parses the section's lines as they are read. A column's key in `vocabulary` is its index.

    An error is deferred until `entries` is called, since one in the headings or ROWS may cause it.
    `marked` and `marked_lines` hold the column and the number of each line between integer markers.
    """

    def __init__(self, path: FilePath, row_names: Vocabulary) -> None:
        self.vocabulary = Vocabulary()
        self._entries, self._columns = MatrixEntries(path, row_names), GrowingArray(np.int32)
        self.marked, self.marked_lines = GrowingArray(np.int32), GrowingArray(np.int32)
        self._marker_count = 0
        self._fault: FileError | None = None

    def add(self, run: Run) -> None:
        """Read the next lines."""
        if self._fault is not None:
            run.require_fit()
            return
        lines = run.lines()
        try:
            self._add(lines)
        except FileError as fault:
            self._fault = fault

    def entries(self, rows: Rows, has_rhs: bool) -> tuple[Indices, Indices, Floats]:
        """The row, column and value of each entry."""
        if self._fault is not None:
            raise self._fault
        entries, column = self._entries, self._columns.view()
        row, value = entries.resolve(rows)
        if np.isinf(value).any():
            cause = "a coefficient is infinite. Give a finite number."
            raise entries.fault(np.isinf(value).argmax(), cause)
        if not has_rhs and "RHS" in (names := self.vocabulary.names()):
            cause = "RHS stands among the columns. Put the heading RHS above it."
            raise entries.fault(np.argmax(column == names.index("RHS")), cause)

        def describe(entry: int) -> str:
            name = self.vocabulary[column[entry]]
            return f"of {quoted(name)} in {quoted(rows.names[row[entry]])}"

        entries.refuse_repeats(row, column, describe)
        return row, column, value

    def _add(self, lines: Lines) -> None:
        is_marker = _are_markers(lines)
        markers_so_far = self._marker_count + np.cumsum(is_marker)
        markers = keyword_indices(lines.take(is_marker).word(2), _MARKERS, quotes="'\"")
        is_out_of_turn = is_marker.copy()
        is_out_of_turn[is_marker] = markers != (markers_so_far[is_marker] - 1) % 2
        is_malformed = (lines.count != 3) & (lines.count != 5)
        lines.refuse(
            (is_out_of_turn, "markers come as 'INTORG' and then 'INTEND'."),
            (is_malformed, "give a column, then one or two pairs of a row and a value."),
        )
        self._marker_count += len(markers)
        lines, is_marked = lines.take(~is_marker), markers_so_far[~is_marker] % 2 == 1
        column = self._keys_of(lines.word(0))
        self._entries.add(lines)
        self._columns.extend(np.repeat(column, lines.count // 2))
        self.marked.extend(column[is_marked])
        self.marked_lines.extend(lines.number[is_marked])

    def _keys_of(self, names: Words) -> Ints:
        """The key of each name. Of consecutive equal names, only the first is looked up."""
        later, is_first = np.arange(1, len(names)), np.ones(len(names), dtype=bool)
        is_first[1:] = ~names.are_equal(later, later - 1)
        keys = self.vocabulary.keys_of(names.take(np.flatnonzero(is_first)))
        return np.asarray(keys[np.cumsum(is_first) - 1])


def _are_markers(lines: Lines) -> Bools:
    """Which lines are markers. A row may have MARKER in its name too, but then a number follows."""
    is_marker = lines.count == 3
    is_marker[is_marker] = lines.take(is_marker).end_in(b"'\"GDgd")
    if is_marker.any():
        seconds = lines.take(is_marker).word(1)
        is_marker[is_marker] = for_each(seconds, lambda word: "MARKER" in word.upper())
    return np.asarray(is_marker)
