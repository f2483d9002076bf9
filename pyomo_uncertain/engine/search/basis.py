"""A simplex basis, from which a later solve can start."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True, eq=False)
class Basis:
    """A simplex basis. Only a `HighsModel` looks inside."""

    statuses: Any
