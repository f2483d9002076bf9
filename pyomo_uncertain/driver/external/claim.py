"""The input and the unchecked output of one run of another solver."""

import math
from dataclasses import dataclass, replace
from typing import Any

from pyomo_uncertain.engine.search.status import PROVED, Status


@dataclass(frozen=True)
class Job:
    """A crisp Pyomo model that we may change, to be solved to a relative gap."""

    model: Any
    gap: float
    is_discrete: bool  # It has an integer variable or an SOS.
    is_linear: bool  # It is known to be linear.
    has_start: bool  # Its variables' values are a MIP start.


@dataclass(frozen=True)
class Outcome:
    """One run, as Pyomo's interface to the solver reports it.

    The status "unbounded" may also mean infeasible, and "feasible" stands for any other ending.
    """

    ending: str  # Pyomo's name for the termination condition.
    status: Status
    bound: Any  # The bound on the objective, in the objective's own sense, or None.
    has_point: bool  # The model now holds the solver's point.
    results: Any  # Pyomo's own results.
    limit: str = ""  # The solver's name for the limit that stopped it, if that is known.
    is_local: bool = False  # This run searched only locally.


@dataclass(frozen=True)
class Claim:
    """The part of an outcome that the solver table lets us trust. `bound` is for minimisation.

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
