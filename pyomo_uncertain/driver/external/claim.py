"""What another solver is asked, and what it says before any of that is checked."""

import math
from dataclasses import dataclass, replace
from typing import Any

from pyomo_uncertain.engine.search.status import PROVED, Status


@dataclass(frozen=True)
class Job:
    """A crisp Pyomo model of ours, to be solved to a relative gap.

    Attributes:
        is_discrete: Whether it has an integer variable or an SOS.
        is_linear: Whether it is known to be linear.
        has_start: Whether its variables' values are a MIP start.
    """

    model: Any
    gap: float
    is_discrete: bool
    is_linear: bool
    has_start: bool


@dataclass(frozen=True)
class Outcome:
    """One run, as the solver's interface reports it.

    Attributes:
        ending: Pyomo's name for the termination condition.
        status: The nearest status of a Result. "unbounded" may also mean infeasible, and "feasible"
            only that the solver has ended in another way.
        bound: The bound on the objective, in the objective's own sense. It may be None.
        has_point: Whether the model now holds the solver's point.
        results: Pyomo's own results.
        limit: The solver's name for the limit that stopped it, if that is known.
        is_local: Whether this run searched only locally.
    """

    ending: str
    status: Status
    bound: Any
    has_point: bool
    results: Any
    limit: str = ""
    is_local: bool = False


@dataclass(frozen=True)
class Claim:
    """As much of an outcome as the solver table allows. `bound` is on the cost, or minus a profit.

    `words` say how the run ended, and `remedy` is for the user, should there be no plan. If there
    is a `reservation`, it says why "infeasible" and "unbounded" need a proof from elsewhere.
    """

    status: Status
    bound: float = -math.inf
    has_point: bool = False
    words: str = ""
    remedy: str = ""
    reservation: str = ""

    def doubted(self, reason: str) -> "Claim":
        """The claim without its bound, or any verdict that rests on one."""
        if self.status in PROVED:
            words = f"{self.words}, but {reason}"
            return replace(self, status=Status.FEASIBLE, bound=-math.inf, words=words)
        return replace(self, bound=-math.inf)

    def without_reserved_verdict(self) -> "Claim":
        """The claim without an "infeasible" or "unbounded" on which there is a reservation."""
        return self.doubted(self.reservation) if self.reservation else self
