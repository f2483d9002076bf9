"""The user's names for a program's columns, rows and uncertain parameters."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_uncertain._arrays import Ints

_MOST_LISTED = 6  # A message lists no more names than this, to stay readable.


@dataclass(frozen=True)
class Names:
    """`rows` has a name for each function, so the objective's is among them."""

    columns: Sequence[str]
    rows: Sequence[str]
    parameters: Sequence[str]


def some_names(names: Sequence[str], conjunction: str = "and") -> str:
    """Names for a message. Of many, only the first few and the last are given."""
    if len(names) > _MOST_LISTED:
        return f"{', '.join(names[: _MOST_LISTED - 1])}, ... {conjunction} {names[-1]}"
    return f" {conjunction} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


class Extended(Sequence[str]):
    """A lazy view of `names` followed by `more`, or of the selection `indices` from those."""

    def __init__(
        self, names: Sequence[str], more: Sequence[str] = (), indices: Ints | None = None
    ) -> None:
        self._names, self._more = names, more
        # The selected indices. Pickles fix this attribute's name.
        self._places = np.arange(len(names) + len(more)) if indices is None else indices

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, index: Any) -> Any:
        own, count = int(self._places[index]), len(self._names)
        return self._names[own] if own < count else self._more[own - count]

    def with_indices(self, before: int, indices: Ints) -> "Extended":
        """The view with further indices inserted at the position `before`."""
        return Extended(self._names, self._more, np.insert(self._places, before, indices))


class NameList(Sequence[str]):
    """Names as plain strings, without their Pyomo components, as in a pickle.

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
        """Detach the names from their model. Plain strings are detached already."""

    def name_of(self, component: Any) -> str:
        """The name under which a component is looked up. An ambiguous one raises KeyError."""
        if self.ambiguous and component.parent_component().name in self.ambiguous:
            raise KeyError(
                f"Several models have a {component.name}, and this copy of the result cannot tell "
                "which one is meant. Look the value up by its name."
            )
        return str(component.name)
