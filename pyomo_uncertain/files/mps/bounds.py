"""The BOUNDS section of an MPS file. Where solvers differ on a default, it is refused."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyomo_uncertain.files.mps.sections import Line, number
from pyomo_uncertain.files.text import FileError, FilePath, quoted, suggestion
from pyomo_uncertain.files.unused_columns import warn_of_slips

INTEGER_DEFAULTS = {"binary": 1.0, "nonnegative": math.inf}
# The sides (0 lower, 1 upper) that each type sets, and to what. None is the line's own value.
_TYPES: dict[str, tuple[tuple[int, float | None], ...]] = {
    "LO": ((0, None),),
    "UP": ((1, None),),
    "FX": ((0, None), (1, None)),
    "LI": ((0, None),),
    "UI": ((1, None),),
    "FR": ((0, -math.inf), (1, math.inf)),
    "MI": ((0, -math.inf),),
    "PL": ((1, math.inf),),
    "BV": ((0, 0.0), (1, 1.0)),
}


class _Bound(NamedTuple):
    """One line of the section. `sets` holds the name of its set, if it gives one."""

    line: int
    kind: str
    sets: list[str]
    name: str
    value: float


class Bounds:
    """`marked` holds the first line of each column that stands between integer markers.

    A column that stands only under BOUNDS is added to `columns`.
    """

    def __init__(self, path: FilePath, columns: dict[str, int], marked: dict[int, int]) -> None:
        self._path, self._columns, self._marked = path, columns, marked
        self._whole = list(marked)
        self._used_count = len(columns)
        self._declared: dict[str, int] = {}  # The first line that bounds each column.
        # For each side, by column: the value, its line and its type.
        self._given: tuple[dict[int, tuple[float, int, str]], ...] = ({}, {})

    def read(
        self, lines: list[Line], one_set: Callable[[list[Line]], None], integer_default: str | None
    ) -> None:
        """Read the section's lines, and then apply the defaults."""
        parsed = [self._parsed(line, words) for line, words in lines]
        one_set([(bound.line, bound.sets) for bound in parsed])
        for bound in parsed:
            self._apply(bound)
        count = len(self._columns)
        self.lower, self.upper = np.zeros(count), np.full(count, np.inf)
        self.integer = np.isin(np.arange(count), self._whole)
        for bounds, given in zip((self.lower, self.upper), self._given, strict=True):
            bounds[list(given)] = [value for value, _, _ in given.values()]
        names, (lowers, uppers) = list(self._columns), self._given
        for column in np.flatnonzero(self.upper < 0).tolist():
            if column not in lowers:
                raise FileError(
                    self._path,
                    uppers[column][1],
                    f"{quoted(names[column])} has a negative upper bound and no lower one, which "
                    "some solvers take as 0 and others as minus infinity. Add an MI or LO line.",
                )
        for column, line in self._marked.items():
            if column in lowers or column in uppers:
                continue
            if integer_default is None:
                raise FileError(
                    self._path,
                    line,
                    f"the integer {quoted(names[column])} has no bounds, which some solvers take "
                    "as binary and others as 0 to infinity. Add a BV, UP or PL line, or pass "
                    "--integer-default binary or nonnegative (in Python, integer_default=).",
                )
            self.upper[column] = INTEGER_DEFAULTS[integer_default]

    def warn_of_slips(self) -> None:
        """Warn of the columns in no row that look like misspellings."""
        names = list(self._columns)
        unused = {name: self._declared[name] for name in names[self._used_count :]}
        warn_of_slips(self._path, unused, names[: self._used_count], self._declared)

    def _parsed(self, line: int, words: list[str]) -> _Bound:
        kind = words[0].upper()
        if kind in ("SC", "SI"):
            raise FileError(
                self._path,
                line,
                f"{kind!r} makes a variable semi-continuous, which is not linear. Give it a binary "
                "z, and the rows lower·z <= x <= upper·z.",
            )
        if kind not in _TYPES:
            known = ", ".join(_TYPES)
            raise FileError(
                self._path, line, f"the bound type {quoted(kind)} is not one of {known}."
            )
        needs_value = _TYPES[kind][0][1] is None
        has_value = needs_value or len(words) == 4
        if not 2 <= len(words) - has_value <= 3:
            raise FileError(
                self._path, line, "a bound is a type, a set's name, a column and a value."
            )
        *sets, name = words[1 : len(words) - has_value]
        # Without a set's name before it, an unknown name may be the set's, or a value.
        if name not in self._columns and (not sets or sets[0] in self._columns):
            if needs_value and words[-1] in self._columns:
                raise FileError(self._path, line, f"the bound of {quoted(words[-1])} has no value.")
            remedy = suggestion(name, self._columns, "Give it an entry under COLUMNS.")
            raise FileError(self._path, line, f"the column {quoted(name)} is unknown. {remedy}")
        value = number(words[-1], self._path, line) if has_value else 0.0
        return _Bound(line, kind, sets, name, value)

    def _apply(self, bound: _Bound) -> None:
        line, kind, _, name, value = bound
        column = self._columns.setdefault(name, len(self._columns))
        self._declared.setdefault(name, line)
        for side, effect in _TYPES[kind]:
            given, new = self._given[side], value if effect is None else effect
            old = given.get(column)
            if old and (old[2] == kind or (old[0] != new and old[2] != "FR")):
                cause = f"this bound of {quoted(name)} repeats line {old[1]}. Keep one of them."
                raise FileError(self._path, line, cause)
            given[column] = new, line, kind
        if kind in ("LI", "UI", "BV"):
            self._whole.append(column)
