"""What the engine returns: plain data, unscaled and in the sense of the user's objective."""

from collections.abc import Sequence
from dataclasses import dataclass

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.search.basis import Basis
from pyomo_uncertain.engine.search.status import Status
from pyomo_uncertain.engine.search.tree_record import TreeNode
from pyomo_uncertain.program.dual_values import DualValues


@dataclass(frozen=True)
class Solution:
    """The outcome of a solve. `dual_values`, `basis` and `ray` are set only on request."""

    status: Status
    method: str
    bound: float
    plan: Floats | None = None
    objective: float | None = None
    message: str = ""
    trouble: str = ""  # Why nothing was proved, as a clause of `message`.
    dual_values: DualValues | None = None
    basis: Basis | None = None
    is_convex: bool = False  # Whether it took one LP or MILP, and no search over signs.
    tree: Sequence[TreeNode] = ()
    ray: tuple[Floats, Floats] | None = None  # A feasible plan, and an unbounded direction.
