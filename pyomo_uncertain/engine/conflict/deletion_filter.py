"""The deletion filter: drop members of an infeasible set for as long as the rest stays infeasible.

It drops them in blocks that double after a success and halve after a failure. So k needed members
among n take about 2·k·log(n / k) trials.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Bools
from pyomo_uncertain.engine.search.limits import Limits


@dataclass(frozen=True)
class Trial:
    """What a solve has shown of a set of members.

    Attributes:
        status: feasible, infeasible, or why that is not known.
        members: If it is infeasible, a subset that is so too. If it is feasible, members that are
            needed in the set from which the last one was dropped. None adds nothing.
    """

    status: str
    members: Bools | None = None


def deletion_filter(
    suspects: Bools, trial_of: Callable[[Bools], Trial], limits: Limits, first_block: int = 1
) -> tuple[Bools, bool]:
    """An infeasible subset of the infeasible `suspects`, and whether it is proved irreducible."""
    kept, is_needed, is_proved, block = suspects, np.zeros_like(suspects), True, first_block
    while len(undecided := np.flatnonzero(kept & ~is_needed)):
        if limits.must_halt():
            return kept, False
        dropped, rest = undecided[-block:], kept.copy()
        rest[dropped] = False
        trial = trial_of(rest)
        if trial.status == "infeasible":
            kept, block = rest if trial.members is None else rest & trial.members, 2 * len(dropped)
        elif len(dropped) > 1:
            block = len(dropped) // 2
        else:
            is_needed[dropped], block = True, 1
            is_needed |= False if trial.members is None else trial.members
            is_proved &= trial.status == "feasible"
    return kept, is_proved
