"""Many words in one array, so that they can be compared without a Python object for each.

A word's UTF-8 bytes are packed into 64-bit blocks. The last is zero-padded and ends in a line end.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyomo_uncertain._arrays import Bools, Ints

BLOCK = np.dtype("<u8")
# For a block that holds k = 0..8 bytes of a word, _MASK[k] keeps those bytes. _TERMINATOR[k] puts a
# line end into the last byte, unless the word fills it.
_MASK = np.array([256**size - 1 for size in range(9)], BLOCK)
_TERMINATOR = np.array([ord("\n") * 256**7] * 8 + [0], BLOCK)
_SCRAMBLER = np.uint64(0x9E3779B97F4A7C15)  # 2^64 / golden ratio, as in Fibonacci hashing.


@dataclass(frozen=True)
class Words:
    """Word k is blocks[edges[k]:edges[k + 1]]."""

    blocks: NDArray[np.uint64]
    edges: Ints

    @classmethod
    def cut_from(cls, text: bytes, start: Ints, length: Ints) -> "Words":
        """The words text[start:start + length]. The text must have 8 more bytes after the last."""
        edges, owner, index = _block_layout(length // 8 + 1)
        block_at_byte = np.ndarray(len(text) - 7, BLOCK, text, strides=(1,))
        size = np.minimum(length[owner] - 8 * index, 8)
        return cls(block_at_byte[start[owner] + 8 * index] & _MASK[size] | _TERMINATOR[size], edges)

    def __len__(self) -> int:
        return len(self.edges) - 1

    def __getitem__(self, index: int | np.integer) -> str:
        return self.take(np.array([index])).strings()[0]

    def take(self, chosen: Ints) -> "Words":
        """The words with these indices."""
        first = self.edges[chosen]
        edges, owner, index = _block_layout(self.edges[chosen + 1] - first)
        return Words(self.blocks[first[owner] + index], edges)

    def are_equal(self, these: Ints, those: Ints) -> Bools:
        """Whether the words at two lists of indices are the same, pair by pair."""
        first = self.edges[these]
        _, owner, index = _block_layout(self.edges[these + 1] - first)
        others = self.blocks.take(self.edges[those][owner] + index, mode="clip")
        are_equal = np.ones(len(these), dtype=bool)
        are_equal[owner[self.blocks[first[owner] + index] != others]] = False
        return are_equal

    def hashes(self, bits: int) -> Ints:
        """A hash of each word, in the range 0 to 2^bits - 1."""
        _, _, index = _block_layout(np.diff(self.edges))
        mixed = self.blocks + index.astype(np.uint64) * _SCRAMBLER
        for _round in range(2):
            mixed ^= mixed >> np.uint64(32)
            mixed *= _SCRAMBLER
        sums = np.add.reduceat(mixed, self.edges[:-1])
        return np.asarray(sums >> np.uint64(64 - bits), np.int64)

    def letters(self, most_blocks: int) -> NDArray[np.uint8]:
        """Each word's bytes as a zero-padded column, or only zeros if it exceeds `most_blocks`."""
        counts = np.diff(self.edges)
        counts[counts > most_blocks] = 0
        index = np.arange(counts.max(initial=1))[:, None]
        blocks = self.blocks.take(self.edges[:-1] + index, mode="clip") * (index < counts)
        by_block = blocks.astype(BLOCK, copy=False).view(np.uint8).reshape(len(index), len(self), 8)
        letters = by_block.transpose(0, 2, 1).copy().reshape(8 * len(index), len(self))
        letters[7::8] *= letters[7::8] != ord("\n")
        return np.asarray(letters)

    def text(self) -> str:
        """The words, each on a line of its own."""
        return self.blocks.tobytes().translate(None, b"\0").decode(errors="surrogatepass")

    def strings(self) -> list[str]:
        """The words as Python strings."""
        return self.text().split("\n")[:-1]


def _block_layout(counts: Ints) -> tuple[Ints, Ints, Ints]:
    """From each word's block count: the `edges`, and each block's word and index in that word."""
    edges = np.concatenate([[0], np.cumsum(counts)])
    owner = np.arange(len(counts))
    if edges[-1] == len(counts):
        return edges, owner, np.zeros_like(owner)
    owner = np.repeat(owner, counts)
    return edges, owner, np.arange(len(owner)) - edges[owner]
