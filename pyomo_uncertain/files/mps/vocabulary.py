"""Map names to integer keys, thousands at a time: a vectorised hash table with open addressing."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pyomo_uncertain._arrays import Ints
from pyomo_uncertain.files.mps.growing import GrowingArray
from pyomo_uncertain.files.mps.words import BLOCK, Words

_EMPTY = np.iinfo(np.int32).max
_SLOTS_PER_NAME = 4  # The minimum. A fuller table saves memory, but needs more rounds of probing.
_BATCH = 2**14  # Names copied at a time. It trades temporary memory against the number of calls.


class Vocabulary:
    """Names get the keys 0, 1, 2 and so on, in order of first appearance."""

    def __init__(self) -> None:
        self._blocks, self._edges = GrowingArray(BLOCK), GrowingArray(np.int64)
        self._edges.extend([0])
        self._table = np.full(0, _EMPTY, np.int32)  # The key in each slot.

    def __len__(self) -> int:
        return len(self._edges) - 1

    def __getitem__(self, key: int | np.integer) -> str:
        return self._stored()[key]

    def keys_of(self, words: Words) -> Ints:
        """The key of each word. A new name gets the next one."""
        known = len(self)
        slots, new = self._insert_provisionally(words)
        self._store(words.take(new), known)
        self._table[slots[new]] = known + np.arange(len(new))
        return self._table[slots].astype(np.int64)

    def find(self, words: Words) -> Ints:
        """The key of each word. A new name is not inserted, and gets a number above all keys."""
        known = len(self)
        slots, new = self._insert_provisionally(words)
        self._store(words.take(new[:0]), known)
        self._table[slots[new]] = _EMPTY
        return self._table[slots].astype(np.int64)

    def names(self) -> list[str]:
        """The name of each key."""
        return [name for words, _ in self._batches() for name in words.strings()]

    def _insert_provisionally(self, words: Words) -> tuple[Ints, Ints]:
        """Store all words, repeats included. Return their slots, and the indices of new names."""
        keys = len(self) + np.arange(len(words))
        self._make_room(len(self) + len(words))
        self._store(words, len(self))
        slots = self._probe(words, keys)
        return slots, np.flatnonzero(self._table[slots] == keys)

    def _stored(self) -> Words:
        return Words(self._blocks.view(), self._edges.view())

    def _batches(self) -> Iterator[tuple[Words, Ints]]:
        for first in range(0, len(self), _BATCH):
            keys = np.arange(first, min(first + _BATCH, len(self)))
            yield self._stored().take(keys), keys

    def _store(self, words: Words, first_key: int) -> None:
        first_block = int(self._edges.view()[first_key])
        self._blocks.shorten(first_block)
        self._blocks.extend(words.blocks)
        self._edges.shorten(first_key)
        self._edges.extend(first_block + words.edges)

    def _make_room(self, count: int) -> None:
        if len(self._table) <= _SLOTS_PER_NAME * count:
            self._table = np.full(1 << (_SLOTS_PER_NAME * count).bit_length(), _EMPTY, np.int32)
            for words, keys in self._batches():
                self._probe(words, keys)

    def _probe(self, words: Words, keys: Ints) -> Ints:
        """Find the slot of an equal word, or claim an empty one, by quadratic probing."""
        table, stored = self._table, self._stored()
        slots = words.hashes(bits=len(table).bit_length() - 1)
        waiting, step = np.arange(len(words)), 0
        while len(waiting):
            slot, key = slots[waiting], keys[waiting]
            is_empty = table[slot] == _EMPTY
            np.minimum.at(table, slot[is_empty], key[is_empty].astype(np.int32))  # The first wins.
            waiting, step = waiting[~stored.are_equal(key, table[slot].astype(np.int64))], step + 1
            slots[waiting] = (slots[waiting] + step) % len(table)
        return slots


def for_each(words: Words, function: Callable[[str], int]) -> Ints:
    """The function's value for each word. It is called once for each distinct word."""
    distinct = Vocabulary()
    keys = distinct.keys_of(words)
    return np.array([function(word) for word in distinct.names()], dtype=np.int64)[keys]


def keyword_indices(words: Words, keywords: Sequence[str], quotes: str = "") -> Ints:
    """Each word's index in `keywords`, or -1. Letter case and these `quotes` are ignored."""
    indices = {keyword: index for index, keyword in enumerate(keywords)}
    return for_each(words, lambda word: indices.get(word.strip(quotes).upper(), -1))
