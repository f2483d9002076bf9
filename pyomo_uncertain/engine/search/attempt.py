"""One attempt at an answer. A call makes a second, careful one if the first ends in doubt."""

from dataclasses import dataclass

from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.settings import Settings


class AttemptFailedError(Exception):
    """The attempt cannot go on. What it has checked and proved still holds."""


@dataclass
class Attempt:
    """A `careful` attempt is cold, has tighter tolerances, and trusts no single run of HiGHS.

    `trouble` is the last thing that went wrong, for the message of a solve that ends in an error.
    `unsettled_in_a_row` counts the latest LPs that no route could settle.
    """

    settings: Settings
    limits: Limits
    careful: bool = False
    trouble: str = ""
    unsettled_in_a_row: int = 0

    @classmethod
    def alone(cls, settings: Settings | None = None) -> "Attempt":
        """An attempt that shares its limits with no other. Their clock starts now."""
        settings = settings or Settings()
        return cls(settings, Limits(settings))

    @property
    def warm(self) -> bool:
        """Whether a run may start from an earlier basis."""
        return self.settings.warm_start and not self.careful
