"""Keep a crisp model's numbers within the range that solvers take."""

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.arrays.linear_program import LARGE, LinearProgram
from pyomo_uncertain.program.standard_form import INFINITE
from pyomo_uncertain.reductions.crisp import CrispForm

# By default, HiGHS and other solvers drop the matrix entries up to this size.
SMALL = 1e-9


class TooLargeError(ModelError):
    """A number that solvers would take for infinite."""


def require_finite(form: CrispForm) -> None:
    """Refuse a scaled form in which a number is still so large that it counts as infinite."""
    functions = form.functions
    is_unfit = ~(np.abs(functions.constant) * form.program.scales.functions < INFINITE)
    is_unfit[functions.entry_rows[~(np.abs(functions.matrix.data) < LARGE)]] = True
    if is_unfit.any():
        raise TooLargeError(
            f"{form.program.names.rows[int(is_unfit.argmax())]} has a number that HiGHS would "
            "take for infinite: a constant of 1e20 or more, or a coefficient so much larger than "
            "the others that no choice of units suits both. Correct the data."
        )


def row_factors(lp: LinearProgram) -> Floats:
    """What to multiply each row by, so that another solver neither drops nor rejects an entry.

    It is 1 for a row that fits as it is, and otherwise a power of ten.
    """
    matrix, height = lp.matrix, lp.matrix.shape[0]
    sizes, row = np.abs(matrix.data), matrix.rows
    least, greatest = np.full(height, np.inf), np.zeros(height)
    np.maximum.at(greatest, row, sizes)
    reach = sizes * np.maximum(-lp.lower, lp.upper)[matrix.indices]
    matters = reach > 10 * SMALL * np.minimum(greatest, 1.0)[row]  # Others may be dropped safely.
    np.minimum.at(least, row[matters], sizes[matters])
    unfit = (least <= SMALL) | (greatest >= LARGE)
    factors = np.ones(height)
    middle = np.sqrt(np.minimum(least, greatest)[unfit] * greatest[unfit])
    factors[unfit] = 10.0 ** -np.round(np.log10(middle))
    sides = np.abs([lp.row_lower, lp.row_upper])
    largest_side = sides.max(axis=0, initial=1.0, where=sides < np.inf)
    # Sides stay within 1e18, well below the 1e20 that solvers take for infinite.
    return np.where(unfit, np.minimum(factors, 10.0 ** (18 - np.ceil(np.log10(largest_side)))), 1.0)
