"""Read an MPS file, free or fixed.

HiGHS's own reader is not used, because it names no lines and guesses silently: it takes the
one-line OBJSENSE MAXIMIZE for minimise, and passes over unknown rows and repeated entries.
"""

import math
import warnings
from collections.abc import Callable, Iterable

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.files.mps.bounds import Bounds
from pyomo_uncertain.files.mps.sections import Line, number, sections_of
from pyomo_uncertain.files.nominal import Nominal
from pyomo_uncertain.files.text import FileError, FilePath, quoted, suggestion, warn_of
from pyomo_uncertain.files.unused_columns import is_from_a_tool


def read_mps(path: FilePath, text: str, integer_default: str | None) -> Nominal:
    """`integer_default` says what an integer column without bounds is: binary or nonnegative."""
    try:
        return _Reader(path, text, fixed=False).read(integer_default)
    except FileError as as_free:
        try:  # Only the fixed format allows spaces in names.
            return _Reader(path, text, fixed=True).read(integer_default)
        except FileError as as_fixed:
            raise max(as_free, as_fixed, key=lambda error: error.line or 0) from None


class _Reader:
    def __init__(self, path: FilePath, text: str, fixed: bool) -> None:
        self._path, self._sections = path, sections_of(path, text, fixed)
        self._is_from_a_tool = is_from_a_tool(text)
        self._columns: dict[str, int] = {}
        self._marked: dict[int, int] = {}  # The line of each column between integer markers.

    def read(self, integer_default: str | None) -> Nominal:
        names, kinds = self._read_rows()
        row, column, value = self._read_columns()
        count = len(names) - 1
        rhs, ranges = self._read_sides("RHS"), self._read_sides("RANGES")
        bounds = Bounds(self._path, self._columns, self._marked)
        bounds.read(self._sections["BOUNDS"], self._one_set, integer_default)

        side, width = np.nan_to_num(rhs[:count], posinf=np.inf, neginf=-np.inf), ranges[:count]
        reach = np.where(np.isnan(width), np.where(kinds == "E", 0.0, np.inf), np.abs(width))
        reaches_down = (kinds == "L") | ((kinds == "E") & (width < 0))
        with np.errstate(invalid="ignore"):
            below = np.where(reach == np.inf, -np.inf, side - reach)
            above = np.where(reach == np.inf, np.inf, side + reach)
        kept, maximize = row <= count, self._is_maximized()
        self._warn(names[-1], len(self._rows) - count, bounds)
        return Nominal(
            columns=list(self._columns),
            rows=names,
            lower=bounds.lower,
            upper=bounds.upper,
            integer=bounds.integer,
            row_lower=np.where(reaches_down, below, side),
            row_upper=np.where(reaches_down, side, above),
            row=row[kept],
            column=column[kept],
            value=value[kept],
            offset=0.0 if math.isnan(rhs[count]) else 0.0 - float(rhs[count]),
            maximize=maximize,
        )

    def _warn(self, objective: str, free_count: int, bounds: Bounds) -> None:
        """This comes last, so that a reading in the wrong one of the two formats says nothing."""
        if free_count > 1 and not self._sections["OBJNAME"]:
            warnings.warn(
                f"{self._path} has {free_count} N rows. The first, {quoted(objective)}, is the "
                "objective, and the others constrain nothing. OBJNAME chooses another.",
                stacklevel=2,
            )
        if not self._is_from_a_tool:
            bounds.warn_of_slips()
        if self._sections["ENDATA"]:
            line, words = self._sections["ENDATA"][0]
            cause = f"the text from {quoted(words[0])} on stands after ENDATA, and is passed over."
            warn_of(self._path, line, f"{cause} If it is part of the model, move it up.")

    def _read_rows(self) -> tuple[list[str], np.ndarray]:
        """The names, with the objective last, and the types. Other N rows come after those."""
        kinds: dict[str, str] = {}
        for line, words in self._sections["ROWS"]:
            if len(words) != 2 or words[0].upper() not in ("N", "L", "G", "E"):
                raise self._fault(line, "a row is a type (N, L, G or E) and a name.")
            if words[1] in kinds:
                raise self._fault(line, f"the row {quoted(words[1])} is repeated. Rename one.")
            kinds[words[1]] = words[0].upper()
        names = [name for name, kind in kinds.items() if kind != "N"]
        free = [name for name, kind in kinds.items() if kind == "N"]
        for line, words in self._sections["OBJNAME"]:
            if words[0] not in free:
                raise self._unknown(line, words[0], free)
            free.sort(key=words[0].__ne__)
        if not free:
            raise FileError(self._path, None, "there is no objective. Add an N row under ROWS.")
        self._rows = {name: place for place, name in enumerate(names + free)}
        return [*names, free[0]], np.array([kinds[name] for name in names], dtype=str)

    def _read_columns(self) -> tuple[Ints, Ints, Floats]:
        columns, is_marked = self._columns, False
        pairs: list[str] = []
        owners: list[int] = []
        for line, words in self._sections["COLUMNS"]:
            count = len(words)
            if count == 3 and words[2][-1] in "'\"GDgd" and "MARKER" in words[1].upper():
                marker = words[2].strip("'\"").upper()
                if marker != ("INTEND" if is_marked else "INTORG"):
                    raise self._fault(line, "markers come as 'INTORG' and then 'INTEND'.")
                is_marked = not is_marked
                continue
            if count not in (3, 5):
                raise self._fault(
                    line, "give a column, then one or two pairs of a row and a value."
                )
            column = columns.setdefault(words[0], len(columns))
            if is_marked:
                self._marked.setdefault(column, line)
            pairs += words[1:]
            owners += (column, line) if count == 3 else (column, line, column, line)
        column_of, lines = np.array(owners, dtype=np.int64).reshape(-1, 2).T
        row, value = self._resolve(pairs, lines)
        if np.isinf(value).any():
            line = lines[np.isinf(value).argmax()]
            raise self._fault(line, "a coefficient is infinite. Give a finite number.")
        if "RHS" in columns and not self._sections["RHS"]:
            line = lines[np.argmax(column_of == columns["RHS"])]
            raise self._fault(line, "RHS stands among the columns. Put the heading RHS above it.")
        names = list(columns)
        self._refuse_repeats(
            row * len(columns) + column_of,
            lines,
            lambda entry: f"of {quoted(names[column_of[entry]])} in {quoted(pairs[2 * entry])}",
        )
        return row, column_of, value

    def _read_sides(self, section: str) -> Floats:
        """One number for each row, and NaN where the section gives none."""
        pairs: list[str] = []
        lines: list[int] = []
        sets: list[Line] = []
        for line, words in self._sections[section]:
            if not 2 <= len(words) <= 5:
                raise self._fault(line, "give a set's name, then pairs of a row and a value.")
            sets.append((line, words[: len(words) % 2]))
            pairs += words[len(words) % 2 :]
            lines += [line] * (len(words) // 2)
        row, value = self._resolve(pairs, np.array(lines))
        self._one_set(sets)
        self._refuse_repeats(row, np.array(lines), lambda entry: f"for {quoted(pairs[2 * entry])}")
        sides = np.full(len(self._rows), np.nan)
        sides[row] = value
        return sides

    def _resolve(self, pairs: list[str], lines: Ints) -> tuple[Ints, Floats]:
        """The rows and the values of a list of names and numbers in turn."""
        names, words = pairs[::2], pairs[1::2]
        try:
            row = np.fromiter(map(self._rows.__getitem__, names), np.int64, len(names))
        except KeyError as error:
            raise self._unknown(
                lines[names.index(error.args[0])], error.args[0], self._rows
            ) from None
        distinct = list(set(words))  # Models repeat their numbers.
        try:
            values = dict(zip(distinct, map(float, distinct), strict=True))
            value = np.fromiter(map(values.__getitem__, words), float, len(words))
            if "_" not in "".join(distinct) and not np.isnan(value).any():
                return row, value
        except ValueError:
            pass
        each = zip(words, lines.tolist(), strict=True)
        return row, np.array([number(word, self._path, line) for word, line in each])

    def _refuse_repeats(self, keys: Ints, lines: Ints, describe: Callable[[int], str]) -> None:
        order = np.argsort(keys, kind="stable")
        is_repeat = np.diff(keys[order]) == 0
        if is_repeat.any():
            place = is_repeat.argmax()
            first, second = order[place], order[place + 1]
            cause = f"the entry {describe(second)} repeats line {lines[first]}. Keep one of them."
            raise self._fault(lines[second], cause)

    def _one_set(self, sets: list[Line]) -> None:
        named = [(line, name[0]) for line, name in sets if name]
        for line, name in named:
            if name != named[0][1]:
                both = f"{quoted(name)} is a second set beside {quoted(named[0][1])}"
                raise self._fault(line, f"{both}. Keep the one that you mean.")

    def _is_maximized(self) -> bool:
        senses = set()
        for line, words in self._sections["OBJSENSE"]:
            word = " ".join(words).upper().replace("ISE", "IZE")
            senses.add(word[:3])
            if word not in ("MAX", "MAXIMIZE", "MIN", "MINIMIZE") or len(senses) > 1:
                raise self._fault(
                    line, f"the sense {quoted(word)} is unclear. Give MAX or MIN once."
                )
        return senses == {"MAX"}

    def _unknown(self, line: int, name: str, known: Iterable[str]) -> FileError:
        remedy = suggestion(name, known, "Declare it under ROWS.")
        return self._fault(line, f"the row {quoted(name)} is unknown. {remedy}")

    def _fault(self, line: int, cause: str) -> FileError:
        return FileError(self._path, int(line), cause)
