"""What the engine returns: plain data, in the user's own units and signs."""

from collections.abc import Sequence
from dataclasses import dataclass

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.engine.search.basis import Basis
from pyomo_uncertain.engine.search.tree_record import TreeNode


@dataclass(frozen=True)
class DualValues:
    """The duals of the constraints and the reduced costs of the variables.

    In a concave model they are those `of_one_branch`, the winning one.
    """

    duals: Floats
    reduced_costs: Floats
    of_one_branch: bool


@dataclass(frozen=True)
class Solution:
    """`objective` belongs to `plan`. `dual_values`, `basis` and `ray` are there only if asked for.

    The `ray` of an unbounded program is a feasible plan, and a direction in which the cost falls.
    It `is_convex` if it took one LP or MILP, and no search over signs.
    """

    status: str
    method: str
    bound: float
    plan: Floats | None = None
    objective: float | None = None
    message: str = ""
    dual_values: DualValues | None = None
    basis: Basis | None = None
    is_convex: bool = False
    tree: Sequence[TreeNode] = ()
    ray: tuple[Floats, Floats] | None = None
