"""Offer another solver's checked plans, and the bounds that it claims, to an incumbent."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from pyomo_uncertain.driver.external.claim import Claim
from pyomo_uncertain.engine.search.incumbent import Incumbent
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.solution import Solution
from pyomo_uncertain.engine.search.status import HALTS, Status
from pyomo_uncertain.engine.search.verdict import verdict
from pyomo_uncertain.program.check import Checked
from pyomo_uncertain.program.metadata import Metadata


class Reply(NamedTuple):
    """A solver's claim on one model, and our check of its plan, which is "" if there is none."""

    claim: Claim
    checked: Checked = ""

    @property
    def trouble(self) -> str:
        """Why this reply leaves the gap open, if it does."""
        words, remedy = self.claim.words, self.claim.remedy.rstrip(".")
        if isinstance(self.checked, str):
            cause = f"{words}, and {self.checked}" if self.checked else words
            return f"{cause}. {remedy}" if remedy else cause
        if self.claim.status == Status.OPTIMAL:
            return f"{words}, but with no bound within the gap of this plan's true value"
        return words


def disambiguated(ask: Callable[[bool], Reply]) -> Reply:
    """Ask with the objective. "Unbounded" may mean infeasible too, so then ask without it."""
    reply = ask(True)
    if reply.claim.status != Status.UNBOUNDED:
        return reply
    other, checked = ask(False)
    if not isinstance(checked, str):
        return Reply(reply.claim)
    status = Status.ERROR if other.status in (Status.OPTIMAL, Status.UNBOUNDED) else other.status
    return Reply(replace(other, status=status, bound=-math.inf))


def verdict_on(
    replies: Sequence[Reply], program: Metadata, incumbent: Incumbent, name: str, limits: Limits
) -> Solution:
    """The solution of a program, from the replies for subproblems that cover its feasible set."""
    if any(claim.status == Status.UNBOUNDED for claim, _ in replies):
        incumbent.set_unbounded()
        return verdict(program, incumbent, name, limits)
    replies = [reply for reply in replies if reply.claim.status != Status.INFEASIBLE]
    for _, checked in replies:
        incumbent.offer(checked)
    halt = next((claim.status for claim, _ in replies if claim.status in HALTS), None)
    weakest = min(replies, key=lambda reply: reply.claim.bound, default=None)
    if weakest is None:
        incumbent.raise_bound(math.inf)
    elif halt or incumbent.plan is not None:  # A solver whose plans all fail has lost our trust.
        incumbent.raise_bound(weakest.claim.bound)
    return verdict(program, incumbent, name, limits, weakest.trouble if weakest else "", halt)
