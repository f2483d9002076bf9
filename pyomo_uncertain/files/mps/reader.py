"""Read an MPS file, free or fixed.

HiGHS's own reader is not used, because it names no lines and guesses silently: it takes the
one-line OBJSENSE MAXIMIZE for minimise, and passes over unknown rows and repeated entries.

The text comes in chunks, and each chunk is parsed by vectorised NumPy operations. So neither the
text nor its words are ever in memory all at once.
"""

import math
import warnings
from collections.abc import Iterable
from itertools import islice

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.files.mps.bounds import Bounds
from pyomo_uncertain.files.mps.columns import Columns
from pyomo_uncertain.files.mps.entries import read_sides
from pyomo_uncertain.files.mps.rows import Rows
from pyomo_uncertain.files.mps.sections import Line, Sections
from pyomo_uncertain.files.mps.vocabulary import Vocabulary
from pyomo_uncertain.files.nominal import Nominal
from pyomo_uncertain.files.text import FileError, FilePath, quoted, warn_of
from pyomo_uncertain.files.unused_columns import OPENING_LINES, is_from_a_tool


def read_mps(path: FilePath, chunks: Iterable[str], integer_default: str | None) -> Nominal:
    """Parse these chunks of whole lines, which must allow repeated iteration.

    `integer_default` says what an integer column without bounds is: binary or nonnegative.
    """
    faults = []
    for is_fixed in (False, True):  # Only the fixed format allows spaces in names.
        try:
            return _read(path, chunks, is_fixed, integer_default)
        except FileError as fault:
            faults.append(FileError(*fault.args))  # Its traceback would hold all that was read.
    raise max(faults, key=lambda fault: fault.line or 0)


def _read(
    path: FilePath, chunks: Iterable[str], is_fixed: bool, integer_default: str | None
) -> Nominal:
    row_names = Vocabulary()
    columns = Columns(path, row_names)
    sections = Sections(path, chunks, is_fixed, columns.add)
    rows = Rows(path, sections, row_names)
    row, column, value = columns.entries(rows, has_rhs=bool(sections.long["RHS"]))
    rhs = read_sides(path, sections.long.pop("RHS"), rows)
    ranges = read_sides(path, sections.long.pop("RANGES"), rows)
    bounds = Bounds(path, sections.long.pop("BOUNDS"), columns, integer_default)
    maximize = _is_maximized(path, sections.short["OBJSENSE"])

    # Warnings come last, so that a failed attempt in the wrong format, free or fixed, gives none.
    count = len(rows.types)
    free = rows.names[count:]
    if len(free) > 1 and not sections.short["OBJNAME"]:
        warnings.warn(
            f"{path} has {len(free)} N rows. The first, {quoted(free[0])}, is the "
            "objective, and the others constrain nothing. OBJNAME chooses another.",
            stacklevel=1,
        )
    has_unused = len(bounds.names) > bounds.used_count
    if has_unused and not is_from_a_tool("".join(islice(chunks, OPENING_LINES))):
        bounds.warn_of_typos()
    if sections.short["ENDATA"]:
        line, words = sections.short["ENDATA"][0]
        cause = f"the text from {quoted(words[0])} on stands after ENDATA, and is passed over."
        warn_of(path, line, f"{cause} If it is part of the model, move it up.")

    row_lower, row_upper = _row_sides(rows.types, rhs[:count], ranges[:count])
    kept = row <= count if len(free) > 1 else slice(None)
    return Nominal(
        columns=bounds.names,
        rows=rows.names[: count + 1],
        lower=bounds.lower,
        upper=bounds.upper,
        integer=bounds.integer,
        row_lower=row_lower,
        row_upper=row_upper,
        row=row[kept],
        column=column[kept],
        value=value[kept],
        offset=0.0 if math.isnan(rhs[count]) else 0.0 - float(rhs[count]),
        maximize=maximize,
    )


def _row_sides(types: np.ndarray, rhs: Floats, width: Floats) -> tuple[Floats, Floats]:
    side = np.nan_to_num(rhs, posinf=np.inf, neginf=-np.inf)
    reach = np.where(np.isnan(width), np.where(types == "E", 0.0, np.inf), np.abs(width))
    reaches_down = (types == "L") | ((types == "E") & (width < 0))
    with np.errstate(invalid="ignore"):
        below = np.where(reach == np.inf, -np.inf, side - reach)
        above = np.where(reach == np.inf, np.inf, side + reach)
    return np.where(reaches_down, below, side), np.where(reaches_down, side, above)


def _is_maximized(path: FilePath, lines: list[Line]) -> bool:
    senses = set()
    for line, words in lines:
        word = " ".join(words).upper().replace("ISE", "IZE")
        senses.add(word[:3])
        if word not in ("MAX", "MAXIMIZE", "MIN", "MINIMIZE") or len(senses) > 1:
            cause = f"the sense {quoted(word)} is unclear. Give MAX or MIN once."
            raise FileError(path, line, cause)
    return senses == {"MAX"}
