"""Read a CSV file by the names in its header, which also reveals its delimiter."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.files.tables.numbers import Numbers
from pyomo_uncertain.files.text import FileError, FilePath, quoted, read_text, suggestion

_DELIMITERS = ",;\t|"
# Columns of free text, which are ignored.
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "source")
# The header is sought only this far, so that a large file without one is refused quickly.
_MOST_TITLE_LINES, _MOST_HEADER_WIDTH = 100, 10_000
_IS_NUMBER = re.compile(r"[+-]?[.,]?[0-9][0-9.,]*%?")


@dataclass(frozen=True)
class Record:
    """One line of a table. A cell that is empty or absent is ""."""

    path: FilePath
    line: int
    cells: dict[str, str]
    numbers: Numbers

    def text(self, column: str) -> str:
        """A cell that must be filled."""
        if not self.cells[column]:
            raise self.fault(f"the cell under {column} is empty. Fill it, or remove the line.")
        return self.cells[column]

    def number(self, column: str) -> float:
        """A cell that must hold a number."""
        try:
            return self.numbers.read(self.text(column))
        except ArgumentError as error:
            raise self.fault(f"under {column}, {error}") from None

    def fault(self, cause: str) -> FileError:
        """An error about this line."""
        return FileError(self.path, self.line, cause)


def read_table(
    path: FilePath,
    encoding: str | None,
    required: Sequence[str],
    optional: Sequence[str],
    numeric: Sequence[str],
) -> list[Record]:
    """The lines below the header. Titles above it, empty rows and # comments are skipped."""
    lines = read_text(path, encoding).split("\n")
    known = [*required, *optional]
    start, delimiter, header = _find_header(path, lines, known)
    for name in header:
        if name and name not in (*known, *_REMARKS):
            remedy = suggestion(name, known, f"Use {', '.join(known)}, and note for remarks.")
            raise FileError(path, start, f"the column {quoted(name)} is unknown. {remedy}")
        if name in known and header.count(name) > 1:
            raise FileError(path, start, f"the column {name} is repeated. Keep one of them.")
    for name in required:
        if name not in header:
            raise FileError(path, start, f"the column {name} is missing. Add it to the header.")

    rows = []
    for line, cells in _rows(path, lines[start:], delimiter, start):
        if lines[line - 1].lstrip().startswith("#"):
            if header[0] not in numeric and any(map(_IS_NUMBER.fullmatch, cells[1:])):
                cause = "this may be a comment, or data for a name that starts with #."
                raise FileError(path, line, f"{cause} Remove it, or put the name in quotes.")
        elif any(cells):
            _check_alignment(path, line, cells, header, delimiter)
            rows.append((line, dict.fromkeys(known, "") | dict(zip(header, cells, strict=False))))
    if not rows:
        raise FileError(path, start, "nothing stands below the header. Add the data.")
    numbers = Numbers((cells[name] for _, cells in rows for name in numeric), delimiter)
    return [Record(path, line, cells, numbers) for line, cells in rows]


def _check_alignment(
    path: FilePath, line: int, cells: list[str], header: list[str], delimiter: str
) -> None:
    """Refuse a cell that a comma within a number has pushed out of the table, or into a remark."""
    for index, cell in enumerate(cells):
        heading = header[index] if index < len(header) else ""
        is_split_number = (
            delimiter == ","
            and _IS_NUMBER.fullmatch(cell)
            and any(
                before.lstrip("+-").isdigit() and after[:1].isdigit()
                for before, after in pairwise(cells[: index + 1])
            )
        )
        if cell and (not heading or (heading in _REMARKS and is_split_number)):
            cause = f"{quoted(cell)} stands under no heading for data. If a decimal comma or a"
            remedy = "thousands comma put it there, use a point, or semicolons between the cells."
            raise FileError(path, line, f"{cause} {remedy}")


def _find_header(path: FilePath, lines: list[str], known: list[str]) -> tuple[int, str, list[str]]:
    """The first line with the most known names: its number, its delimiter and its names."""
    best: tuple[int, int, str, list[str]] = (0, 0, "", [])
    for line, text in enumerate(lines[:_MOST_TITLE_LINES], start=1):
        if text.lstrip().startswith("#"):
            continue
        for delimiter in _DELIMITERS:
            raw = text[:_MOST_HEADER_WIDTH].split(delimiter)
            cells = [cell.strip().strip('"').strip() for cell in raw]
            names = [cell.casefold().replace("α", "alpha") for cell in cells]
            score = len(set(names) & set(known))
            if score > best[0]:
                best = (score, line, delimiter, names)
    if not best[0]:
        raise FileError(path, 1, f"there is no header. Start with the line {','.join(known)}.")
    return best[1:]


def _rows(
    path: FilePath, lines: list[str], delimiter: str, above: int
) -> Iterator[tuple[int, list[str]]]:
    stream = io.StringIO("\n".join(lines))
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    line = above + 1
    try:
        for cells in reader:
            carried = (
                part for cell in cells for part in cell.partition("\n")[2].split(delimiter)[1:]
            )
            if any(_IS_NUMBER.match(part.strip()) for part in carried):
                raise csv.Error("a quotation mark swallows the next line")
            yield line, [cell.strip().strip("\u200b") for cell in cells]
            line = above + reader.line_num + 1
    except csv.Error as error:
        raise FileError(path, line, f"{error}. Check the line's quotation marks.") from None
