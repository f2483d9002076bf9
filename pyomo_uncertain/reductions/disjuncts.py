"""Lower the rows that hold only if the binaries z₁, ..., zₖ are all 1, as in nested Disjuncts.

Where the bounds prove that a side is never violated by more than M, it is relaxed by M·Σ(1 - zᵢ).
Where they prove no M that is safe, it is relaxed by a slack s with min(s, z₁, ..., zₖ) <= 0. That
is a concave kink, and branching on it needs no bounds.
"""

import math

import numpy as np

from pyomo_uncertain.arrays.affine import CONSTANT
from pyomo_uncertain.expressions.convex import Linear
from pyomo_uncertain.expressions.forms import add_to, scaled
from pyomo_uncertain.program.nested import NestedProgram
from pyomo_uncertain.reductions.big_m import SAFE_BIG_M
from pyomo_uncertain.reductions.bound_propagation import function_ranges, implied_bounds
from pyomo_uncertain.reductions.epigraphs import EpigraphBuilder


def relax_conditional_rows(
    program: NestedProgram, builder: EpigraphBuilder, functions: dict[int, Linear]
) -> None:
    """Add a slack to each conditional row's entry in `functions`, for when a binary is 0."""
    conditions = program.graph.conditions
    if not conditions:
        return
    nested = [row for row, function in functions.items() if function]
    is_affine = ~np.isin(np.arange(program.layout.constraint_count), nested)
    affine = program.without_graph
    least, greatest = function_ranges(affine, *implied_bounds(affine, is_affine, conditions))
    for row, binaries in conditions.items():
        builder.owner, (low, high) = row, builder.span_of(functions[row])
        lower, upper = program.row_lower[row], program.row_upper[row]
        misses = {
            1.0: greatest[row] + high - upper if upper < math.inf else 0.0,
            -1.0: lower - least[row] - low if lower > -math.inf else 0.0,
        }
        functions[row], scale = dict(functions[row]), program.best_scales.rows[row]
        for sign, miss in misses.items():
            if miss <= 0:
                continue
            is_safe = miss <= SAFE_BIG_M * scale
            slack = {CONSTANT: miss * len(binaries)} | dict.fromkeys(binaries, -miss)
            if not is_safe or math.isfinite(upper - lower):
                most, slack = slack, builder.column((0.0, miss))
                if is_safe:
                    builder.require(slack | scaled(most, -1.0))
                else:
                    negated = [scaled(slack, -1.0), *({z: -scale} for z in binaries)]
                    builder.require(scaled(builder.maximum(negated), -1.0))
            add_to(functions[row], slack, -sign)
