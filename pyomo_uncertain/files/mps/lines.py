"""Cut many lines of an MPS file into words at once, in the free or the fixed format."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyomo_uncertain._arrays import Bools, Ints
from pyomo_uncertain.files.text import FileError, FilePath

# Which lines have a fault, and its cause, which may depend on the line's place among them.
Fault = tuple[Bools, str | Callable[[int], str]]

_FIELDS = (slice(1, 3), slice(4, 12), slice(14, 22), slice(24, 36), slice(39, 47), slice(49, 61))
_GAPS = np.r_[3:4, 12:14, 22:24, 36:39, 47:49, 61:72]
_WIDTH = 72  # The fixed format passes over what stands further right.
_END = "\0"  # No text has it, so it can stand as a word for a line's end.


@dataclass(frozen=True)
class Lines:
    """The file's line `number[k]` has `count[k]` words, which begin at `words[start[k]]`."""

    number: Ints
    start: Ints
    count: Ints
    words: NDArray[np.object_]

    def take(self, chosen: Bools | Ints) -> "Lines":
        """These lines alone."""
        return Lines(self.number[chosen], self.start[chosen], self.count[chosen], self.words)

    def word(self, place: int | Ints) -> list[str]:
        """Each line's word at this place, or "" if it has none there."""
        words = self.words.take(self.start + place, mode="clip")
        words[(place < 0) | (place >= self.count)] = ""
        return words.tolist()  # type: ignore[no-any-return]

    def refuse(self, path: FilePath, *faults: Fault) -> None:
        """Raise the first of these faults in the first line that has one."""
        found = [(int(where.argmax()), cause) for where, cause in faults if where.any()]
        if found:
            place, cause = min(found, key=lambda fault: fault[0])
            line = int(self.number[place])
            raise FileError(path, line, cause if isinstance(cause, str) else cause(place))


class Run(NamedTuple):
    """Successive lines of one section, from the line `first` on. Comments are blanked out."""

    first: int
    text: str
    is_fixed: bool

    def lines(self) -> Lines:
        """The words of the lines that are not blank."""
        return self._in_fields() if self.is_fixed else self._between_spaces()

    def require_fixed(self, path: FilePath) -> None:
        """Refuse a line that has anything between the fields of the fixed format."""
        number, grid = self._grid()
        gaps = grid[:, _GAPS]
        is_misfit = grid[:, 0] != ord(" ")
        line, place = np.nonzero((gaps != ord(" ")) & (gaps != 0))
        is_misfit[line[~np.char.isspace(gaps[line, place].view("U1"))]] = True
        if is_misfit.any():
            cause = f"line {number[is_misfit.argmax()]} is not in the fixed format."
            raise FileError(path, None, cause)

    def _between_spaces(self) -> Lines:
        listed = f"{self.text}\n".replace("\n", f" {_END} ").split()
        words = np.fromiter(listed, object, len(listed))
        end = np.flatnonzero(words == words[-1:])
        count = np.diff(end, prepend=-1) - 1
        return Lines(self.first + np.arange(len(end)), end - count, count, words).take(count > 0)

    def _in_fields(self) -> Lines:
        number, grid = self._grid()
        words = np.empty((len(number), len(_FIELDS)), dtype=object)
        is_word = np.zeros(words.shape, dtype=bool)
        for place, field in enumerate(_FIELDS):
            letters = grid[:, field]
            if ((letters != ord(" ")) & (letters != 0)).any():
                texts = letters.copy().view(f"U{letters.shape[1]}").ravel().tolist()
                words[:, place] = np.fromiter(map(str.strip, texts), object, len(texts))
                is_word[:, place] = words[:, place].astype(bool)
        count = is_word.sum(axis=1)
        return Lines(number, np.cumsum(count) - count, count, np.append(words[is_word], [""]))

    def _grid(self) -> tuple[Ints, NDArray[np.uint32]]:
        """The numbers of the lines that are not blank, and their code points, padded with 0."""
        texts = np.array(self.text.split("\n"), dtype=object)
        kept = np.flatnonzero(np.fromiter(map(len, map(str.lstrip, texts)), int, len(texts)))
        grid = texts[kept].astype(f"U{_WIDTH}").view(np.uint32).reshape(-1, _WIDTH)
        return self.first + kept, grid


def without_comment(text: str, is_fixed: bool, names: Collection[str]) -> tuple[str, list[str]]:
    """A line and its words, without the comment that a $ starts after the second word.

    These `names` start with a $, but start no comment.
    """
    words = [text[field].strip() for field in _FIELDS] if is_fixed else text.split()
    for place, word in enumerate(words[2:], start=2):
        if word.startswith("$") and word not in names:
            words = words[:place]
            if is_fixed:  # The line must not turn blank, so its $ moves beyond the last field.
                text = text[: _FIELDS[place].start].ljust(_WIDTH) + "$"
            else:
                text = " ".join(words)
            break
    return text, [word for word in words if word]
