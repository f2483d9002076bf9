"""What a method works with."""

from dataclasses import dataclass

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain.engine.proof.lp_cache import LpCache
from pyomo_uncertain.engine.search.attempt import Attempt
from pyomo_uncertain.engine.search.basis import Basis
from pyomo_uncertain.engine.search.incumbent import Incumbent
from pyomo_uncertain.engine.search.log import SearchLog
from pyomo_uncertain.engine.search.mip_start import scaled_start
from pyomo_uncertain.engine.search.tree_record import TreeRecord
from pyomo_uncertain.reductions.crisp import CrispForm
from pyomo_uncertain.reductions.crisp_cache import CrispCache


@dataclass(frozen=True)
class Request:
    """What a caller can add to a solve, and what it wants beside the plan.

    `guess` is a plan, in the user's units, to descend from, and `start` is the user's MIP start.
    A single LP starts from `basis`. Without `wants_best`, any feasible plan will do. `crisp_cache`
    and `lp_cache` are what an earlier solve has left, and take what this one leaves.
    """

    guess: Floats | None = None
    basis: Basis | None = None
    wants_duals: bool = False
    wants_basis: bool = False
    wants_ray: bool = False
    wants_best: bool = True
    crisp_cache: CrispCache | None = None
    lp_cache: LpCache | None = None
    start: Floats | None = None


@dataclass
class Search:
    """A method improves the `incumbent`, and sets `method` to its name if it had a choice.

    Where the form is a single LP, it also leaves the `duals` and the `basis` that were asked for.
    """

    form: CrispForm
    request: Request
    attempt: Attempt
    incumbent: Incumbent
    log: SearchLog
    tree: TreeRecord
    method: str
    duals: Floats | None = None
    basis: Basis | None = None
    ray: tuple[Floats, Floats] | None = None
    unbounded_branch: Bools | None = None

    def offer(self, point: Floats | None) -> None:
        """Check a point of the form, and keep it if it is the best plan."""
        self.incumbent.offer(self.form.checked_plan(point))

    def is_feasible(self, point: Floats | None) -> bool:
        """Whether a point of the form passes the check."""
        return not isinstance(self.form.checked_plan(point), str)

    def raise_bound(self, bound: float) -> None:
        """Record a bound on the plans that are better than the incumbent."""
        self.incumbent.raise_bound(min(bound, self.incumbent.cost))

    def set_unbounded(self, positive: Bools) -> None:
        """Record that the branch with these signs of the concave splits is unbounded."""
        self.unbounded_branch = positive
        self.incumbent.set_unbounded()

    @property
    def start(self) -> Floats | None:
        """The MIP start in the form's units, with NaN for each variable that has no value."""
        return scaled_start(self.form, self.request.start)

    @property
    def is_one_run(self) -> bool:
        """Whether one LP or MILP is the whole search."""
        return not len(self.form.concave) and self.method != "enumerate"
