"""Judge a point by the program itself: by its distributions, and not by any crisp row."""

from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.program.affine import add_up
from pyomo_uncertain.program.linear import ROUNDING
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.theory.criteria import deciding_values

# By how much a point may miss a scaled row or bound, beside rounding.
TOLERANCE = 2e-6


@dataclass(frozen=True)
class Evaluation:
    """Each row at a point, the objective last, with every ξ at the value that decides it.

    `size` is the sum of the absolute values of a row's parts.
    """

    value: Floats
    size: Floats
    xi: Floats

    @property
    def cost(self) -> float:
        """The objective as a cost."""
        return float(self.value[-1])


def evaluate(program: Program, x: Floats) -> Evaluation:
    """The rows and the cost at x, at the program's levels of belief."""
    b, terms, count = program.b, program.terms, len(program.b)
    g = terms.g(x)
    xi = deciding_values(program.slopes, np.where(g == 0, program.splits.sign, g))
    xi_size = np.abs(xi) + terms.distributions.spreads[terms.parameter]
    size = b.size(x) + add_up(terms.row, xi_size * terms.g.size(x), count)
    return Evaluation(b(x) + add_up(terms.row, xi * g, count), size, xi)


def first_fault(program: Program, x: Floats, at: Evaluation) -> str | None:
    """What is wrong with x, in the user's names and units, or None where it is feasible.

    The program must be scaled.
    """
    names, units = program.names, program.units
    outside = np.maximum(program.lower - x, x - program.upper)
    is_inside = outside <= TOLERANCE + ROUNDING * np.abs(x)
    if not is_inside.all():
        column = int(is_inside.argmin())
        value = x[column] * units.columns[column]
        return f"{names.columns[column]} = {value:g} is outside its bounds"
    is_fraction = program.integer & (x != np.round(x))
    if is_fraction.any():
        column = int(is_fraction.argmax())
        return f"{names.columns[column]} = {x[column]:g} is not whole"
    miss = np.maximum(program.row_lower - at.value[:-1], at.value[:-1] - program.row_upper)
    holds = miss <= TOLERANCE + ROUNDING * at.size[:-1]
    if not holds.all():
        row = int(holds.argmin())
        return f"{names.rows[row]} is missed by {miss[row] * units.rows[row]:g}"
    return None


def leeway(program: Program, at: Evaluation) -> Floats:
    """By how much each row may be missed by a plan from any solver. The program is not scaled."""
    return (TOLERANCE * np.minimum(program.best_units.rows, 1.0) + 1e-7 * at.size)[:-1]
