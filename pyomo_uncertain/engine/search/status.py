"""How a solve ends."""

from enum import Enum


class Status(str, Enum):
    """Each member equals its string, which is what a Result holds."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    INTERRUPTED = "interrupted"
    FEASIBLE = "feasible"
    ERROR = "error"

    def __str__(self) -> str:
        return self.value


# The statuses that say something about all plans, and so need a proof.
PROVED = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)
# The statuses of a solve that was stopped before its end.
HALTS = (Status.TIME_LIMIT, Status.NODE_LIMIT, Status.INTERRUPTED)
