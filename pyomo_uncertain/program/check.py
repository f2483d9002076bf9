"""Judge a point by the program itself: by its distributions, and not by any crisp row."""

from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.program.affine import add_up
from pyomo_uncertain.program.linear import LinearProgram, row_units
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.theory.criteria import deciding_values

# A row may be missed by this much of its unit, which is 1 or else its coefficient nearest 1, ...
ABSOLUTE = 2e-6
# ... plus this much of the sum of its parts.
RELATIVE = 1e-7


@dataclass(frozen=True)
class Evaluation:
    """Each row at a point, the objective last, with every ξ at the value that decides it."""

    value: Floats
    tolerance: Floats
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
    size = b.size(x) + add_up(terms.row, np.abs(xi) * terms.g.size(x), count)

    g_term = terms.g.entry_rows
    steepest = np.maximum(*np.abs(program.slopes))
    largest, smallest = np.zeros(count), np.full(count, np.inf)
    rows = np.concatenate([b.entry_rows, terms.row[g_term]])
    coefficients = np.abs(np.concatenate([b.matrix.data, steepest[g_term] * terms.g.matrix.data]))
    np.maximum.at(largest, rows, coefficients)
    np.minimum.at(smallest, rows, coefficients)
    unit = np.where(largest > 0, np.clip(1.0, smallest, largest), 0.0)
    return Evaluation(
        b(x) + add_up(terms.row, xi * g, count), ABSOLUTE * unit + RELATIVE * size, xi
    )


def first_fault(program: Program, x: Floats, at: Evaluation) -> str | None:
    """What is wrong with x, in the user's names, or None where it is feasible."""
    outside = np.maximum(program.lower - x, x - program.upper)
    for column in np.flatnonzero(~(outside <= ABSOLUTE + RELATIVE * np.abs(x)))[:1]:
        return f"{program.names.columns[column]} = {x[column]:g} is outside its bounds"
    for column in np.flatnonzero(program.integer & (x != np.round(x)))[:1]:
        return f"{program.names.columns[column]} = {x[column]:g} is not whole"
    miss = np.maximum(program.row_lower - at.value[:-1], at.value[:-1] - program.row_upper)
    for row in np.flatnonzero(~(miss <= at.tolerance[:-1]))[:1]:
        return f"{program.names.rows[row]} is missed by {miss[row]:g}"
    return None


def dual_bound(lp: LinearProgram, duals: Floats) -> float:
    """The floor that row duals prove for an LP, whatever solver they came from."""
    reduced = lp.cost - lp.matrix.T @ duals
    prices = np.concatenate([duals, reduced])
    units = lp.cost_unit / np.concatenate([row_units(lp.matrix), np.ones(len(reduced))])
    sides = np.where(
        prices > 0,
        np.concatenate([lp.row_lower, lp.lower]),
        np.concatenate([lp.row_upper, lp.upper]),
    )
    noise = np.isinf(sides) & (np.abs(prices) <= RELATIVE * units)
    return float(prices[~noise] @ sides[~noise]) + lp.offset
