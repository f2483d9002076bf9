"""The first nodes of a search, kept for the picture of its tree."""

import math
from dataclasses import dataclass

from pyomo_uncertain.program.metadata import Metadata

_MOST_NODES = 255  # A full binary tree of 8 levels. A picture of more cannot be read.


@dataclass(frozen=True)
class TreeNode:
    """A solved node. `parent` is an index into the same list. `value` is the user's objective."""

    parent: int | None
    label: str
    status: str
    value: float | None


class TreeRecord:
    """The first nodes of a search, in the order in which they were solved."""

    def __init__(self, program: Metadata) -> None:
        self._program = program
        self.nodes: list[TreeNode] = []

    @property
    def has_room(self) -> bool:
        """Whether another node would be kept."""
        return len(self.nodes) < _MOST_NODES

    def add(self, parent: int | None, label: str, status: str, cost: float) -> int | None:
        """Record a node if there is room, and return its index."""
        if not self.has_room:
            return None
        value = self._program.as_objective(cost) if math.isfinite(cost) else None
        self.nodes.append(TreeNode(parent, label, status, value))
        return len(self.nodes) - 1
