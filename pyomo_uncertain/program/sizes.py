"""The sizes of a program's numbers, from which its units are chosen."""

from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain.arrays.affine import ROUNDING, Affine
from pyomo_uncertain.program.layout import Layout
from pyomo_uncertain.program.terms import SlopedTerms, Terms


@dataclass(frozen=True)
class Sizes:
    """Absolute values, with each ξ as large as it can well be.

    Entry k has the size `size[k]` at function `row[k]` and `column[k]`. `constant[k]` is a side or
    a constant of the constraint `constant_row[k]`. None of these is zero. `bounds` has the lower
    bounds in its first line, and the upper ones in its second.
    """

    row: Ints
    column: Ints
    size: Floats
    constant_row: Ints
    constant: Floats
    bounds: Floats
    integer: Bools
    layout: Layout

    @property
    def marks(self) -> Floats:
        """The constants and the bounds that are neither zero nor infinite."""
        bounds = self.bounds[(self.bounds > 0) & (self.bounds < np.inf)]
        return np.concatenate([self.constant, bounds])


def sizes_of(
    layout: Layout,
    b: Affine,
    terms: Terms | SlopedTerms,
    sides: tuple[Floats, Floats],
    bounds: tuple[Floats, Floats],
    integer: Bools,
) -> Sizes:
    """The sizes of a program's entries, constants and bounds."""
    g, xi = terms.g, terms.xi_sizes
    row, column, size = b.entry_rows, b.matrix.indices, np.abs(b.matrix.data)
    if len(g):
        row = np.concatenate([row, terms.row[g.entry_rows]])
        column = np.concatenate([column, g.matrix.indices])
        size = np.concatenate([size, np.abs(xi[g.entry_rows] * g.matrix.data)])
    if not (is_entry := size > 0).all():
        row, column, size = row[is_entry], column[is_entry], size[is_entry]

    certain, each = b.constant[layout.constraints], np.arange(layout.constraint_count)
    net_sides = np.abs(np.array(sides) - certain)
    net_sides[net_sides < ROUNDING * np.abs(certain)] = 0.0
    constant = np.concatenate([*net_sides, xi * np.abs(g.constant)])
    owner = np.concatenate([each, each, terms.row])
    is_mark = (constant > 0) & (constant < np.inf) & (owner != layout.objective)
    return Sizes(
        row=row,
        column=column.astype(np.int64, copy=False),
        size=size,
        constant_row=owner[is_mark],
        constant=constant[is_mark],
        bounds=np.abs(bounds),
        integer=integer,
        layout=layout,
    )
