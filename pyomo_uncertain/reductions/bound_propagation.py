"""What interval arithmetic proves about a program's variables and functions."""

from collections.abc import Mapping, Sequence

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain.arrays.linear_program import LinearProgram
from pyomo_uncertain.arrays.sparse import Matrix, add_up
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.reductions.crisp import crisp_form

_PASSES = 4  # Propagation need not converge. More passes cost time, and fewer give looser big-Ms.
# Each implied bound is widened by this share, so that no solution within the tolerances is lost.
_MARGIN = 1e-6
_CONTRADICTION_PASSES = 15  # Longer chains of rows are left to the simplex method.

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


def contradicting_rows(lp: LinearProgram) -> Ints:
    """The rows by which propagation makes a variable's bounds cross. It is empty if it does not."""
    rows, bounds = np.arange(len(lp.row_lower)), np.array([lp.lower, lp.upper])
    reasons: list[Ints] = []  # For each pass, the row that has tightened each bound, or -1.
    for sign in (1.0, -1.0) * _CONTRADICTION_PASSES:
        reason = np.full(bounds.shape, -1)
        is_upper, reach = _implied(lp, lp.matrix, rows, sign, (bounds[0], bounds[1]))
        side, column, earlier = is_upper.astype(int), lp.matrix.indices, bounds.copy()
        np.maximum.at(bounds[0], column[~is_upper], reach[~is_upper])
        np.minimum.at(bounds[1], column[is_upper], reach[is_upper])
        decides = (reach == bounds[side, column]) & (reach != earlier[side, column])
        reason[side[decides], column[decides]] = lp.matrix.rows[decides]
        reasons.append(reason)
        if (is_crossed := bounds[0] > bounds[1]).any():
            return _traced(lp, reasons, int(is_crossed.argmax()))
        if len(reasons) > 1 and max(each.max(initial=-1) for each in reasons[-2:]) < 0:
            break
    return rows[:0]


def _traced(lp: LinearProgram, reasons: list[Ints], column: int) -> Ints:
    """The rows from which both bounds of a column follow, through the passes from last to first."""
    is_wanted, found = np.zeros(reasons[0].shape, dtype=bool), []
    is_wanted[:, column] = True
    for count, reason in reversed(list(enumerate(reasons))):
        is_explained = is_wanted & (reason >= 0)
        found.append(np.unique(reason[is_explained]))
        is_wanted &= ~is_explained
        # An even pass has used the rows' upper sides, and so each entry's least value.
        used = lp.matrix.take(found[-1])
        is_wanted[((used.data < 0) == (count % 2 == 0)).astype(int), used.indices] = True
    return np.unique(np.concatenate(found))


def _propagated(lp: LinearProgram, rows: Ints | list[int], bounds: Bounds) -> Bounds:
    """Tighten each variable's bounds by these rows, unless they would cross."""
    matrix, lower, upper = lp.matrix.take(rows), bounds[0].copy(), bounds[1].copy()
    for sign in (1.0, -1.0) * _PASSES:
        is_upper, reach = _implied(lp, matrix, rows, sign, (lower, upper))
        np.minimum.at(upper, matrix.indices[is_upper], reach[is_upper])
        np.maximum.at(lower, matrix.indices[~is_upper], reach[~is_upper])
    return (lower, upper) if np.all(lower <= upper) else bounds


def _implied(
    lp: LinearProgram, matrix: Matrix, rows: Ints | list[int], sign: float, bounds: Bounds
) -> tuple[Bools, Floats]:
    """For each entry of these rows: whether it implies an upper or a lower bound, and which.

    It follows from the least activity of the others in sign·row, and the side that this has above.
    """
    row, column, slope = matrix.rows, matrix.indices, sign * matrix.data
    side = sign * (lp.row_upper if sign > 0 else lp.row_lower)[rows]
    with np.errstate(all="ignore"):  # A stored zero implies nothing.
        least = slope * np.where(slope > 0, bounds[0][column], bounds[1][column])
        is_infinite = np.isinf(least)
        least[~np.isfinite(least)] = 0.0
        others_infinite = add_up(row, 1.0 * is_infinite, len(rows))[row] > is_infinite
        room = side[row] - (add_up(row, least, len(rows))[row] - least)
        room += _MARGIN * (np.abs(room) + add_up(row, np.abs(least), len(rows))[row])
        reach = np.where(others_infinite, np.inf, room) / slope
    return slope > 0, np.where(slope == 0, -np.inf, reach)
