"""Read a CSV file as people save it, by the names in its header."""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.files.numbers import Numbers
from pyomo_uncertain.files.text import FileError, FilePath, quoted, read_text, suggestion

_DELIMITERS = ",;\t|"
# Columns for people, which are passed over.
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "source")
_MOST_TITLE_LINES = 100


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
    path: FilePath, required: Sequence[str], optional: Sequence[str], numeric: Sequence[str]
) -> list[Record]:
    """The lines below the header. Titles above it, empty rows and # comments are passed over."""
    lines = read_text(path).split("\n")
    known = [*required, *optional]
    start, delimiter, header = _find_header(path, lines, known)
    for name in header:
        if name and name not in (*known, *_REMARKS):
            remedy = suggestion(name, known, f"Use {', '.join(known)}, and note for remarks.")
            raise FileError(path, start, f"the column {quoted(name)} is unknown. {remedy}")
        if name in known and header.count(name) > 1:
            raise FileError(path, start, f"the column {name} is repeated. Keep one of them.")
    for name in (name for name in required if name not in header):
        raise FileError(path, start, f"the column {name} is missing. Add it to the header.")

    rows = []
    for line, cells in _rows(path, lines[start:], delimiter, start):
        filled = [cell for cell in cells if cell]
        if not filled or (cells[0].startswith("#") and (len(filled) == 1 or cells[0][1:2] == " ")):
            continue
        for place, cell in enumerate(cells):
            if cell and not "".join(header[place : place + 1]):
                cause = f"{quoted(cell)} stands under no heading. If that comes of a decimal comma,"
                raise FileError(
                    path, line, f"{cause} use a point, or semicolons between the cells."
                )
        rows.append((line, dict.fromkeys(known, "") | dict(zip(header, cells, strict=False))))
    if not rows:
        raise FileError(path, start, "nothing stands below the header. Add the data.")
    numbers = Numbers((cells[name] for _, cells in rows for name in numeric), delimiter)
    return [Record(path, line, cells, numbers) for line, cells in rows]


def _find_header(path: FilePath, lines: list[str], known: list[str]) -> tuple[int, str, list[str]]:
    """The first line with the most known names: its number, its delimiter and its names."""
    best: tuple[int, int, str, list[str]] = (0, 0, "", [])
    for line, text in enumerate(lines[:_MOST_TITLE_LINES], start=1):
        for delimiter in _DELIMITERS:
            cells = [cell.strip().strip('"').strip() for cell in text[:10_000].split(delimiter)]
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
            if any("\n" in cell and delimiter in cell.partition("\n")[2] for cell in cells):
                raise csv.Error("a quotation mark swallows the next line")
            yield line, [cell.strip().strip("\u200b") for cell in cells]
            line = above + reader.line_num + 1
    except csv.Error as error:
        raise FileError(path, line, f"{error}. Check the line's quotation marks.") from None
