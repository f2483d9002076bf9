"""Read experts' answers from a table with the columns value, belief and, optionally, expert."""

import unicodedata
from collections.abc import Iterable
from itertools import pairwise

from pyomo_uncertain.files.tables.reader import Record, read_table
from pyomo_uncertain.files.text import FilePath, quoted, warn_of, within_memory


def read_beliefs(
    path: FilePath, *, encoding: str | None = None
) -> dict[str, tuple[list[float], list[float]]]:
    """Each expert's (values, beliefs), ready for `fit`. Without an expert column, the key is "".

    `encoding` names the code page of a file that is not in Unicode, such as "cp1251" or "gbk".
    """
    columns = ("value", "belief")
    records = within_memory(path, read_table, path, encoding, columns, ("expert",), numeric=columns)
    has_experts = any(record.cells["expert"] for record in records)
    spellings: dict[str, str] = {}
    answers: dict[str, list[tuple[float, float, Record]]] = {}
    for record in records:
        name = " ".join(record.text("expert").split()) if has_experts else ""
        value, belief = record.number("value"), record.number("belief")
        if not 0 <= belief <= 1:
            hint = f"Did you mean {belief / 100:g}?" if 1 < belief <= 100 else "Correct it."
            raise record.fault(f"the belief {belief:g} is not between 0 and 1. {hint}")
        if name.casefold() not in spellings:
            _warn_of_namesake(path, record, name, spellings.values())
        expert = spellings.setdefault(name.casefold(), name)
        answers.setdefault(expert, []).append((value, belief, record))
    several = "" if has_experts else " If several people answered, name them in a column expert."
    for points in answers.values():
        points.sort(key=lambda point: point[0])
        for (before, higher, other), (value, belief, record) in pairwise(points):
            if value == before:
                raise record.fault(
                    f"the value {value:g} repeats line {other.line}. Keep one of them.{several}"
                )
            if belief < higher:
                raise record.fault(
                    f"belief falls to {belief:g} at {value:g}, from {higher:g} at {before:g} in "
                    f"line {other.line}. The belief in 'at most this value' cannot fall.{several}"
                )
    return {
        expert: ([point[0] for point in points], [point[1] for point in points])
        for expert, points in answers.items()
    }


def _warn_of_namesake(path: FilePath, record: Record, name: str, others: Iterable[str]) -> None:
    """A typo in a name would make a second expert, and give that person twice the weight."""
    namesake = next((other for other in others if _letters(other) == _letters(name)), None)
    if namesake is not None:
        cause = f"{quoted(name)} counts as another expert than {quoted(namesake)}."
        warn_of(path, record.line, f"{cause} If they are one person, spell them alike.")


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))
