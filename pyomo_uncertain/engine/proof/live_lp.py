"""A persistent LP, held both in HiGHS and in the arrays against which certificates are checked."""

from dataclasses import replace

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.linear_program import FAR, LinearProgram, near_sides
from pyomo_uncertain.arrays.sparse import Matrix
from pyomo_uncertain.engine.highs.model import HighsModel
from pyomo_uncertain.engine.highs.options import STRICT, Tuning, can_sway
from pyomo_uncertain.engine.proof.certificates import Checker
from pyomo_uncertain.engine.search.attempt import Attempt
from pyomo_uncertain.engine.search.basis import Basis


class LiveLp:
    """An LP relaxation that can be changed and solved again, in any later call too.

    `attempt` only chooses its options. HiGHS first gets the LP without its far (huge) sides and
    bounds, such as 1e9 for "no bound", since a vertex on one has lost most of its digits.
    """

    def __init__(self, lp: LinearProgram, attempt: Attempt, tuning: Tuning = Tuning()) -> None:
        self.lp = lp = lp.relaxed().copy()
        self.checker = Checker(lp)
        self._settings = attempt.settings
        self._tuning = replace(STRICT, primal=tuning.primal) if attempt.careful else tuning
        self._drops_far_sides = True
        self.highs = HighsModel(lp.without_far_sides(), self._settings, self._tuning)

    @property
    def hides_sides(self) -> bool:
        """Whether HiGHS lacks any of the LP's sides."""
        return self._drops_far_sides and self.lp.has_far_sides()

    @property
    def is_swayed(self) -> bool:
        """Whether HiGHS has a user's option that could change what it accepts as an answer."""
        return can_sway(self._settings.options) and not self._tuning.independent

    def reload_plainly(self) -> None:
        """From now on, give HiGHS the far sides too, and none of the options of `is_swayed`."""
        self._tuning = replace(self._tuning, independent=self._tuning.independent or self.is_swayed)
        self._drops_far_sides = False
        self.highs = self.warm_copy(self.lp, self._tuning)

    def warm_copy(self, lp: LinearProgram, tuning: Tuning) -> HighsModel:
        """Another HiGHS model, of an LP of the same shape, that starts from this one's basis."""
        highs = HighsModel(lp, self._settings, tuning)
        highs.start_from(self.highs.basis())
        return highs

    def basis(self) -> Basis | None:
        """The current basis, if there is one and warm starts are wanted."""
        return self.highs.basis() if self._settings.warm_start else None

    def start_from(self, basis: Basis | None, kept: tuple[int, int] = (0, 0)) -> None:
        """Start the next solve from a basis, as `HighsModel.start_from` does."""
        self.highs.start_from(basis, kept)

    def change_to(self, lp: LinearProgram) -> None:
        """Become another LP that has the same matrix."""
        earlier, self.lp = self.lp, lp.relaxed().copy()
        self.checker = Checker(self.lp)
        if self._drops_far_sides:
            earlier, lp = earlier.without_far_sides(), lp.without_far_sides()
        self.highs.change(earlier, lp)

    def add_rows(self, matrix: Matrix, upper: Floats) -> None:
        """Add the rows matrix @ x <= upper."""
        lower = np.full(len(upper), -np.inf)
        self.lp = self.lp.with_rows(matrix, lower, upper)
        self.checker = Checker(self.lp)
        self.highs.add_rows(matrix, *self._shown(lower, upper))

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        """Change the bounds of these columns."""
        self.lp.lower[columns], self.lp.upper[columns] = lower, upper
        self.highs.set_bounds(columns, *self._shown(lower, upper))

    def set_bound(self, column: int, lower: float, upper: float) -> None:
        """Change the bounds of one column."""
        self.lp.lower[column], self.lp.upper[column] = lower, upper
        self.highs.set_bound(column, *self._shown_pair(lower, upper))

    def set_sides(self, row: int, lower: float, upper: float) -> None:
        """Change the two sides of a row."""
        self.lp.row_lower[row], self.lp.row_upper[row] = lower, upper
        self.highs.set_sides(row, *self._shown_pair(lower, upper))

    def set_entry(self, row: int, column: int, value: float) -> None:
        """Change one of the stored entries of the matrix."""
        matrix = self.lp.matrix
        start, stop = matrix.indptr[row], matrix.indptr[row + 1]
        matrix.data[start + matrix.indices[start:stop].tolist().index(column)] = value
        self.highs.set_entry(row, column, value)

    def set_cost(self, column: int, value: float) -> None:
        """Change one column's cost."""
        self.lp.cost[column] = value
        self.highs.set_cost(column, value)

    def _shown(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        if not self._drops_far_sides or (upper - lower).max(initial=0.0) < FAR:
            return lower, upper
        return near_sides(lower, upper)

    def _shown_pair(self, lower: float, upper: float) -> tuple[float, float]:
        if upper - lower < FAR or (upper < FAR and lower == -np.inf):
            return lower, upper
        lowers, uppers = self._shown(np.array([lower]), np.array([upper]))
        return lowers[0], uppers[0]
