"""The log that `tee=True` prints."""

import math

from pyomo_uncertain.engine.search.gaps import relative_gap
from pyomo_uncertain.engine.search.incumbent import Incumbent
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.program.metadata import Metadata

_SECONDS_BETWEEN_LINES = 1.0  # More progress lines than this are hard to read.
_LINE = "{:>8} {:>7} {:>15} {:>15} {:>9} {:>10} {:>8}  {}"
_HEADER = _LINE.format("nodes", "open", "best", "bound", "gap", "iterations", "seconds", "")


class SearchLog:
    """The progress log of a search. It prints nothing unless `is_on`."""

    def __init__(
        self, program: Metadata, incumbent: Incumbent, limits: Limits, is_on: bool
    ) -> None:
        self._program, self._incumbent, self._limits = program, incumbent, limits
        self._is_on = is_on
        self._last_line = -math.inf

    @property
    def is_due(self) -> bool:
        """Whether it is time for another line on the state of the search."""
        return self._is_on and self._limits.seconds - self._last_line >= _SECONDS_BETWEEN_LINES

    def say(self, text: str) -> None:
        """Print a line of text."""
        if self._is_on:
            print(text, flush=True)

    def show_state(self, event: str, open_nodes: int = 0) -> None:
        """Print a line with the best solution, the bound and the work so far."""
        if not self._is_on:
            return
        incumbent, limits = self._incumbent, self._limits
        if self._last_line == -math.inf:
            self.say(_HEADER)
        self._last_line = limits.seconds
        objective = self._program.as_objective(incumbent.cost)
        bound = self._program.as_objective(incumbent.reported_bound)
        gap = relative_gap(objective, bound)
        best = "-" if incumbent.cost == math.inf else f"{objective:.9g}"
        shown_gap = f"{gap:.2%}" if math.isfinite(gap) else "-"
        work = limits.iterations, f"{limits.seconds:.2f}"
        self.say(
            _LINE.format(limits.nodes, open_nodes, best, f"{bound:.9g}", shown_gap, *work, event)
        )
