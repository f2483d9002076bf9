"""A model as a file gives it, before anything in it is made uncertain."""

from dataclasses import dataclass

from pyomo_uncertain._arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Nominal:
    """The entries (row, column, value) include the objective's, which is the last of `rows`."""

    columns: list[str]
    rows: list[str]
    lower: Floats
    upper: Floats
    integer: Bools
    row_lower: Floats
    row_upper: Floats
    row: Ints
    column: Ints
    value: Floats
    offset: float
    maximize: bool


def unused_name(wanted: str, taken: set[str]) -> str:
    """The name, with a number if it is taken already. It is taken from now on."""
    name, count = wanted, 1
    while name in taken:
        count += 1
        name = f"{wanted}_{count}"
    taken.add(name)
    return name
