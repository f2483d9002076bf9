"""Write a file in CPLEX's LP format.

Numbers keep all their digits, and no default is relied on where solvers differ about it.
"""

import math
import re
from collections.abc import Iterator

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.files.named_program import COST, NamedProgram, digits, shortened

_RELATIONS = {"E": "=", "G": ">=", "L": "<="}
# What some reader takes for a number or a heading.
_LP_WORDS = re.compile(
    r"[0-9.,;%(].*|(inf|nan).*|(min|max)(imi[sz]e|imum)?|st\.?|s\.t\.|subject|such|bounds?|free"
    r"|gen(erals?)?|int(eger)?s?|bin(ary|aries)?|semis?|sos[12]?|end"
    r"|lazy|user|pwlobj|gencons|g\.c\.|scenario",
    re.IGNORECASE,
)


def lp_lines(named: NamedProgram) -> Iterator[str]:
    """CPLEX's LP format. A ranged row becomes two rows, `name` and `name_lower`."""
    lp, sense = named.lp, named.sense
    rows = list(named.written_rows(lambda lower, upper: False))

    def terms(columns: np.ndarray, values: Floats) -> Iterator[str]:
        words = [
            f"{_signed(value)} {named.columns[column]}"
            for column, value in zip(columns, values, strict=True)
        ]
        words = words or [f"0 {named.columns[0]}"]
        for start in range(0, len(words), 4):  # Some readers limit the length of a line.
            yield "    " + " ".join(words[start : start + 4])

    def squares(row: int, factor: float, ending: str) -> Iterator[str]:
        if row in named.squares:
            yield "    + ["
            for column, weight in named.squares[row]:
                yield f"    {_signed(factor * weight)} {named.columns[column]} ^2"
            yield f"    ]{ending}"

    yield from ("Minimize" if sense > 0 else "Maximize", f" {named.objective}:")
    written = lp.matrix.take([row.position for row in rows])
    is_in_rows = np.isin(np.arange(len(lp.cost)), written.indices)
    listed = np.flatnonzero((lp.cost != 0) | ~is_in_rows)
    yield from terms(listed, sense * lp.cost[listed])
    yield from squares(COST, 2 * sense, " / 2")
    yield "Subject To"
    for row in rows:
        entries = slice(*lp.matrix.indptr[row.position : row.position + 2])
        yield f" {row.name}:"
        yield from terms(lp.matrix.indices[entries], row.sign * lp.matrix.data[entries])
        yield from squares(row.position, row.sign, "")
        yield f"    {_RELATIONS[row.kind]} {digits(row.side)}"
    yield "Bounds"
    for name, lower, upper in zip(named.columns, lp.lower, lp.upper, strict=True):
        if (lower, upper) != (0, math.inf):
            yield f" {digits(lower)} <= {name} <= {'+inf' if upper == math.inf else digits(upper)}"
    if lp.integer.any():
        yield "General"
    yield from (f" {named.columns[column]}" for column in np.flatnonzero(lp.integer))
    yield "End"


def legal_in_lp(name: str) -> str:
    """The name, without what the format forbids or would take for a keyword or a number."""
    name = re.sub(r"[^\w!\"#$%&(),.;?@{}~]", "_", name.replace("[", "(").replace("]", ")"))
    name = shortened(name)
    if not name[-1].isascii():  # CBC would drop such letters from the end of a line.
        name += "_"
    if name.count("(") != name.count(")") or name.find(")") < name.find("("):
        name = re.sub("[()]", "_", name)
    return f"_{name}" if _LP_WORDS.fullmatch(name) else name


def _signed(value: float) -> str:
    return f"{'-' if value < 0 else '+'} {digits(abs(value))}"
