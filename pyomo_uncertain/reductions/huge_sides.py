"""Drop a program's finite sides of 1e20 or more, which only a nonlinear row can have.

Such a side on a variance often stands for "no bound", and then only spoils the LP's numbers. A plan
of the relaxation that satisfies those sides is a plan of the program, with the same bound.
"""

from dataclasses import replace

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.program.check import evaluate
from pyomo_uncertain.program.nested import ReducedProgram
from pyomo_uncertain.program.standard_form import INFINITE


class WithoutHugeSides:
    """`program` is the relaxation, and `rows` says which constraints have lost a side in it."""

    def __init__(self, source: ReducedProgram) -> None:
        lower = np.where(source.row_lower <= -INFINITE, -np.inf, source.row_lower)
        upper = np.where(source.row_upper >= INFINITE, np.inf, source.row_upper)
        self._source, self.program = source, replace(source, row_lower=lower, row_upper=upper)
        self.rows = (lower != source.row_lower) | (upper != source.row_upper)

    def admits(self, plan: Floats) -> bool:
        """Whether a plan of the relaxation satisfies the sides that were dropped."""
        return bool(np.all(evaluate(self._source, plan).misses[self.rows] <= 0))
