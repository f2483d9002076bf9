"""A node of the tree: signs for some of the concave splits, and bounds for the integers."""

import math
from dataclasses import dataclass

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.concave.branching_rule import Choice
from pyomo_uncertain.engine.concave.relaxation import Signs
from pyomo_uncertain.engine.search.basis import Basis


@dataclass(slots=True)
class Subproblem:
    """A node of the branch and bound. Nodes share their arrays, so none is changed in place."""

    bound: float  # It holds for the node's solutions that beat the incumbent.
    signs: Signs
    lower: Floats
    upper: Floats
    basis: Basis | None = None  # The parent's.
    choice: Choice | None = None  # The branching that made the node. The root has none.
    is_up: bool = False  # Whether it is a split's positive side, or an integer's upper side.
    is_probed: bool = False  # Whether strong branching has solved its LP already.
    depth: int = 0
    parent: int | None = None  # An index into the `TreeRecord`.

    def __lt__(self, other: "Subproblem") -> bool:
        return self.bound < other.bound

    def children(self, choice: Choice, basis: Basis | None) -> list["Subproblem"]:
        """The two children of a branching, the more promising last."""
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
