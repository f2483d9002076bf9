"""The sizes of a program's numbers, from which its units are chosen."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain.program.affine import ROUNDING

if TYPE_CHECKING:
    from pyomo_uncertain.program.program import Program


@dataclass(frozen=True)
class Sizes:
    """Absolute values, with each ξ as large as it can well be. The cost is the last row.

    Entry k has the size `size[k]` at (`row[k]`, `column[k]`). `constant[k]` is a side or a constant
    of the row `constant_row[k]`. None of these is zero. `bounds` has the lower bounds in its first
    line, and the upper ones in its second.
    """

    row: Ints
    column: Ints
    size: Floats
    constant_row: Ints
    constant: Floats
    bounds: Floats
    integer: Bools
    height: int

    @property
    def marks(self) -> Floats:
        """The constants and the bounds that are neither zero nor infinite."""
        bounds = self.bounds[(self.bounds > 0) & (self.bounds < np.inf)]
        return np.concatenate([self.constant, bounds])


def sizes_of(program: Program) -> Sizes:
    """The sizes of a program's entries, constants and bounds."""
    b, terms, g = program.b, program.terms, program.terms.g
    xi, height = terms.xi_sizes, len(b)
    row = np.concatenate([b.entry_rows, terms.row[g.entry_rows]])
    column = np.concatenate([b.matrix.indices, g.matrix.indices]).astype(np.int64)
    size = np.abs(np.concatenate([b.matrix.data, xi[g.entry_rows] * g.matrix.data]))

    sides = np.abs(np.array([program.row_lower, program.row_upper]) - b.constant[:-1])
    sides[sides < ROUNDING * np.abs(b.constant[:-1])] = 0.0
    constant = np.concatenate([*sides, xi * np.abs(g.constant)])
    owner = np.concatenate([np.arange(height - 1), np.arange(height - 1), terms.row])
    is_mark, is_entry = (constant > 0) & (constant < np.inf) & (owner < height - 1), size > 0
    return Sizes(
        row=row[is_entry],
        column=column[is_entry],
        size=size[is_entry],
        constant_row=owner[is_mark],
        constant=constant[is_mark],
        bounds=np.abs([program.lower, program.upper]),
        integer=program.integer,
        height=height,
    )
