"""Write an MPS file.

Numbers keep all their digits, and no default is relied on where solvers differ about it.
"""

import math
import re
from collections.abc import Iterator

from pyomo_uncertain.files.named_program import COST, NamedProgram, Row, digits, shortened
from pyomo_uncertain.files.nominal import unused_name

# What some reader takes for a comment, a marker, a number's sign or a heading.
_MISREAD = re.compile(
    r"[*$'].*|[+-]|(?i:NAME|OBJSENSE|QSECTION|QCMATRIX|CSECTION|RHS)|ROWS|COLUMNS|BOUNDS|ENDATA"
)


def mps_lines(named: NamedProgram) -> Iterator[str]:
    """Free MPS. Every integer has both bounds written out."""
    rows = list(named.written_rows(_is_range))
    # Readers tell a set's name from a row's or a column's by looking it up.
    taken = {*(row.name for row in rows), *named.columns, named.objective}
    rhs, ranges, bounds = (unused_name(name, taken) for name in ("RHS", "RNG", "BND"))
    yield "NAME crisp FREE"  # Without FREE, CBC takes a line with short names for the fixed format.
    if named.sense < 0:
        yield from ("OBJSENSE", "    MAX")
    yield from ("ROWS", f" N  {named.objective}")
    yield from (f" {row.kind}  {row.name}" for row in rows)
    yield "COLUMNS"
    yield from _column_lines(named, rows)
    yield "RHS"
    yield from (f"    {rhs}  {row.name}  {digits(row.side)}" for row in rows)
    if ranged := [row for row in rows if 0 < row.upper - row.lower < math.inf]:
        yield "RANGES"
        yield from (f"    {ranges}  {row.name}  {digits(row.upper - row.lower)}" for row in ranged)
    yield "BOUNDS"
    yield from _bound_lines(named, bounds)
    yield from _square_lines(named, rows)
    yield "ENDATA"


def legal_in_mps(name: str) -> str:
    """The name, without what the format forbids or would take for a keyword."""
    name = shortened(re.sub(r"[\s\x00-\x1f\x7f]", "_", name))
    return f"_{name}" if _MISREAD.fullmatch(name) else name


def _is_range(lower: float, upper: float) -> bool:
    """Whether upper - width gives a reader the lower side, with at most 4 of 16 digits lost."""
    return lower < upper and math.isclose(upper - (upper - lower), lower, rel_tol=1e-12)


def _column_lines(named: NamedProgram, rows: list[Row]) -> Iterator[str]:
    lp = named.lp
    matrix = lp.matrix.take([row.position for row in rows]).transposed()
    for column, name in enumerate(named.columns):
        entries = slice(*matrix.indptr[column : column + 2])
        if lp.integer[column]:
            yield "    MARKER  'MARKER'  'INTORG'"
        yield f"    {name}  {named.objective}  {digits(named.sense * lp.cost[column])}"
        for at, value in zip(matrix.indices[entries].tolist(), matrix.data[entries], strict=True):
            yield f"    {name}  {rows[at].name}  {digits(rows[at].sign * value)}"
        if lp.integer[column]:
            yield "    MARKER  'MARKER'  'INTEND'"


def _bound_lines(named: NamedProgram, bounds: str) -> Iterator[str]:
    """MI and PL come first, because some readers let them set the other bound to 0."""
    lp = named.lp
    for name, lower, upper, is_integer in zip(
        named.columns, lp.lower, lp.upper, lp.integer, strict=True
    ):
        if (lower, upper) == (-math.inf, math.inf):
            yield f" FR {bounds}  {name}"
        elif is_integer or (lower, upper) != (0, math.inf):
            if upper == math.inf:
                yield f" PL {bounds}  {name}"
            if lower == -math.inf:
                yield f" MI {bounds}  {name}"
            else:
                yield f" LO {bounds}  {name}  {digits(lower)}"
            if upper < math.inf:
                yield f" UP {bounds}  {name}  {digits(upper)}"


def _square_lines(named: NamedProgram, rows: list[Row]) -> Iterator[str]:
    sections = [("QUADOBJ", COST, 2 * named.sense)]
    sections += [(f"QCMATRIX  {row.name}", row.position, row.sign) for row in rows]
    for heading, position, factor in sections:
        if position not in named.squares:
            continue
        yield heading
        for column, weight in named.squares[position]:
            name = named.columns[column]
            yield f"    {name}  {name}  {digits(factor * weight)}"
