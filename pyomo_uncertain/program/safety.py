"""Refuse the numbers that HiGHS would reject, or would drop to some effect."""

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.program.affine import Affine
from pyomo_uncertain.program.linear import LARGE, SMALL, SMALLEST, row_units
from pyomo_uncertain.program.program import INFINITE, Program


def fit_for_highs(rows: Affine, sizes: Floats, program: Program, h: Affine, term: Ints) -> Affine:
    """Return the crisp rows without their harmless tiny entries, or raise.

    `sizes` holds the size of each entry's parts. An entry that is tiny only because its parts
    nearly cancel, as they do next to alpha = 0.5, is no slip of units, and is kept.
    """
    height, width = program.objective_row, len(program.lower)
    source = np.concatenate([np.arange(height), program.terms.row[term], [height]])
    values, entry_rows = np.abs(rows.matrix.data), rows.entry_rows

    def refusal(entry: int, cause: str) -> ModelError:
        column = int(rows.matrix.indices[entry])
        if column < width:
            name = program.names.columns[column]
        else:
            parameter = program.terms.parameter[term[(column - width) % len(h)]]
            name = f"the term with {program.names.parameters[parameter]}"
        return ModelError(
            f"{program.names.rows[source[entry_rows[entry]]]} has a coefficient of size "
            f"{values[entry]:g} on {name}, {cause}. Rescale the row or change the variable's unit."
        )

    for entry in np.flatnonzero(~(values < LARGE))[:1]:
        raise refusal(entry, f"and HiGHS rejects coefficients of {LARGE:g} or more")
    for row in np.flatnonzero(~(np.abs(rows.constant) < INFINITE))[:1]:
        raise ModelError(
            f"{program.names.rows[source[row]]} has the constant {rows.constant[row]:g}, which "
            "HiGHS would take for infinite. Rescale the row."
        )
    if not len(values) or values.min() > SMALL:
        return rows

    unit = np.minimum(row_units(rows.matrix), 1.0)
    unit = np.where(unit > 2 * SMALL, unit, 1.0)[entry_rows]
    tiny = (sizes <= SMALL * unit) | (values <= SMALLEST * unit)
    tiny &= entry_rows < len(rows) - 1  # HiGHS drops no cost.
    least, greatest = h.extremes(program.lower, program.upper)
    reach = np.concatenate([np.maximum(-program.lower, program.upper), greatest, -least])
    harmless = values * reach[rows.matrix.indices] <= 10 * SMALL * unit
    for entry in np.flatnonzero(tiny & ~harmless)[:1]:
        raise refusal(entry, "so small that HiGHS would drop it, which could change the answer")
    rows.matrix.data[tiny] = 0.0
    rows.matrix.eliminate_zeros()
    return Affine(rows.matrix, rows.constant)
