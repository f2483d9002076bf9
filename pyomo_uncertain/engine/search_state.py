"""The input and the mutable state of one search over a crisp form."""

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
    """Optional inputs of a solve, and the outputs that the caller wants beside the plan."""

    guess: Floats | None = None  # An unscaled plan from which local search starts.
    basis: Basis | None = None  # The starting basis, if the form is a single LP.
    wants_duals: bool = False
    wants_basis: bool = False
    wants_ray: bool = False
    wants_best: bool = True  # If False, any feasible plan will do.
    has_segments: bool = False  # The LP has many well-scaled cuts in the incremental form.
    crisp_cache: CrispCache | None = None  # The solve reads and updates both caches.
    lp_cache: LpCache | None = None
    start: Floats | None = None  # The user's MIP start.


@dataclass
class Search:
    """The state that a solution method updates: above all, the incumbent and its bound."""

    form: CrispForm
    request: Request
    attempt: Attempt
    incumbent: Incumbent
    log: SearchLog
    tree: TreeRecord
    method: str  # "auto" is replaced by the name of the method that it chooses.
    duals: Floats | None = None
    basis: Basis | None = None
    ray: tuple[Floats, Floats] | None = None  # A feasible base point, and a direction.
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
        """The MIP start, scaled like the form, with NaN for each variable that has no value."""
        return scaled_start(self.form, self.request.start)

    @property
    def is_one_run(self) -> bool:
        """Whether one LP or MILP is the whole search."""
        return not len(self.form.concave) and self.method != "enumerate"
