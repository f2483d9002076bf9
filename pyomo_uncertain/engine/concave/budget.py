"""The time for work that only prepares a search: cuts, tighter bounds and restarts."""

from pyomo_uncertain.engine.search.limits import Limits


class Budget:
    """A share of the remaining time. By default half, so that the search itself gets the rest."""

    def __init__(self, limits: Limits, share: float = 0.5) -> None:
        self._limits = limits
        self._end = limits.seconds + share * limits.seconds_left

    @property
    def is_spent(self) -> bool:
        """Whether no further step should be started."""
        return self._limits.seconds >= self._end or self._limits.must_halt()
