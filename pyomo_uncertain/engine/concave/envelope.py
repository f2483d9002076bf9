"""Cuts from the concave envelope of h⁺ over the box of x. They are much tighter than the chord.

Start at the corner of the box where h is least, and move the variables to their other bounds one
at a time. The plane through h⁺ at those corners lies above h⁺ on the whole box, because h⁺ is
supermodular there. The lowest such plane at a point takes the variables in the order of how far
they have moved.
"""

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.arrays.sparse import Matrix, add_up
from pyomo_uncertain.reductions.crisp import CrispForm

# A split gets no cuts if a variable moves its h by more than the first, or has a coefficient below
# the second. Beside HiGHS's tolerance of 1e-7, such cuts would be numerically unsafe.
_WIDEST = 1e7
_SMALLEST = 1e-7


class Envelope:
    """Separates cuts for the concave splits that have several variables, all of them bounded."""

    def __init__(self, form: CrispForm, lower: Floats, upper: Floats) -> None:
        h = form.h.take(form.concave)
        steps = np.abs(h.matrix.data) * (upper - lower)[h.matrix.indices]
        unfit = ~(steps <= _WIDEST) | (np.abs(h.matrix.data) < _SMALLEST)
        least, greatest = h.extremes(lower, upper)
        fit = ~np.isin(np.arange(len(h)), h.entry_rows[unfit]) & (np.diff(h.matrix.indptr) > 1)
        chosen = np.flatnonzero(fit & (least < 0) & (greatest > 0))
        self._h = h = h.take(chosen)
        self._plus = form.plus[chosen]
        self._width = len(form.lp.cost)
        self._least = least[chosen]
        columns = h.matrix.indices
        self._corner = np.where(h.matrix.data > 0, lower[columns], upper[columns])
        self._steps = np.abs(h.matrix.data) * (upper - lower)[columns]
        self._divisors = np.maximum(self._steps, 1e-300)  # A fixed variable's step is 0.

    def cuts(self, x: Floats) -> tuple[Matrix, Floats] | None:
        """The cuts matrix @ x <= upper that this solution of the relaxation violates, if any."""
        h = self._h
        if not len(h):
            return None
        split, slope, columns = h.entry_rows, h.matrix.data, h.matrix.indices
        moved = slope * (x[columns] - self._corner)
        order = np.lexsort((-moved / self._divisors, split))
        steps = self._steps[order]
        climbed = np.cumsum(steps)
        climbed += (self._least - (climbed - steps)[h.matrix.indptr[:-1]])[split]
        share = np.empty(len(steps))
        share[order] = np.clip(climbed, 0, steps) / self._divisors[order]
        # A larger share only weakens a cut, so a tiny coefficient is rounded up.
        share = np.where(share > 0, np.maximum(share, _SMALLEST / np.abs(slope)), 0.0)
        excess = x[self._plus] - add_up(split, share * moved, len(h))
        violated = excess > 1e-4 * -self._least + 1e-6  # A shallower cut is not worth its row.
        count = int(violated.sum())
        if not count:
            return None
        kept = violated[split] & (share > 0)
        rows, values = (np.cumsum(violated) - 1)[split[kept]], -(share * slope)[kept]
        matrix = Matrix.of_entries(
            np.concatenate([rows, np.arange(count)]),
            np.concatenate([columns[kept], self._plus[violated]]),
            np.concatenate([values, np.ones(count)]),
            (count, self._width),
        )
        return matrix, add_up(rows, values * self._corner[kept], count)
