"""The user's names for a program's columns, rows and uncertain parameters."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_uncertain._arrays import Ints


@dataclass(frozen=True)
class Names:
    """`rows` has a name for each function, so the objective's is among them."""

    columns: Sequence[str]
    rows: Sequence[str]
    parameters: Sequence[str]


class Extended(Sequence[str]):
    """Some names with `more` after them, or the names at these `indices`. None is made early."""

    def __init__(
        self, names: Sequence[str], more: Sequence[str] = (), indices: Ints | None = None
    ) -> None:
        self._names, self._more = names, more
        self._places = np.arange(len(names) + len(more)) if indices is None else indices

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, index: Any) -> Any:
        own, count = int(self._places[index]), len(self._names)
        return self._names[own] if own < count else self._more[own - count]

    def with_indices(self, before: int, indices: Ints) -> "Extended":
        """The same, with further places in front of one."""
        return Extended(self._names, self._more, np.insert(self._places, before, indices))


class NameList(Sequence[str]):
    """Names that have left their components behind, as in a pickle.

    `ambiguous` holds the names, without an index, that components of several models had.
    """

    def __init__(self, names: Sequence[str], ambiguous: Collection[str] = ()) -> None:
        self._names = names
        self.ambiguous = set(ambiguous)

    def __len__(self) -> int:
        return len(self._names)

    def __getitem__(self, index: Any) -> Any:
        return self._names[index]

    def freeze(self) -> Any:
        """Make sure that the names no longer follow a model."""

    def name_of(self, component: Any) -> str:
        """The name that stands for a component here."""
        if self.ambiguous and component.parent_component().name in self.ambiguous:
            raise KeyError(
                f"Several models have a {component.name}, and this copy of the result cannot tell "
                "which one is meant. Look the value up by its name."
            )
        return str(component.name)
