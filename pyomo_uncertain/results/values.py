"""A plan: the variables' values by name."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain._digits import short
from pyomo_uncertain._labelled import is_indexed
from pyomo_uncertain.program.names import NameList

MOST_SHOWN = 20  # A plan prints no more variables than this, so that it fits on a screen.


class Values(Mapping[Any, float]):
    """A mapping from names, which are made at first use, to values. A variable is a key too.

    An indexed variable gives a dict by index, of those members that have a value here. The mapping
    prints with few digits, and cut short; `dict(values)` prints in full.
    """

    _places: Ints | None = None  # The index in `names` of each value, unless all names have one.

    def __init__(self, names: Sequence[str], x: Floats, indices: Ints | None = None) -> None:
        if isinstance(names, NameList):
            names.freeze()
        self._names = names
        self._x = x
        self._places = indices

    @cached_property
    def _by_name(self) -> dict[str, float]:
        names = self._names
        if self._places is not None:
            names = [names[index] for index in self._places.tolist()]
        return dict(zip(names, self._x.tolist(), strict=True))

    def __getitem__(self, key: Any) -> Any:
        if is_indexed(key):
            own = {index: self[member] for index, member in key.items() if member in self}
            if own:
                return own
        if hasattr(key, "name"):
            key = self._names.name_of(key) if isinstance(self._names, NameList) else key.name
        return self._by_name[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._x)

    def __repr__(self) -> str:
        head = head_of(self, range(min(len(self), MOST_SHOWN)))
        pairs = [f"{name!r}: {short(number)}" for name, number in head]
        more = [f"... and {len(self) - len(head):,} more"] if len(head) < len(self) else []
        return f"{{{', '.join(pairs + more)}}}"


def head_of(values: Mapping[Any, float], indices: Iterable[int]) -> list[tuple[str, float]]:
    """The (name, value) pairs at these indices. It avoids making all names, which is slow."""
    if not isinstance(values, Values):
        pairs = list(values.items())
        return [pairs[index] for index in indices]
    own = range(len(values)) if values._places is None else values._places
    return [(values._names[own[index]], float(values._x[index])) for index in indices]


def numbers_of(values: Mapping[Any, float]) -> list[float]:
    """A plan's values in order. It avoids making the names, which is slow."""
    return list(values._x.tolist() if isinstance(values, Values) else values.values())
