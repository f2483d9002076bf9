"""A plan: the variables' values by name."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from pyomo_uncertain._arrays import Floats


class Values(Mapping[Any, float]):
    """Its keys are names, and a variable works as a key too. Names are made at the first use."""

    def __init__(self, names: Sequence[str], x: Floats) -> None:
        self._names = names
        self._x = x

    @cached_property
    def _by_name(self) -> dict[str, float]:
        return dict(zip(self._names, self._x.tolist(), strict=True))

    def __getitem__(self, key: Any) -> float:
        return self._by_name[getattr(key, "name", key)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._x)

    def __repr__(self) -> str:
        return repr(self._by_name)
