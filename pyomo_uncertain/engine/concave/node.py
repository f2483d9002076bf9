"""A node of the tree: signs for some of the concave splits, and bounds for the integers."""

import math
from dataclasses import dataclass

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.concave.branching_rule import Choice
from pyomo_uncertain.engine.concave.relaxation import Signs
from pyomo_uncertain.engine.search.basis import Basis


@dataclass(slots=True)
class Subproblem:
    """Nodes share their arrays, so none is changed in place.

    Attributes:
        bound: No solution in the node costs less, unless the best one is as good.
        basis: The parent's.
        choice: The branching that made the node. The root has none.
        is_up: Whether it is the positive side of a split, or the upper side of an integer.
        is_probed: Whether its LP was solved already, to judge that branching.
        parent: The parent's place in the record of the tree.
    """

    bound: float
    signs: Signs
    lower: Floats
    upper: Floats
    basis: Basis | None = None
    choice: Choice | None = None
    is_up: bool = False
    is_probed: bool = False
    depth: int = 0
    parent: int | None = None

    def __lt__(self, other: "Subproblem") -> bool:
        return self.bound < other.bound

    def children(self, choice: Choice, basis: Basis | None) -> list["Subproblem"]:
        """The two nodes that share this one's solutions, the more promising last."""
        return [self._child(choice, basis, up) for up in (not choice.goes_up, choice.goes_up)]

    def _child(self, choice: Choice, basis: Basis | None, is_up: bool) -> "Subproblem":
        signs, lower, upper = self.signs, self.lower, self.upper
        if choice.value is None:
            signs = signs.copy()
            signs[choice.index] = 1 if is_up else -1
        elif is_up:
            lower = lower.copy()
            lower[choice.index] = math.floor(choice.value) + 1
        else:
            upper = upper.copy()
            upper[choice.index] = math.floor(choice.value)
        depth = self.depth + 1
        return Subproblem(self.bound, signs, lower, upper, basis, choice, is_up, depth=depth)
