"""The BOUNDS section of an MPS file. Defaults on which solvers disagree are refused."""

import math

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain.files.mps.columns import Columns
from pyomo_uncertain.files.mps.growing import GrowingArray
from pyomo_uncertain.files.mps.lines import Lines, Run
from pyomo_uncertain.files.mps.numbers import not_a_number, numbers_of
from pyomo_uncertain.files.mps.sets import OneSet
from pyomo_uncertain.files.mps.vocabulary import keyword_indices
from pyomo_uncertain.files.mps.words import Words
from pyomo_uncertain.files.text import FileError, FilePath, quoted, suggestion
from pyomo_uncertain.files.unused_columns import warn_of_typos

INTEGER_DEFAULTS = {"binary": 1.0, "nonnegative": math.inf}
_OWN = math.nan  # Stands for the value that the line gives.
# What each type sets the lower and the upper bound to. None leaves that side alone.
_TYPES = {
    "LO": (_OWN, None),
    "UP": (None, _OWN),
    "FX": (_OWN, _OWN),
    "LI": (_OWN, None),
    "UI": (None, _OWN),
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
    "BV": (0.0, 1.0),
}
_NAMES = list(_TYPES)
_SETS_SIDE = np.array([[effect is not None for effect in sides] for sides in _TYPES.values()])
_EFFECTS = np.array([[effect or 0.0 for effect in sides] for sides in _TYPES.values()])
_NEEDS_VALUE = np.isnan(_EFFECTS).any(axis=1)
_MAKES_INTEGER = np.isin(_NAMES, ("LI", "UI", "BV"))
_BOUND = np.dtype([("line", np.int32), ("type", np.int8), ("column", np.int32), ("value", float)])


