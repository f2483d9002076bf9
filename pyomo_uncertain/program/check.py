"""Judge a point by the program itself: by its distributions, and not by any crisp row."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.arrays.linear_program import ROUNDING
from pyomo_uncertain.program.nested import NestedProgram, ReducedProgram
from pyomo_uncertain.theory.criteria import deciding_values

if TYPE_CHECKING:
    from pyomo_uncertain.expressions.evaluator import NodeValues

# By how much a point may miss a scaled row or bound, beside rounding.
TOLERANCE = 2e-6


@dataclass(frozen=True)
class Evaluation:
    """The constraints' left sides and the cost at a point, with each ξ at its deciding value `xi`.

    A size is the sum of the absolute values of the parts. `misses` says by how much each constraint
    fails, which one in a Disjunct that is not chosen never does. A nested program has its `nodes`.
    """

    rows: Floats
    row_sizes: Floats
    cost: float
    cost_size: float
    xi: Floats
    misses: Floats
    nodes: NodeValues | None = None


def evaluate(program: ReducedProgram, x: Floats) -> Evaluation:
    """The rows and the cost at x, at the program's levels of belief."""
    b, terms = program.b, program.terms
    g = terms.g(x)
    xi = deciding_values((terms.up, terms.down), np.where(g == 0, program.splits.sign, g))
    xi_size = np.abs(xi) + terms.xi_spreads
    value = b(x) + program.add_up_terms(xi * g)
    size = b.size(x) + program.add_up_terms(xi_size * terms.g.size(x))
    nodes, unchosen = None, []
    if isinstance(program, NestedProgram):
        nodes, unchosen = program.node_values(x), unchosen_rows(program.graph.conditions, x)
        for row, form in program.graph.functions.items():
            value[row], size[row] = np.add((value[row], size[row]), nodes.of(form))
    rows, objective = program.layout.constraints, program.layout.objective
    cost, cost_size = float(value[objective]), float(size[objective])
    misses = np.maximum(program.row_lower - value[rows], value[rows] - program.row_upper)
    misses[unchosen] = -np.inf
    return Evaluation(value[rows], size[rows], cost, cost_size, xi, misses, nodes)


def unchosen_rows(conditions: Mapping[int, Sequence[int]], x: Floats) -> list[int]:
    """The rows that need not hold at x, since a Disjunct around them is not chosen."""
    return [row for row, binaries in conditions.items() if not all(x[z] > 0.5 for z in binaries)]


def first_fault(program: ReducedProgram, x: Floats, at: Evaluation) -> str | None:
    """What is wrong with x, in the user's names and units, or None where it is feasible.

    The program must be scaled.
    """
    names, scales = program.names, program.scales
    outside = np.maximum(program.lower - x, x - program.upper)
    is_inside = outside <= TOLERANCE + ROUNDING * np.abs(x)
    if not is_inside.all():
        column = int(is_inside.argmin())
        value = x[column] * scales.columns[column]
        return f"{names.columns[column]} = {value:g} is outside its bounds"
    is_fraction = program.integer & (x != np.round(x))
    if is_fraction.any():
        column = int(is_fraction.argmax())
        return f"{names.columns[column]} = {x[column]:g} is not whole"
    miss = at.misses
    holds = miss <= TOLERANCE + ROUNDING * at.row_sizes
    if not holds.all():
        row = int(holds.argmin())
        return f"{names.rows[row]} is missed by {miss[row] * scales.rows[row]:g}"
    return None


def leeway(program: ReducedProgram, at: Evaluation) -> Floats:
    """By how much each row may be missed by a plan from any solver. The program is not scaled."""
    return TOLERANCE * np.minimum(program.best_scales.rows, 1.0) + 1e-7 * at.row_sizes
