"""The lines of an MPS file and of an LP file.

Numbers keep all their digits, and no default is relied on where solvers differ about it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.files.nominal import unused_name
from pyomo_uncertain.program.linear import LinearProgram


@dataclass(frozen=True)
class Named:
    """A crisp program with legal names. `signs` is the `row_sign` of the program behind it."""

    lp: LinearProgram
    columns: list[str]
    rows: list[str]
    objective: str
    signs: Floats

    def sides(self) -> Iterator[tuple[int, float, float, float]]:
        """(row, sign, lower, upper) for each row that has a side."""
        signs = np.ones(len(self.rows))
        signs[: len(self.signs) - 1] = self.signs[:-1]
        for row, sign in enumerate(signs.tolist()):
            ends = sign * self.lp.row_lower[row], sign * self.lp.row_upper[row]
            if not np.isinf(ends).all():
                yield row, sign, *(ends if sign > 0 else ends[::-1])


def mps_lines(named: Named) -> Iterator[str]:
    """Free MPS. Every integer has both bounds written out."""
    lp, sense, sides = named.lp, named.signs[-1], list(named.sides())
    yield "NAME crisp"
    yield from ("OBJSENSE", "    MAX") if sense < 0 else ()
    yield from ("ROWS", f" N  {named.objective}")
    for row, _, lower, upper in sides:
        yield f" {'E' if lower == upper else 'G' if upper == math.inf else 'L'}  {named.rows[row]}"
    yield "COLUMNS"
    signs, matrix = {row: sign for row, sign, _, _ in sides}, lp.matrix.tocsc()
    for column, name in enumerate(named.columns):
        entries = slice(*matrix.indptr[column : column + 2])
        yield from ["    MARKER  'MARKER'  'INTORG'"] if lp.integer[column] else ()
        yield f"    {name}  {named.objective}  {_number(sense * lp.cost[column])}"
        for row, value in zip(matrix.indices[entries].tolist(), matrix.data[entries], strict=True):
            if row in signs:
                yield f"    {name}  {named.rows[row]}  {_number(signs[row] * value)}"
        yield from ["    MARKER  'MARKER'  'INTEND'"] if lp.integer[column] else ()
    # Readers tell a set's name from a row's or a column's by looking it up.
    taken = {*named.rows, *named.columns, named.objective}
    rhs, ranges, bounds = (unused_name(name, taken) for name in ("RHS", "RNG", "BND"))
    yield "RHS"
    yield from [f"    {rhs}  {named.objective}  {_number(-sense * lp.offset)}"] if lp.offset else ()
    for row, _, lower, upper in sides:
        yield f"    {rhs}  {named.rows[row]}  {_number(lower if upper == math.inf else upper)}"
    yield "RANGES"
    for row, _, lower, upper in sides:
        if 0 < upper - lower < math.inf:
            yield f"    {ranges}  {named.rows[row]}  {_number(upper - lower)}"
    yield "BOUNDS"
    for name, lower, upper, is_whole in zip(
        named.columns, lp.lower, lp.upper, lp.integer, strict=True
    ):
        if (lower, upper) == (-math.inf, math.inf):
            yield f" FR {bounds}  {name}"
        elif is_whole or (lower, upper) != (0, math.inf):
            yield (
                f" MI {bounds}  {name}"
                if lower == -math.inf
                else f" LO {bounds}  {name}  {_number(lower)}"
            )
            yield (
                f" PL {bounds}  {name}"
                if upper == math.inf
                else f" UP {bounds}  {name}  {_number(upper)}"
            )
    yield "ENDATA"


def lp_lines(named: Named) -> Iterator[str]:
    """CPLEX's LP format. A ranged row becomes two rows, with `_lower` after one's name."""
    lp, sense, taken = named.lp, named.signs[-1], {*named.rows, named.objective}

    def terms(columns: np.ndarray, values: Floats) -> Iterator[str]:
        words = [
            f"{_signed(value)} {named.columns[column]}"
            for column, value in zip(columns, values, strict=True)
        ]
        words = words or [f"0 {name}" for name in named.columns[:1]]
        for start in range(0, len(words), 4):
            yield "    " + " ".join(words[start : start + 4])

    yield from ("Minimize" if sense > 0 else "Maximize", f" {named.objective}:")
    is_in_rows = np.isin(
        np.arange(len(lp.cost)), lp.matrix[[side[0] for side in named.sides()]].indices
    )
    listed = np.flatnonzero((lp.cost != 0) | ~is_in_rows)
    yield from terms(listed, sense * lp.cost[listed])
    yield from [f"    {_signed(sense * lp.offset)}"] if lp.offset else ()
    yield "Subject To"
    for row, sign, lower, upper in named.sides():
        entries, name = slice(*lp.matrix.indptr[row : row + 2]), named.rows[row]
        ends = [("=", upper)] if lower == upper else [("<=", upper), (">=", lower)]
        for place, (relation, side) in enumerate(end for end in ends if math.isfinite(end[1])):
            yield f" {unused_name(f'{name}_lower', taken) if place else name}:"
            yield from terms(lp.matrix.indices[entries], sign * lp.matrix.data[entries])
            yield f"    {relation} {_number(side)}"
    yield "Bounds"
    for name, lower, upper in zip(named.columns, lp.lower, lp.upper, strict=True):
        if (lower, upper) != (0, math.inf):
            yield f" {_number(lower)} <= {name} <= {'+' * int(upper == math.inf)}{_number(upper)}"
    yield from ["General"] if lp.integer.any() else ()
    yield from (f" {named.columns[column]}" for column in np.flatnonzero(lp.integer))
    yield "End"


def _number(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


def _signed(value: float) -> str:
    return f"{'-' if value < 0 else '+'} {_number(abs(value))}"
