"""A model as a file gives it, before anything in it is made uncertain."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyomo_uncertain._arrays import Bools, Floats, Ints

# Places of rows or columns. They may have only 32 bits, so a product of them can overflow.
Places = NDArray[np.int32 | np.int64]


@dataclass(frozen=True)
class Nominal:
    """The entries (row, column, value) include the objective's, which is the last of `rows`.

    No two of them have the same row and column.
    """

    columns: list[str]
    rows: list[str]
    lower: Floats
    upper: Floats
    integer: Bools
    row_lower: Floats
    row_upper: Floats
    row: Places
    column: Places
    value: Floats
    offset: float
    maximize: bool


def entry_order(row: Places, column: Places) -> Ints:
    """The stable order of entries by row, and then by column.

    It sorts by 16 bits at a time, since NumPy does that in linear time.
    """
    digits = [
        (places >> shift).astype(np.uint16)
        for places in (column, row)
        for shift in range(0, max(int(places.max(initial=0)).bit_length(), 1), 16)
    ]
    return np.asarray(np.lexsort(digits))


def unused_name(wanted: str, taken: set[str]) -> str:
    """The name, with a number if it is taken already. It is taken from now on."""
    name, count = wanted, 1
    while name in taken:
        count += 1
        name = f"{wanted}_{count}"
    taken.add(name)
    return name
