"""Numbers as spreadsheets write them: decimal point or comma, thousands separators, percent."""

import math
import re
from collections.abc import Iterable

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.files.text import quoted

_SHAPE = re.compile(r"([+-]?)\s*([0-9.,][0-9.,' ]*?)(?:[eE]([+-]?[0-9]{1,4}))?\s*(%?)")
_LOOKALIKES = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"}
    | {chr(0xFEE0 + ord(each)): each for each in "0123456789.,+-%eE"}  # Their full-width forms.
)
_MOST_CHARACTERS = 400  # Above the 309 digits of the largest float. It limits regex backtracking.
_FORMS = {
    mark: re.compile(
        rf"(?:[1-9][0-9]{{0,2}}([{other}' ])[0-9]{{3}}(?:\1[0-9]{{3}})*|[0-9]*)(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}


class Numbers:
    """Reads one table's numbers. An ambiguous 1,234 takes the decimal mark of the other cells."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        unambiguous = [readings for readings in map(_readings, set(cells)) if len(readings) == 1]
        self._shown = {mark for readings in unambiguous for mark in readings}
        # Without such numbers, only the mark that is usual with the delimiter is trusted.
        self._usual = "," if delimiter == ";" else "."

    def read(self, cell: str) -> float:
        """The cell's number."""
        readings = _readings(cell)
        if not readings or not all(map(math.isfinite, readings.values())):
            raise ArgumentError(f"{quoted(cell)} is not a number. Write one such as 1.5 or 90%.")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if len(self._shown) == 1:
            return readings[next(iter(self._shown))]
        if not self._shown and self._usual in cell:
            return readings[self._usual]
        small, large = sorted(readings.values(), key=abs)
        raise ArgumentError(
            f"{quoted(cell)} may mean {small:g} or {large:g}. Leave out the thousands separator, "
            "or add a fourth decimal."
        )


def _readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a number."""
    shape = _SHAPE.fullmatch(cell.translate(_LOOKALIKES)) if len(cell) < _MOST_CHARACTERS else None
    if shape is None or not any(map(str.isdigit, shape[2])):
        return {}
    sign, digits, exponent, percent = shape.groups()
    power = int(exponent or 0) - (2 if percent else 0)
    return {
        mark: float(f"{sign}{re.sub(f'[^0-9{mark}]', '', digits).replace(mark, '.')}e{power}")
        for mark, form in _FORMS.items()
        if form.fullmatch(digits)
    }
