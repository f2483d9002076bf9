"""A plan: the variables' values by name."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.program.names import NameList


class Values(Mapping[Any, float]):
    """Its keys are names, and a variable works as a key too. Names are made at the first use.

    `x` has a value for each name, or for the names at these `places`.
    """

    _places: Ints | None = None

    def __init__(self, names: Sequence[str], x: Floats, places: Ints | None = None) -> None:
        if isinstance(names, NameList):
            names.freeze()
        self._names = names
        self._x = x
        self._places = places

    @cached_property
    def _by_name(self) -> dict[str, float]:
        names = self._names
        if self._places is not None:
            names = [names[place] for place in self._places.tolist()]
        return dict(zip(names, self._x.tolist(), strict=True))

    def __getitem__(self, key: Any) -> float:
        if hasattr(key, "name"):
            key = self._names.name_of(key) if isinstance(self._names, NameList) else key.name
        return self._by_name[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._x)

    def __repr__(self) -> str:
        return repr(self._by_name)


def numbers_of(values: Mapping[Any, float]) -> list[float]:
    """A plan's values in their order, without the time that its names take."""
    return list(values._x.tolist() if isinstance(values, Values) else values.values())
