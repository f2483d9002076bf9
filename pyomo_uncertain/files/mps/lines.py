"""Find the words of many lines of an MPS file at once, in the free or the fixed format."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyomo_uncertain._arrays import Bools, Ints
from pyomo_uncertain.files.mps.words import Words
from pyomo_uncertain.files.text import FileError, FilePath

# A mask of the faulty lines, and the message or a function from a line's index to the message.
Fault = tuple[Bools, str | Callable[[int], str]]

_FIELDS = (slice(1, 3), slice(4, 12), slice(14, 22), slice(24, 36), slice(39, 47), slice(49, 61))
_WIDTH = 72  # The fixed format ignores any later characters.
# For each column of a line: its field, or -1 in a gap. All beyond the width count as one field.
_FIELD_AT = np.full(_WIDTH + 1, -1)
for _index, _field in enumerate((*_FIELDS, slice(_WIDTH, None))):
    _FIELD_AT[_field] = _index


@dataclass(frozen=True)
class Lines:
    """The file's line `number[k]` has `count[k]` words, from the word `first[k]` on.

    Word j is text[start[j]:end[j]].
    """

    path: FilePath
    number: Ints
    first: Ints
    count: Ints
    text: bytes
    start: Ints
    end: Ints

    def take(self, chosen: Bools | Ints) -> "Lines":
        """The chosen subset of the lines."""
        number, first, count = self.number[chosen], self.first[chosen], self.count[chosen]
        return replace(self, number=number, first=first, count=count)

    def word(self, index: int | Ints) -> Words:
        """Word `index` of each line, or an empty word if the line has no such index."""
        is_there = (index >= 0) & (index < self.count)
        word = (self.first + index)[is_there]
        start, end = np.zeros((2, len(is_there)), dtype=np.int64)
        start[is_there], end[is_there] = self.start[word], self.end[word]
        return Words.cut_from(self.text, start, end - start)

    def end_in(self, letters: bytes) -> Bools:
        """Which lines end in one of these bytes. Every line must have at least one word."""
        is_chosen = np.bincount(list(letters), minlength=256) > 0
        last = np.frombuffer(self.text, np.uint8)[self.end[self.first + self.count - 1] - 1]
        return np.asarray(is_chosen[last])

    def refuse(self, *faults: Fault) -> None:
        """Raise the first of these faults in the first line that has one."""
        found = [(int(where.argmax()), cause) for where, cause in faults if where.any()]
        if found:
            index, cause = min(found, key=lambda fault: fault[0])
            line = int(self.number[index])
            raise FileError(self.path, line, cause if isinstance(cause, str) else cause(index))


class Run(NamedTuple):
    """Consecutive lines of one section, from the line `first` on. Each follows a line end."""

    path: FilePath
    first: int
    text: str
    is_fixed: bool

    def lines(self) -> Lines:
        """The lines that are not blank. In the fixed format, one that does not fit is refused."""
        text = self.text + "\n" + " " * 7  # `Words.cut_from` reads 8 bytes at a time.
        encoded = text.encode(errors="surrogatepass")
        letters = data = np.frombuffer(encoded, np.uint8)
        if not text.isascii():
            letters = np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4")
        is_space = _are_spaces(letters)
        start, end = (np.flatnonzero(is_space[1:] != is_space[:-1]) + 1).reshape(-1, 2).T
        line_starts = np.flatnonzero(letters == ord("\n")) + 1
        edges = np.searchsorted(start, line_starts)
        filled = np.flatnonzero(np.diff(edges))
        if self.is_fixed:
            start, end = self._in_fields(letters, line_starts, np.diff(edges), start, end)
            edges = np.searchsorted(start, line_starts)
        if not text.isascii():
            byte_of_letter = np.flatnonzero(data >> 6 != 0b10)  # Skip UTF-8 continuation bytes.
            start, end = byte_of_letter[start], byte_of_letter[end]
        first, count = edges[filled], np.diff(edges)[filled]
        return Lines(self.path, self.first + filled, first, count, encoded, start, end)

    def require_fit(self) -> None:
        """Refuse a line that does not fit the format."""
        if self.is_fixed:
            self.lines()

    def _in_fields(
        self, letters: NDArray[Any], line_starts: Ints, counts: Ints, start: Ints, end: Ints
    ) -> tuple[Ints, Ints]:
        """The words of the fixed format, in which each field is one word, even with spaces."""
        line = np.repeat(np.arange(len(counts)), counts)
        margin = line_starts[line]
        field = _FIELD_AT.take(start - margin, mode="clip")
        fits = (field >= 0) & (field == _FIELD_AT.take(end - 1 - margin, mode="clip"))
        fits &= letters[margin] == ord(" ")
        if not fits.all():
            number = self.first + line[fits.argmin()]
            raise FileError(self.path, None, f"line {number} is not in the fixed format.")
        is_border = np.ones(len(line) + 1, dtype=bool)
        is_border[1:-1] = (line[1:] != line[:-1]) | (field[1:] != field[:-1])
        counts_as_word = field < len(_FIELDS)
        return start[is_border[:-1] & counts_as_word], end[is_border[1:] & counts_as_word]


def without_comment(text: str, is_fixed: bool, names: Collection[str]) -> tuple[str, list[str]]:
    """A line and its words, without the comment that a $ starts after the second word.

    `names` are the rows and columns whose names start with $. They start no comment.
    """
    words = [text[field].strip() for field in _FIELDS] if is_fixed else text.split()
    for index, word in enumerate(words[2:], start=2):
        if word.startswith("$") and word not in names:
            if not is_fixed:
                return " ".join(words[:index]), words[:index]
            # The line must not turn blank, so its $ moves beyond the last field.
            text, words = text[: _FIELDS[index].start].ljust(_WIDTH) + "$", words[:index]
            break
    return text, [word for word in words if word]


def _are_spaces(letters: NDArray[Any]) -> Bools:
    """Which code points `str.split` takes for spaces."""
    is_space = ((letters >= 9) & (letters <= 13)) | ((letters >= 28) & (letters <= 32))
    if letters.itemsize > 1:
        beyond_ascii = np.flatnonzero(letters > 127)
        is_space[beyond_ascii] = np.char.isspace(letters[beyond_ascii].view("<U1"))
    return np.asarray(is_space)
