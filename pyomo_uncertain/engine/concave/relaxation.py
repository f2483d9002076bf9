"""The convex hull relaxation of the concave splits h = plus - minus, where plus·minus = 0.

With low <= h <= high, that hull is plus, minus >= 0 and the chord plus / high + minus / -low <= 1.
Without both bounds there is no chord, and only the bounds on plus and minus are left.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.arrays.linear_program import LARGE, LinearProgram
from pyomo_uncertain.arrays.sparse import Matrix
from pyomo_uncertain.engine.highs.options import Tuning
from pyomo_uncertain.engine.proof.live_lp import LiveLp
from pyomo_uncertain.engine.search.attempt import Attempt
from pyomo_uncertain.reductions.big_m import SplitBounds
from pyomo_uncertain.reductions.crisp import CrispForm

# For each concave split: 1, -1, or 0 while its sign is open.
Signs = NDArray[np.int8]
# Row 0 is the sign that forces plus to zero, and row 1 the sign that forces minus to zero.
_RULED_OUT_BY = np.array([[-1], [1]], dtype=np.int8)


class ChordRelaxation:
    """The crisp form with any cuts, as a persistent LP with a chord for each concave split."""

    def __init__(
        self,
        form: CrispForm,
        lp: LinearProgram,
        split_bounds: SplitBounds,
        attempt: Attempt,
        tuning: Tuning,
    ) -> None:
        count = len(form.concave)
        self._sign_parts = np.array([form.plus, form.minus])
        self._upper = np.array([split_bounds.high, -split_bounds.low])
        self._integers = np.flatnonzero(lp.integer)
        self._first_chord = lp.matrix.shape[0]
        chords = np.array([_chord(*upper) for upper in self._upper.T.tolist()])
        starts = 2 * np.arange(count + 1)
        rows = Matrix(chords[:, :2].ravel(), self._sign_parts.T.ravel(), starts, len(lp.cost))
        upper = lp.upper.copy()
        upper[self._sign_parts] = self._upper
        lp = replace(lp, upper=upper).with_rows(rows, np.full(count, -np.inf), chords[:, 2])
        self.live = LiveLp(lp, attempt, tuning)

    def set_split_bounds(self, split_bounds: SplitBounds) -> None:
        """Take these bounds for the splits, with every sign open."""
        is_new = (self._upper != [split_bounds.high, -split_bounds.low]).any(axis=0)
        for split in np.flatnonzero(is_new).tolist():
            self._set_chord(split, split_bounds.low[split], split_bounds.high[split])
        self.set_signs(np.zeros(len(split_bounds.low), dtype=np.int8))

    def set_signs(self, signs: Signs) -> None:
        """Fix these signs of the splits, and free the others."""
        upper = np.where(signs == _RULED_OUT_BY, 0.0, self._upper)
        is_changed = upper != self.live.lp.upper[self._sign_parts]
        upper = upper[is_changed]
        if len(upper):
            self.live.set_bounds(self._sign_parts[is_changed], np.zeros(len(upper)), upper)

    def set_integers(self, lower: Floats, upper: Floats) -> None:
        """Set the bounds of the integers."""
        lp, integers = self.live.lp, self._integers
        changed = ((lower != lp.lower[integers]) | (upper != lp.upper[integers])).nonzero()[0]
        if len(changed):
            self.live.set_bounds(integers[changed], lower[changed], upper[changed])

    def narrow(self, split: int, low: float, high: float) -> None:
        """Give one split new bounds."""
        self._set_chord(split, low, high)
        plus, minus = self._sign_parts[:, split].tolist()
        self.live.set_bound(plus, 0.0, high)
        self.live.set_bound(minus, 0.0, -low)

    def _set_chord(self, split: int, low: float, high: float) -> None:
        self._upper[:, split] = high, -low
        row, (plus, minus) = self._first_chord + split, self._sign_parts[:, split].tolist()
        on_plus, on_minus, side = _chord(high, -low)
        if side < math.inf:
            self.live.set_entry(row, plus, on_plus)
            self.live.set_entry(row, minus, on_minus)
        self.live.set_sides(row, -math.inf, side)


def _chord(most_plus: float, most_minus: float) -> tuple[float, float, float]:
    """The coefficients of plus and minus, and the right-hand side, which is inf without a chord."""
    longer, shorter = max(most_plus, most_minus), min(most_plus, most_minus)
    if shorter <= 1e-7 * longer or longer >= LARGE:  # HiGHS could not resolve such a row.
        return 1.0, 1.0, math.inf
    return most_minus / shorter, most_plus / shorter, longer
