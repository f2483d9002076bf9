"""Many words in one array, so that they can be compared without a Python object for each.

A word's UTF-8 bytes fill cells of eight. Zeros pad the last cell, whose last byte is a line end.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain.files.text import quoted

CELL = np.dtype("<u8")
# For a cell with 0 to 8 of a word's bytes: what is kept of it, and what is added.
_KEPT = np.array([256**size - 1 for size in range(9)], CELL)
_ADDED = np.array([ord("\n") * 256**7] * 8 + [0], CELL)
_SCRAMBLER = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio.


@dataclass(frozen=True)
class Words:
    """Word k is cells[edges[k]:edges[k + 1]]."""

    cells: NDArray[np.uint64]
    edges: Ints

    @classmethod
    def cut_from(cls, text: bytes, start: Ints, length: Ints) -> "Words":
        """The words at these places of a text, which must go on for 8 bytes after the last."""
        edges, owner, place = _spread(length // 8 + 1)
        cell_at_byte = np.ndarray(len(text) - 7, CELL, text, strides=(1,))
        size = np.minimum(length[owner] - 8 * place, 8)
        return cls(cell_at_byte[start[owner] + 8 * place] & _KEPT[size] | _ADDED[size], edges)

    def __len__(self) -> int:
        return len(self.edges) - 1

    def __getitem__(self, place: int | np.integer) -> str:
        return self.take(np.array([place])).strings()[0]

    def take(self, chosen: Ints) -> "Words":
        """These words alone."""
        first = self.edges[chosen]
        edges, owner, place = _spread(self.edges[chosen + 1] - first)
        return Words(self.cells[first[owner] + place], edges)

    def are_equal(self, these: Ints, those: Ints) -> Bools:
        """Whether the words at two lists of places are the same, pair by pair."""
        first = self.edges[these]
        _, owner, place = _spread(self.edges[these + 1] - first)
        others = self.cells.take(self.edges[those][owner] + place, mode="clip")
        are_equal = np.ones(len(these), dtype=bool)
        are_equal[owner[self.cells[first[owner] + place] != others]] = False
        return are_equal

    def hashes(self, bits: int) -> Ints:
        """A number of so many bits for each word. Equal words get the same one."""
        _, _, place = _spread(np.diff(self.edges))
        mixed = self.cells + place.astype(np.uint64) * _SCRAMBLER
        for _round in range(2):
            mixed ^= mixed >> np.uint64(32)
            mixed *= _SCRAMBLER
        sums = np.add.reduceat(mixed, self.edges[:-1])
        return np.asarray(sums >> np.uint64(64 - bits), np.int64)

    def strings(self) -> list[str]:
        """The words as Python's own."""
        return self._text().split("\n")[:-1]

    def numbers(self) -> Floats:
        """Each word's number, or NaN. It may have Fortran's exponent, as in 1D3."""
        text = self._text().replace("d", "e").replace("D", "e").replace("_", "?")
        words = text.split("\n")[:-1]
        with suppress(ValueError):
            return np.fromiter(map(float, words), float, len(words))
        return np.fromiter(map(_number_or_nan, words), float, len(words))

    def _text(self) -> str:
        return self.cells.tobytes().translate(None, b"\0").decode(errors="surrogatepass")


def not_a_number(word: str) -> str:
    """The cause and the remedy for a word whose number is NaN."""
    return f"{quoted(word)} is not a number. Write one such as 1.5 or 2e-3."


def _number_or_nan(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return math.nan


def _spread(counts: Ints) -> tuple[Ints, Ints, Ints]:
    """For words of so many cells: their edges, and each cell's word and its place in it."""
    edges = np.concatenate([[0], np.cumsum(counts)])
    owner = np.arange(len(counts))
    if edges[-1] == len(counts):
        return edges, owner, np.zeros_like(owner)
    owner = np.repeat(owner, counts)
    return edges, owner, np.arange(len(owner)) - edges[owner]
