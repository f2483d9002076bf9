"""Write an MPS file.

Numbers keep all their digits, and no default is relied on where solvers differ about it.
"""

import math
import re
from collections.abc import Iterator

from pyomo_uncertain.files.named_program import COST, Named, digits
from pyomo_uncertain.files.nominal import unused_name

_MPS_WORDS = ("NAME", "OBJSENSE", "QSECTION", "QCMATRIX", "CSECTION", "RHS", "'MARKER'")


def mps_lines(named: Named) -> Iterator[str]:
    """Free MPS. Every integer has both bounds written out."""
    lp, sense, sides = named.lp, named.sense, list(named.sides())
    yield "NAME crisp"
    if sense < 0:
        yield from ("OBJSENSE", "    MAX")
    yield from ("ROWS", f" N  {named.objective}")
    for row, _, lower, upper in sides:
        yield f" {'E' if lower == upper else 'G' if upper == math.inf else 'L'}  {named.rows[row]}"
    yield "COLUMNS"
    signs, matrix = {row: sign for row, sign, _, _ in sides}, lp.matrix.tocsc()
    for column, name in enumerate(named.columns):
        entries = slice(*matrix.indptr[column : column + 2])
        if lp.integer[column]:
            yield "    MARKER  'MARKER'  'INTORG'"
        yield f"    {name}  {named.objective}  {digits(sense * lp.cost[column])}"
        for row, value in zip(matrix.indices[entries].tolist(), matrix.data[entries], strict=True):
            if row in signs:
                yield f"    {name}  {named.rows[row]}  {digits(signs[row] * value)}"
        if lp.integer[column]:
            yield "    MARKER  'MARKER'  'INTEND'"
    # Readers tell a set's name from a row's or a column's by looking it up.
    taken = {*named.rows, *named.columns, named.objective}
    rhs, ranges, bounds = (unused_name(name, taken) for name in ("RHS", "RNG", "BND"))
    yield "RHS"
    if lp.offset:
        yield f"    {rhs}  {named.objective}  {digits(-sense * lp.offset)}"
    for row, _, lower, upper in sides:
        yield f"    {rhs}  {named.rows[row]}  {digits(lower if upper == math.inf else upper)}"
    yield "RANGES"
    for row, _, lower, upper in sides:
        if 0 < upper - lower < math.inf:
            yield f"    {ranges}  {named.rows[row]}  {digits(upper - lower)}"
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
                else f" LO {bounds}  {name}  {digits(lower)}"
            )
            yield (
                f" PL {bounds}  {name}"
                if upper == math.inf
                else f" UP {bounds}  {name}  {digits(upper)}"
            )
    for row in sorted(named.squares.keys() & {COST, *signs}):
        yield "QUADOBJ" if row == COST else f"QCMATRIX  {named.rows[row]}"
        for column, weight in named.squares[row]:
            name, factor = named.columns[column], 2 * sense if row == COST else signs[row]
            yield f"    {name}  {name}  {digits(factor * weight)}"
    yield "ENDATA"


def legal_in_mps(name: str) -> str:
    """The name, without what the format forbids or would take for a keyword."""
    name = re.sub(r"\s", "_", name)[:240]
    return f"_{name}" if name[0] in "*$" or name.upper() in _MPS_WORDS else name
