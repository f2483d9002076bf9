"""Many words in one array, so that they can be compared without a Python object for each.

A word's UTF-8 bytes fill cells of eight. Zeros pad the last cell, whose last byte is a line end.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyomo_uncertain._arrays import Bools, Ints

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

    def letters(self, most_cells: int) -> NDArray[np.uint8]:
        """A column of bytes for each word, padded with zeros. A longer word has only zeros."""
        counts = np.diff(self.edges)
        counts[counts > most_cells] = 0
        place = np.arange(counts.max(initial=1))[:, None]
        cells = self.cells.take(self.edges[:-1] + place, mode="clip") * (place < counts)
        by_cell = cells.astype(CELL, copy=False).view(np.uint8).reshape(len(place), len(self), 8)
        letters = by_cell.transpose(0, 2, 1).copy().reshape(8 * len(place), len(self))
        letters[7::8] *= letters[7::8] != ord("\n")
        return np.asarray(letters)

    def text(self) -> str:
        """The words, each on a line of its own."""
        return self.cells.tobytes().translate(None, b"\0").decode(errors="surrogatepass")

    def strings(self) -> list[str]:
        """The words as Python's own."""
        return self.text().split("\n")[:-1]


def _spread(counts: Ints) -> tuple[Ints, Ints, Ints]:
    """For words of so many cells: their edges, and each cell's word and its place in it."""
    edges = np.concatenate([[0], np.cumsum(counts)])
    owner = np.arange(len(counts))
    if edges[-1] == len(counts):
        return edges, owner, np.zeros_like(owner)
    owner = np.repeat(owner, counts)
    return edges, owner, np.arange(len(owner)) - edges[owner]