class Bounds:
    """Each column's `lower` and `upper` bound, and whether it is an `integer`.

    `names` are the columns' names. Those after the first `used_count` appear only in BOUNDS.
    """

    def __init__(
        self, path: FilePath, runs: list[Run], columns: Columns, integer_default: str | None
    ) -> None:
        self._path, self._vocabulary = path, columns.vocabulary
        self.used_count = len(self._vocabulary)
        given, one_set = GrowingArray(_BOUND), OneSet()
        for run in runs:
            given.extend(self._parsed(run.lines(), one_set))
        one_set.require()
        self._given, self.names = given.view(), self._vocabulary.names()

        lowers, uppers = self._of_side(0), self._of_side(1)
        self._refuse_repeats(lowers, uppers)
        self.lower, lower_line = self._last_of(lowers, 0.0)
        self.upper, upper_line = self._last_of(uppers, np.inf)
        self._refuse_negative_uppers(lower_line, upper_line)

        marked, marked_line = columns.marked.view(), columns.marked_lines.view()
        self.integer = np.zeros(len(self.names), dtype=bool)
        self.integer[marked] = True
        self.integer[self._given["column"][_MAKES_INTEGER[self._given["type"]]]] = True
        is_open = ((lower_line == 0) & (upper_line == 0))[marked]
        if is_open.any():
            if integer_default is None:
                raise self._open_integer(marked[is_open][0], marked_line[is_open][0])
            self.upper[marked[is_open]] = INTEGER_DEFAULTS[integer_default]

    def warn_of_typos(self) -> None:
        """Warn of the columns in no row that look like misspellings."""
        columns, first = np.unique(self._given["column"], return_index=True)
        names = [self.names[column] for column in columns.tolist()]
        declared = dict(zip(names, self._given["line"][first].tolist(), strict=True))
        used, unused = self.names[: self.used_count], self.names[self.used_count :]
        warn_of_typos(self._path, unused, used, declared)

    def _parsed(self, lines: Lines, one_set: OneSet) -> np.ndarray:
        types = keyword_indices(lines.word(0), _NAMES)
        needs_value = _NEEDS_VALUE[types]
        has_value = needs_value | (lines.count == 4)
        name_index = lines.count - has_value - 1
        names, lasts = lines.word(name_index), lines.word(lines.count - 1)
        column, value = self._vocabulary.keys_of(names), np.zeros(len(types))
        value[has_value] = numbers_of(lasts.take(np.flatnonzero(has_value)))

        # Without a set's name before it, an unknown name may be the set's, or a value.
        has_set, is_unknown = name_index == 2, column >= self.used_count
        after_set = is_unknown & has_set
        is_unknown[after_set] = self._are_used(lines.take(after_set).word(1))
        lacks_value = is_unknown & needs_value
        lacks_value[lacks_value] = self._are_used(lasts.take(np.flatnonzero(lacks_value)))
        lines.refuse(
            ((types < 0) & (lines.count > 0), lambda k: _unknown_type(lines.word(0)[k].upper())),
            (
                (name_index != 1) & ~has_set,
                "a bound is a type, a set's name, a column and a value.",
            ),
            (lacks_value, lambda k: f"the bound of {quoted(lasts[k])} has no value."),
            (is_unknown, lambda k: self._unknown_column(names[k])),
            (np.isnan(value), lambda k: not_a_number(lasts[k])),
        )
        one_set.add(lines.take(has_set), 1)
        return np.rec.fromarrays([lines.number, types, column, value], dtype=_BOUND)

    def _are_used(self, words: Words) -> Bools:
        """Which words name a column of the COLUMNS section."""
        return self._vocabulary.find(words) < self.used_count

    def _of_side(self, side: int) -> np.ndarray:
        """The lower (side 0) or upper (side 1) bounds with their values, by column and line."""
        chosen = np.flatnonzero(_SETS_SIDE[self._given["type"], side])
        bounds = self._given.take(chosen[np.argsort(self._given["column"][chosen], kind="stable")])
        effect = _EFFECTS[bounds["type"], side]
        bounds["value"] = np.where(np.isnan(effect), bounds["value"], effect)
        return bounds

    def _refuse_repeats(self, *sides: np.ndarray) -> None:
        """Refuse a second bound on a side, unless its type differs and it agrees or follows FR."""
        repeats: list[tuple[int, int, int]] = []
        for bounds in sides:
            old, new = bounds[:-1], bounds[1:]
            differs = (old["value"] != new["value"]) & (old["type"] != _NAMES.index("FR"))
            is_repeat = (old["column"] == new["column"]) & (differs | (old["type"] == new["type"]))
            old, new = old[is_repeat], new[is_repeat]
            repeats += zip(new["line"], new["column"], old["line"], strict=True)
        if repeats:
            line, column, earlier = min(repeats, key=lambda repeat: repeat[0])
            name = quoted(self.names[column])
            cause = f"this bound of {name} repeats line {earlier}. Keep one of them."
            raise FileError(self._path, int(line), cause)

    def _last_of(self, bounds: np.ndarray, default: float) -> tuple[Floats, Ints]:
        """For each column, the value of its last bound and its line, or the default and 0."""
        last = bounds[np.diff(bounds["column"], append=-1) != 0]
        value, line = np.full(len(self.names), default), np.zeros(len(self.names), dtype=np.int64)
        value[last["column"]], line[last["column"]] = last["value"], last["line"]
        return value, line

    def _refuse_negative_uppers(self, lower_line: Ints, upper_line: Ints) -> None:
        is_unclear = (self.upper < 0) & (lower_line == 0)
        if is_unclear.any():
            column = is_unclear.argmax()
            raise FileError(
                self._path,
                int(upper_line[column]),
                f"{quoted(self.names[column])} has a negative upper bound and no lower one, which "
                "some solvers take as 0 and others as minus infinity. Add an MI or LO line.",
            )

    def _open_integer(self, column: int, line: int) -> FileError:
        return FileError(
            self._path,
            int(line),
            f"the integer {quoted(self.names[column])} has no bounds, which some solvers take "
            "as binary and others as 0 to infinity. Add a BV, UP or PL line, or pass "
            "--integer-default binary or nonnegative (in Python, integer_default=).",
        )

    def _unknown_column(self, name: str) -> str:
        used = self._vocabulary.names()[: self.used_count]
        remedy = suggestion(name, used, "Give it an entry under COLUMNS.")
        return f"the column {quoted(name)} is unknown. {remedy}"


def _unknown_type(kind: str) -> str:
    if kind in ("SC", "SI"):
        return (
            f"{kind!r} makes a variable semi-continuous, which is not linear. Give it a binary "
            "z, and the rows lower·z <= x <= upper·z."
        )
    return f"the bound type {quoted(kind)} is not one of {', '.join(_TYPES)}."
