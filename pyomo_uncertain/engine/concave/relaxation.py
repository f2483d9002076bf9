"""The relaxation of the concave splits: both halves may be positive, but only under the chord.

With low <= h <= high, the pairs (plus, minus) with one half at zero have the convex hull
plus / high + minus / -low <= 1. Without both bounds there is no chord, and the halves' own
bounds are all that is left.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pyomo_uncertain.engine.attempt import Attempt
from pyomo_uncertain.engine.highs.options import Tuning
from pyomo_uncertain.engine.proof.live_lp import LiveLp
from pyomo_uncertain.program.big_m import Box
from pyomo_uncertain.program.crisp import CrispForm
from pyomo_uncertain.program.linear_program import LARGE, LinearProgram
from pyomo_uncertain.program.sparse import Matrix

# For each concave split: 1, -1, or 0 while its sign is open.
Signs = NDArray[np.int8]


class Relaxation:
    """A version of the crisp form as a live LP, with one chord row for each concave split."""

    def __init__(
        self, form: CrispForm, lp: LinearProgram, attempt: Attempt, tuning: Tuning
    ) -> None:
        count = len(form.concave)
        self._plus: list[int] = form.plus.tolist()
        self._minus: list[int] = form.minus.tolist()
        self._halves = np.concatenate([form.plus, form.minus])
        self._zeros = np.zeros(2 * count)
        self._first_chord = lp.matrix.shape[0]
        self._low, self._high = np.full(count, -np.inf), np.full(count, np.inf)
        rows, shape = np.tile(np.arange(count), 2), (count, len(lp.cost))
        chords = Matrix.of_entries(rows, self._halves, np.ones(2 * count), shape)
        lp = lp.with_rows(chords, self._low, self._high)
        self.live = LiveLp(lp, attempt, tuning)

    def set_box(self, box: Box) -> None:
        """Take these bounds for the splits, with every sign open."""
        for split in np.flatnonzero((box.low != self._low) | (box.high != self._high)).tolist():
            self._draw_chord(split, box.low[split], box.high[split])
        self.set_signs(np.zeros(len(box.low), dtype=np.int8))

    def set_signs(self, signs: Signs) -> None:
        """Become the node where the splits have these signs."""
        upper = np.concatenate([self._high, -self._low])
        upper[np.concatenate([signs < 0, signs > 0])] = 0.0
        changed = (upper != self.live.lp.upper[self._halves]).nonzero()[0]
        self.live.set_bounds(self._halves[changed], self._zeros[changed], upper[changed])

    def narrow(self, split: int, low: float, high: float) -> None:
        """Give one split new bounds."""
        self._draw_chord(split, low, high)
        self.live.set_bound(self._plus[split], 0.0, high)
        self.live.set_bound(self._minus[split], 0.0, -low)

    def _draw_chord(self, split: int, low: float, high: float) -> None:
        row, longer, shorter = self._first_chord + split, max(high, -low), min(high, -low)
        self._low[split], self._high[split] = low, high
        if shorter <= 1e-7 * longer or longer >= LARGE:
            self.live.set_sides(row, -math.inf, math.inf)
            return
        self.live.set_entry(row, self._plus[split], -low / shorter)
        self.live.set_entry(row, self._minus[split], high / shorter)
        self.live.set_sides(row, -math.inf, longer)
