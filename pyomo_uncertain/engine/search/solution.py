"""What the engine returns: plain data, in the user's own units and signs."""

from collections.abc import Sequence
from dataclasses import dataclass

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.search.basis import Basis
from pyomo_uncertain.engine.search.status import Status
from pyomo_uncertain.engine.search.tree_record import TreeNode
from pyomo_uncertain.program.dual_values import DualValues


@dataclass(frozen=True)
class Solution:
    """`verdict` makes one. `dual_values`, `basis` and `ray` are there only if they were asked for.

    Attributes:
        objective: The value of `plan`.
        trouble: Why nothing was proved, as a clause. `message` says it in a whole sentence.
        is_convex: Whether it took one LP or MILP, and no search over signs.
        ray: For an unbounded program, a feasible plan and a direction in which the cost falls.
    """

    status: Status
    method: str
    bound: float
    plan: Floats | None = None
    objective: float | None = None
    message: str = ""
    trouble: str = ""
    dual_values: DualValues | None = None
    basis: Basis | None = None
    is_convex: bool = False
    tree: Sequence[TreeNode] = ()
    ray: tuple[Floats, Floats] | None = None
