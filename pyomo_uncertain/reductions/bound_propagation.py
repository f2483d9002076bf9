"""What interval arithmetic proves about a program's variables and functions."""

from collections.abc import Mapping, Sequence

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain.arrays.linear_program import LinearProgram
from pyomo_uncertain.arrays.sparse import add_up
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.reductions.crisp import crisp_form

_PASSES = 4  # Propagation need not converge. More passes cost time, and fewer give looser big-Ms.
# Each implied bound is widened by this share, so that no solution within the tolerances is lost.
_MARGIN = 1e-6

Bounds = tuple[Floats, Floats]


def implied_bounds(
    program: LoweredProgram, is_affine: Bools, conditions: Mapping[int, Sequence[int]]
) -> Bounds:
    """Bounds on the variables, from the rows that are affine.

    A row in `conditions` holds only if all its binaries are 1. Where a row demands that at least
    one of some binaries is 1, the hull of the boxes that each of them implies is valid too.
    """
    lp = crisp_form(program).lp
    always = np.ones(len(lp.row_lower), dtype=bool)
    always[program.layout.constraints] = is_affine
    rows_if: dict[int, list[int]] = {}
    for row, (switch, *outer) in conditions.items():
        rows = rows_if.setdefault(switch, [])
        if is_affine[row] and not outer:
            rows.append(row)
        always[row] = False
    lower, upper = _propagated(lp, np.flatnonzero(always), (lp.lower, lp.upper))
    variables = program.layout.variables
    if (np.isinf(lower) | np.isinf(upper))[variables].any():
        for row in np.flatnonzero(always & (lp.row_lower > 0)).tolist():
            switches = lp.matrix.indices[lp.matrix.indptr[row] : lp.matrix.indptr[row + 1]].tolist()
            if switches and rows_if.keys() >= set(switches):
                each = [_propagated(lp, rows_if[k], (lower, upper)) for k in switches]
                lower, upper = np.min(each, axis=0)[0], np.max(each, axis=0)[1]
    return lower[variables], upper[variables]


def function_ranges(program: LoweredProgram, lower: Floats, upper: Floats) -> Bounds:
    """The least and the greatest value of each function over a box."""
    ends = np.array(program.terms.g.extremes(lower, upper))
    slopes = np.where(ends >= 0, program.terms.up, program.terms.down)
    values = slopes * np.where(slopes == 0, 0.0, ends)
    at_kink = np.where((ends[0] < 0) & (ends[1] > 0), 0.0, values[0])
    least, greatest = program.b.extremes(lower, upper)
    return (
        least + program.add_up_terms(np.minimum(values.min(axis=0), at_kink)),
        greatest + program.add_up_terms(np.maximum(values.max(axis=0), at_kink)),
    )


def box_bound(program: LoweredProgram) -> float:
    """The lower bound on the cost that the variables' bounds prove by themselves."""
    least = function_ranges(program, program.lower, program.upper)[0][program.layout.objective]
    return float(least) if np.isfinite(least) else -np.inf


def _propagated(lp: LinearProgram, rows: Ints | list[int], bounds: Bounds) -> Bounds:
    """Tighten each variable's bounds by the least activity of the others in each of these rows."""
    matrix, lower, upper = lp.matrix.take(rows), bounds[0].copy(), bounds[1].copy()
    row, column = matrix.rows, matrix.indices
    for sign, side in ((1.0, lp.row_upper[rows]), (-1.0, lp.row_lower[rows])) * _PASSES:
        slope = sign * matrix.data
        least = slope * np.where(slope > 0, lower[column], upper[column])
        is_infinite = np.isinf(least)
        least[is_infinite] = 0.0
        others_infinite = add_up(row, 1.0 * is_infinite, len(rows))[row] > is_infinite
        room = sign * side[row] - (add_up(row, least, len(rows))[row] - least)
        room += _MARGIN * (np.abs(room) + add_up(row, np.abs(least), len(rows))[row])
        reach = np.where(others_infinite, np.inf, room) / slope
        np.minimum.at(upper, column[slope > 0], reach[slope > 0])
        np.maximum.at(lower, column[slope < 0], reach[slope < 0])
    return (lower, upper) if np.all(lower <= upper) else bounds
