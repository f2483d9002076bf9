"""Turn the words of an MPS file into arrays: names into keys, and numbers into floats."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.files.mps.lines import Lines
from pyomo_uncertain.files.text import FileError, FilePath, quoted


class Vocabulary:
    """Gives names the keys 0, 1, 2 and so on, in the order in which they first come."""

    def __init__(self) -> None:
        self._keys: dict[str, int] = defaultdict(count().__next__)

    def __len__(self) -> int:
        return len(self._keys)

    def keys_of(self, names: list[str]) -> Ints:
        """The key of each name. A new name gets the next one."""
        return np.fromiter(map(self._keys.__getitem__, names), np.int64, len(names))

    def find(self, name: str) -> int | None:
        """The key of a name, if it has come."""
        return self._keys.get(name)

    def names(self) -> list[str]:
        """The name of each key."""
        return list(self._keys)


class GrowingArray:
    """An array that is filled in parts, without ever being held twice."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._dtype, self._bytes = np.dtype(dtype), bytearray()

    def extend(self, values: NDArray[Any]) -> None:
        """Add these values at the end."""
        self._bytes += values.astype(self._dtype, copy=False).tobytes()

    def whole(self) -> NDArray[Any]:
        """All values, in the same memory. None can be added while this array lives."""
        return np.frombuffer(self._bytes, self._dtype)


class OneSet:
    """Watches that the lines of RHS, RANGES or BOUNDS name only one set."""

    def __init__(self, path: FilePath) -> None:
        self._path = path
        self._first_lines: dict[str, int] = {}  # Of the first two sets.

    def add(self, named: Lines, place: int) -> None:
        """Take note of lines that have a set's name at this place."""
        names = named.word(place)
        for name in dict.fromkeys(names):
            if len(self._first_lines) < 2:
                self._first_lines.setdefault(name, int(named.number[names.index(name)]))

    def require(self) -> None:
        """Refuse a second set."""
        if len(self._first_lines) > 1:
            first, second = self._first_lines
            both = f"{quoted(second)} is a second set beside {quoted(first)}"
            line = self._first_lines[second]
            raise FileError(self._path, line, f"{both}. Keep the one that you mean.")


def places_among(keywords: Sequence[str], words: list[str]) -> Ints:
    """Each word's place among the keywords, in any letter case, or -1."""
    known = {keyword: place for place, keyword in enumerate(keywords)}
    places = {word: known.get(word.upper(), -1) for word in set(words)}
    return np.fromiter(map(places.__getitem__, words), np.int64, len(words))


def numbers_of(words: list[str]) -> Floats:
    """Each word's number, or NaN. It may have Fortran's exponent, as in 1D3."""
    if "_" not in "".join(words):
        with suppress(ValueError):
            return np.fromiter(map(float, words), float, len(words))
    return np.fromiter(map(_number, words), float, len(words))


def not_a_number(word: str) -> str:
    """The cause and remedy for a word that `numbers_of` gives NaN for."""
    return f"{quoted(word)} is not a number. Write one such as 1.5 or 2e-3."


def _number(word: str) -> float:
    try:
        return math.nan if "_" in word else float(word.lower().replace("d", "e"))
    except ValueError:
        return math.nan
