"""One attempt at an answer. A call makes a second, careful one if the first ends in doubt."""

from dataclasses import dataclass

from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.settings import Settings


class AttemptFailedError(Exception):
    """The attempt cannot go on. What it has checked and proved still holds."""


@dataclass
class Attempt:
    """The settings, limits and failures that all LP and MILP solves of one attempt share."""

    settings: Settings
    limits: Limits
    careful: bool = False  # Start cold, tighten tolerances, and trust no single run of HiGHS.
    trouble: str = ""  # The last failure, for the message of a solve that ends in an error.
    unsettled_in_a_row: int = 0  # The number of consecutive LPs without a valid certificate.

    @classmethod
    def alone(cls, settings: Settings | None = None) -> "Attempt":
        """An attempt with limits of its own, whose clock starts now."""
        settings = settings or Settings()
        return cls(settings, Limits(settings))

    @property
    def warm(self) -> bool:
        """Whether a run may start from an earlier basis."""
        return self.settings.warm_start and not self.careful
