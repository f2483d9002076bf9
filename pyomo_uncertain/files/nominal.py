"""The nominal model: the LP or MILP in a file, before any of its numbers is made uncertain."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyomo_uncertain._arrays import Bools, Floats, Ints

# Row or column indices. They may have only 32 bits, so a product of them can overflow.
Indices = NDArray[np.int32 | np.int64]


@dataclass(frozen=True)
class Nominal:
    """The matrix is in coordinate form (row, column, value), with the objective as the last row.

    No two entries have the same row and column.
    """

    columns: list[str]
    rows: list[str]
    lower: Floats
    upper: Floats
    integer: Bools
    row_lower: Floats
    row_upper: Floats
    row: Indices
    column: Indices
    value: Floats
    offset: float
    maximize: bool


def entry_order(row: Indices, column: Indices) -> Ints:
    """The stable order of entries by row, and then by column.

    This is a radix sort on 16-bit digits, which NumPy sorts in linear time.
    """
    digits = [
        (indices >> shift).astype(np.uint16)
        for indices in (column, row)
        for shift in range(0, max(int(indices.max(initial=0)).bit_length(), 1), 16)
    ]
    return np.asarray(np.lexsort(digits))


def unused_name(wanted: str, taken: set[str]) -> str:
    """Return `wanted`, with a number appended if it is in `taken`, and add the result there."""
    name, count = wanted, 1
    while name in taken:
        count += 1
        name = f"{wanted}_{count}"
    taken.add(name)
    return name
