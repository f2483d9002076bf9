"""An LP that stays in HiGHS from one call to the next, with its basis and its factors."""

from pyomo_uncertain.arrays.linear_program import LinearProgram
from pyomo_uncertain.engine.highs.options import Tuning
from pyomo_uncertain.engine.proof.live_lp import LiveLp
from pyomo_uncertain.engine.search.attempt import Attempt


class LpCache:
    """A cache of one LP. Answers are still proved against the arrays of the requested LP."""

    def __init__(self) -> None:
        self._live: LiveLp | None = None
        self._options: object = None

    def live(self, lp: LinearProgram, attempt: Attempt, tuning: Tuning) -> LiveLp:
        """The cached LP changed into this one, or else a new one that starts from its basis."""
        earlier, self._live = self._live, None
        earlier = None if earlier is None or earlier.highs.is_abandoned else earlier
        if not attempt.warm:
            return LiveLp(lp, attempt, tuning)
        options = dict(attempt.settings.options), attempt.settings.tee, tuning
        if earlier is not None and options == self._options and earlier.lp.matrix.equals(lp.matrix):
            live = earlier
            live.change_to(lp)
        else:
            live = LiveLp(lp, attempt, tuning)
            live.start_from(earlier.basis() if earlier else None)
        self._live, self._options = live, options
        return live
