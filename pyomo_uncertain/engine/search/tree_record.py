"""The first nodes of a search, kept for the picture of its tree."""

import math
from dataclasses import dataclass

from pyomo_uncertain.program.metadata import Metadata

_KEPT_NODES = 255


@dataclass(frozen=True)
class TreeNode:
    """A solved node. `parent` is a place in the same list, and `value` is the user's objective."""

    parent: int | None
    label: str
    status: str
    value: float | None


class TreeRecord:
    """`nodes` holds them in the order in which they were solved."""

    def __init__(self, program: Metadata) -> None:
        self._program = program
        self.nodes: list[TreeNode] = []

    @property
    def has_room(self) -> bool:
        """Whether another node would be kept."""
        return len(self.nodes) < _KEPT_NODES

    def add(self, parent: int | None, label: str, status: str, cost: float) -> int | None:
        """Keep a node if there is room, and return its place."""
        if not self.has_room:
            return None
        value = self._program.as_objective(cost) if math.isfinite(cost) else None
        self.nodes.append(TreeNode(parent, label, status, value))
        return len(self.nodes) - 1
