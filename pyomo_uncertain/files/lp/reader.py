"""Read a file in CPLEX's LP format. Errors name their line."""

import math

import numpy as np

from pyomo_uncertain.files.lp.tokens import Token, sections_of
from pyomo_uncertain.files.nominal import Nominal, unused_name
from pyomo_uncertain.files.text import FileError, FilePath, quoted, warn_of
from pyomo_uncertain.files.unused_columns import is_from_a_tool, warn_of_typos

_INFINITY = ("inf", "infinity")
# A misspelt heading passes for one more variable in a list of integers.
_HEADINGS = ("Bounds", "General", "Integers", "Binary", "Binaries")


def read_lp(path: FilePath, text: str) -> Nominal:
    """Parse the text. The coefficients of a variable that is repeated in a row are added up."""
    return _Reader(path).read(text)


class _Reader:
    def __init__(self, path: FilePath) -> None:
        self._path = path
        self._columns: dict[str, int] = {}
        # Each row is (label, coefficient by column, lower side, upper side).
        self._rows: list[tuple[Token | None, dict[int, float], float, float]] = []
        # The lower and the upper bounds, each as (value, line) by column.
        self._bounds: tuple[dict[int, tuple[float, int]], ...] = ({}, {})
        self._integers: dict[str, list[int]] = {"general": [], "binary": []}
        self._declared: dict[str, int] = {}  # The first line that gives each a bound or a type.

    def read(self, text: str) -> Nominal:
        (sense, self._tokens), *others = sections_of(self._path, text)
        self._at = 0
        if sense not in ("minimize", "maximize"):
            raise FileError(
                self._path, None, "there is no objective. Start with Minimize or Maximize."
            )
        label, (cost, offset) = self._label(), self._sum()
        self._take("end", "a sign and a term, or Subject To")
        for kind, self._tokens in others:
            self._at = 0
            while self._next.kind != "end":
                self._statement(kind)
        rows = [*self._rows, (label, cost, 0.0, 0.0)]
        lower, upper = self._column_bounds()
        if not is_from_a_tool(text):
            self._warn_of_typos({column for row in rows for column in row[1]})
        return Nominal(
            columns=list(self._columns),
            rows=self._row_names([row[0] for row in rows]),
            lower=lower,
            upper=upper,
            integer=np.isin(
                np.arange(len(lower)), self._integers["general"] + self._integers["binary"]
            ),
            row_lower=np.array([row[2] for row in self._rows], dtype=float),
            row_upper=np.array([row[3] for row in self._rows], dtype=float),
            row=np.repeat(np.arange(len(rows)), [len(row[1]) for row in rows]),
            column=np.array([column for row in rows for column in row[1]], dtype=np.int64),
            value=np.array([value for row in rows for value in row[1].values()], dtype=float),
            offset=offset,
            maximize=sense == "maximize",
        )

    def _statement(self, section: str) -> None:
        if section == "rows":
            self._row()
        elif section == "bounds":
            self._bound()
        elif section in self._integers:
            self._integers[section].append(self._declare(self._take("name", "a variable")))
        else:
            raise self._fault(self._next, "this is a second objective. Keep one of them.")

    def _row(self) -> None:
        label, sides = self._label(), [-math.inf, math.inf]
        self._leading_side(sides)
        terms, constant = self._sum()
        if self._next.kind == "sense" or sides == [-math.inf, math.inf]:
            sense = self._take("sense", "a sign and a term, or <=, >= or =")
            self._set_sides(sides, self._value(), sense, turned=False)
            is_same_line = self._next.line == self._tokens[self._at - 1].line
            if is_same_line and self._next.kind != "end" and not self._is_at_label():
                raise self._fault(
                    self._next, "a row ends with one number. Move all terms to its left."
                )
        self._rows.append((label, terms, sides[0] - constant, sides[1] - constant))

    def _bound(self) -> None:
        sides: list[float] = [math.nan, math.nan]
        self._leading_side(sides)
        name = self._take("name", "a variable")
        if self._next.text.lower() == "free":
            self._at += 1
            sides = [-math.inf, math.inf]
        elif self._next.kind == "sense" or np.isnan(sides).all():
            sense = self._take("sense", "<=, >=, = or free")
            self._set_sides(sides, self._value(), sense, turned=False)
        column = self._declare(name)
        for given, side in zip(self._bounds, sides, strict=True):
            if math.isnan(side):
                continue
            if column in given and math.isfinite(given[column][0]):
                cause = f"this bound of {quoted(name.text)} repeats line {given[column][1]}."
                raise self._fault(name, f"{cause} Keep one of them.")
            given[column] = side, name.line

    def _set_sides(self, sides: list[float], value: float, sense: Token, turned: bool) -> None:
        """Apply `x sense value` to [lower, upper], or `value sense x` if `turned`."""
        lower_sign, upper_sign = ("<", ">") if turned else (">", "<")
        for side, other_sign in (0, upper_sign), (1, lower_sign):
            if other_sign in sense.text:
                continue
            if math.isfinite(sides[side]):
                raise self._fault(sense, "both signs must point one way, as in 1 <= x <= 2.")
            sides[side] = value

    def _sum(self) -> tuple[dict[int, float], float]:
        terms: dict[int, float] = {}
        constant, is_first = 0.0, True
        while self._next.kind == "sign" or (is_first and self._next.kind in ("number", "name")):
            is_first, factor = False, self._sign()
            if self._next.kind == "number":
                factor *= float(self._take("number", "").text)
                if self._next.kind != "name" or self._is_at_label():
                    constant += factor
                    continue
            name = self._take("name", "a number or a variable")
            if name.text.lower() in ("nan", *_INFINITY) or math.isinf(factor):
                raise self._fault(name, "a coefficient is NaN or infinite. Give a finite number.")
            column = self._columns.setdefault(name.text, len(self._columns))
            terms[column] = terms.get(column, 0.0) + factor
        return terms, constant

    def _value(self) -> float:
        sign = self._sign()
        if self._next.text.lower() in _INFINITY:
            self._at += 1
            return sign * math.inf
        return sign * float(self._take("number", "a number").text)

    def _sign(self) -> float:
        sign = 1.0
        while self._next.kind == "sign":
            sign *= -1 if self._take("sign", "").text == "-" else 1
        return sign

    def _label(self) -> Token | None:
        if not self._is_at_label():
            return None
        self._at += 2
        return self._tokens[self._at - 2]

    def _is_at_label(self) -> bool:
        return self._tokens[self._at + 1].kind == "colon"

    def _leading_side(self, sides: list[float]) -> None:
        """Read the `1 <=` of `1 <= x` into `sides`, if the statement starts like that."""
        index = self._at + (self._next.kind == "sign")
        first, second = self._tokens[index : index + 2]
        if (first.kind == "number" or first.text.lower() in _INFINITY) and second.kind == "sense":
            self._set_sides(sides, self._value(), self._take("sense", ""), turned=True)

    @property
    def _next(self) -> Token:
        return self._tokens[self._at]

    def _take(self, kind: str, wanted: str) -> Token:
        token = self._next
        if token.kind != kind:
            found = token.text if token.kind == "end" else quoted(token.text)
            raise self._fault(token, f"{found} comes where {wanted} should. Correct the line.")
        self._at += 1
        return token

    def _declare(self, name: Token) -> int:
        """The column of a variable that gets a bound or a type, and may be in no row."""
        self._declared.setdefault(name.text, name.line)
        return self._columns.setdefault(name.text, len(self._columns))

    def _warn_of_typos(self, in_rows: set[int]) -> None:
        used = [name for name, column in self._columns.items() if column in in_rows]
        unused = [name for name, column in self._columns.items() if column not in in_rows]
        warn_of_typos(self._path, unused, [*used, *_HEADINGS], self._declared)

    def _column_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = np.zeros(len(self._columns)), np.full(len(self._columns), np.inf)
        for bounds, given in zip((lower, upper), self._bounds, strict=True):
            bounds[list(given)] = [value for value, _ in given.values()]
        self._warn_of_negative_upper_bound(upper)
        binary = self._integers["binary"]
        lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
        return lower, upper

    def _warn_of_negative_upper_bound(self, upper: np.ndarray) -> None:
        lowers, uppers = self._bounds
        crossed = [column for column in np.flatnonzero(upper < 0).tolist() if column not in lowers]
        if crossed:
            name, (value, line) = list(self._columns)[crossed[0]], uppers[crossed[0]]
            warn_of(
                self._path,
                line,
                f"{quoted(name)} has a negative upper bound and keeps its lower bound of 0, so the "
                f"model is infeasible. Write -inf <= {name} <= {value:g} to let it be negative.",
            )

    def _row_names(self, labels: list[Token | None]) -> list[str]:
        taken: set[str] = set()
        for label in filter(None, [labels[-1], *labels[:-1]]):
            if label.text in taken:
                raise self._fault(label, f"the row {quoted(label.text)} is repeated. Rename one.")
            taken.add(label.text)
        defaults = [*(f"c{index}" for index in range(1, len(labels))), "obj"]
        return [
            label.text if label else unused_name(default, taken)
            for label, default in zip(labels, defaults, strict=True)
        ]

    def _fault(self, token: Token, cause: str) -> FileError:
        return FileError(self._path, token.line, cause)
