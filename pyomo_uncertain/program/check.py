"""The feasibility check of a plan, by the program's own functions and not by any crisp row.

A point is first projected: its integers are rounded, and it is clipped to its bounds. Row i then
holds if it is violated by at most TOLERANCE·scaleᵢ + rounding·sizeᵢ. Here sizeᵢ is the sum of the
absolute values of its summands, and scaleᵢ is the row's scale factor in the solver that found the
plan, so it is 1 in a scaled program. Callers differ only in that factor.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain.arrays.linear_program import ROUNDING
from pyomo_uncertain.program.dual_values import DualValues
from pyomo_uncertain.program.metadata import Metadata
from pyomo_uncertain.program.nested import NestedProgram, ReducedProgram
from pyomo_uncertain.theory.criteria import deciding_values

if TYPE_CHECKING:
    from pyomo_uncertain.expressions.convex import NodeValues

# These are twice the loosest defaults of the common solvers, for a row or bound and for an integer.
TOLERANCE, _INTEGRALITY = 2e-6, 2e-5
_RELAXED_BOUNDS = 2e-8  # Twice the share by which Ipopt relaxes each bound and side.
# Quadrature adds up many more numbers than a row has, and so loses one more digit.
_NESTED_ROUNDING = 10 * ROUNDING
_VANISHING = 2.0**-200  # On a step this short, a square is nothing beside a linear function.
_GIVEN_PLAN_ERROR = 1e-7  # HiGHS's default feasibility tolerance, taken as a relative one.


@dataclass(frozen=True)
class Evaluation:
    """The constraints' left sides and the cost at a point, each with its size.

    Attributes:
        xi: The value that each term's ξ takes there.
        misses: Each constraint's violation. It is -inf in a Disjunct that is not chosen.
        rounding: A value's rounding error, relative to its size (its sum of absolute summands).
        nodes: The values in the graph of a nested program.
    """

    rows: Floats
    row_sizes: Floats
    cost: float
    cost_size: float
    xi: Floats
    misses: Floats
    rounding: float
    nodes: NodeValues | None

    def tolerances(self, row_scales: Floats | float) -> Floats:
        """The violation that is allowed in each row."""
        return TOLERANCE * row_scales + self.rounding * self.row_sizes

    def missed(self, row_scales: Floats | float) -> Bools:
        """Which rows are violated. A row whose value is NaN counts as violated."""
        return ~(self.misses <= self.tolerances(row_scales))


@dataclass(frozen=True)
class CheckedPlan:
    """A plan that has passed the check, with its evaluation and any dual values."""

    x: Floats
    at: Evaluation
    dual_values: DualValues | None = None


# The outcome of a check: the plan, or what is wrong with it.
Checked = CheckedPlan | str


def check_plan(
    program: ReducedProgram,
    point: Floats,
    row_scales: Callable[[Evaluation], Floats | float] = lambda _: 1.0,
) -> Checked:
    """Project a point, evaluate it, and check its rows."""
    x = projected(program, point)
    if isinstance(x, str):
        return x
    at = evaluate(program, x)
    return row_fault(program, at, row_scales(at)) or CheckedPlan(x, at)


def projected(program: Metadata, point: Floats) -> Floats | str:
    """The point rounded and clipped to its bounds, or a message if that would move it too far.

    A variable that a solver has left without a value is NaN, and counts as 0.
    """
    is_off = np.logical_or(*variable_faults(program, point, 1.0, _RELAXED_BOUNDS))
    if is_off.any():
        name = program.names.columns[int(is_off.argmax())]
        return f"the plan's {name} is outside its bounds, or is no integer"
    x = np.where(np.isnan(point), 0.0, point)
    x = np.where(program.integer, np.round(x), x).clip(program.lower, program.upper)
    return np.asarray(x + 0.0)  # Adding 0.0 turns -0.0 into 0.0.


def variable_faults(
    program: Metadata, x: Floats, column_scales: Floats | float, error: float = ROUNDING
) -> tuple[Bools, Bools]:
    """Which variables lie outside their bounds, and which should be integers and are not."""
    nearest, size = np.where(program.integer, np.round(x), x), np.abs(x)
    with np.errstate(invalid="ignore"):
        outside = np.maximum(program.lower - nearest, nearest - program.upper)
        is_fraction = np.abs(x - nearest) > _INTEGRALITY + error * size
    return (outside > TOLERANCE * (column_scales + size)) | np.isinf(x), is_fraction


def row_fault(program: Metadata, at: Evaluation, row_scales: Floats | float) -> str:
    """A message on the first violated row, unscaled and in the user's names, or "" if none is."""
    missed = at.missed(row_scales)
    if not missed.any():
        return ""
    row = int(missed.argmax())
    miss = at.misses[row] * program.scales.rows[row]
    return f"the plan misses {program.names.rows[row]} by {miss:g}"


def given_plan_scales(program: ReducedProgram, at: Evaluation) -> Floats:
    """Row scales for a plan of unknown origin, which allow `_GIVEN_PLAN_ERROR` of a row's size."""
    return np.minimum(program.best_scales.rows, 1.0) + _GIVEN_PLAN_ERROR / TOLERANCE * at.row_sizes


def evaluate(program: ReducedProgram, x: Floats) -> Evaluation:
    """The rows and the cost at x, at the program's levels of belief."""
    b, terms = program.b, program.terms
    g = terms.g(x)
    xi = deciding_values((terms.up, terms.down), np.where(g == 0, program.splits.sign, g))
    xi_size = np.abs(xi) + terms.xi_spreads
    value = b(x) + program.add_up_terms(xi * g)
    size = b.size(x) + program.add_up_terms(xi_size * terms.g.size(x))
    nodes, unchosen, rounding = None, [], ROUNDING
    if isinstance(program, NestedProgram):
        nodes, unchosen = program.node_values(x), unchosen_rows(program.graph.conditions, x)
        rounding = _NESTED_ROUNDING
        for row, form in program.graph.functions.items():
            value[row], size[row] = np.add((value[row], size[row]), nodes.of(form))
    rows, objective = program.layout.constraints, program.layout.objective
    cost, cost_size = float(value[objective]), float(size[objective])
    misses = np.maximum(program.row_lower - value[rows], value[rows] - program.row_upper)
    misses[unchosen] = -np.inf
    return Evaluation(value[rows], size[rows], cost, cost_size, xi, misses, rounding, nodes)


def slopes_along(program: ReducedProgram, ray: Floats) -> tuple[Floats, Floats]:
    """Each function's slope far out along a ray, and the sum of its summands' absolute slopes.

    A square counts as 0. If its root grows, it has no slope, and the caller must see to that.
    """
    b, g, terms = program.b.matrix, program.terms.g.matrix, program.terms
    xi = deciding_values((terms.up, terms.down), g @ ray)
    slopes = b @ ray + program.add_up_terms(xi * (g @ ray))
    sizes = abs(b) @ np.abs(ray) + program.add_up_terms(np.abs(xi) * (abs(g) @ np.abs(ray)))
    if isinstance(program, NestedProgram):
        nodes = program.node_values(_VANISHING * ray, is_ray=True)
        for row, form in program.graph.functions.items():
            slope, size = nodes.of(form)
            slopes[row] += slope / _VANISHING
            sizes[row] += size / _VANISHING
    return slopes, sizes


def unchosen_rows(conditions: Mapping[int, Sequence[int]], x: Floats) -> list[int]:
    """The rows that need not hold at x, since a Disjunct around them is not chosen."""
    return [row for row, binaries in conditions.items() if not all(x[z] > 0.5 for z in binaries)]
