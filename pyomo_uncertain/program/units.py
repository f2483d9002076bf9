"""Find the variables that are measured in a far too small or a far too large unit.

A solver's tolerances are absolute. With coefficients near 1e-7 and values near 1e7, a variable's
reduced cost is lost in them; the other way round, its value is. Such a variable is solved for in
another unit. Two signs must agree, since tiny coefficients alone may be those of a tiny row.
"""

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.program.affine import add_up
from pyomo_uncertain.program.program import Program

# How far from 1 all of a variable's numbers must lie.
_FAR = 2.0**10


def column_units(program: Program) -> Floats | None:
    """A power of two for each variable to be counted in. None if every unit is fine."""
    b, terms, width = program.b, program.terms, len(program.lower)
    xi_size = np.maximum(*np.abs(program.slopes)) + terms.distributions.spreads[terms.parameter]
    row = np.concatenate([b.entry_rows, terms.row[terms.g.entry_rows]])
    column = np.concatenate([b.matrix.indices, terms.g.matrix.indices]).astype(np.int64)
    size = np.abs(
        np.concatenate([b.matrix.data, xi_size[terms.g.entry_rows] * terms.g.matrix.data])
    )
    least, greatest = _extremes(column, size, width)
    if not np.any(~program.integer & (greatest > 0) & ((greatest < 1 / _FAR) | (least > _FAR))):
        return None

    # A variable's own size shows in its bounds, and in what it takes to match the rest of a row.
    sides = np.abs(np.nan_to_num([program.row_lower, program.row_upper], posinf=0, neginf=0))
    rest = np.append(sides.max(axis=0), 0.0) + np.abs(b.constant)
    rest += add_up(terms.row, xi_size * np.abs(terms.g.constant), len(b))
    rest += add_up(row, size * program.integer[column], len(b))
    with np.errstate(divide="ignore", invalid="ignore"):
        hints = np.concatenate([rest[row] / size, np.abs(program.lower), np.abs(program.upper)])
        owners = np.concatenate([column, np.tile(np.arange(width), 2)])
        smallest, largest = _extremes(owners, hints, width)
        larger, smaller = np.minimum(1 / greatest, smallest), np.maximum(1 / least, largest)
    units = np.where(larger > _FAR, larger, np.where(smaller < 1 / _FAR, smaller, 1.0))
    units[program.integer | (largest == 0) | (greatest == 0)] = 1.0
    return None if np.all(units == 1) else np.asarray(2.0 ** np.trunc(np.log2(units)))


def _extremes(places: Ints, values: Floats, count: int) -> tuple[Floats, Floats]:
    """The least and the greatest positive, finite value at each place. Without one, inf and 0."""
    least, greatest = np.full(count, np.inf), np.zeros(count)
    counted = (values > 0) & (values < np.inf)
    np.minimum.at(least, places[counted], values[counted])
    np.maximum.at(greatest, places[counted], values[counted])
    return least, greatest
