"""The CSV file of a benchmark: one row for each run, on the disk as soon as the run ends."""

import csv
import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pyomo_uncertain._atomic_write import replacing
from pyomo_uncertain.benchmarking.isolated import PACKAGES
from pyomo_uncertain.files.text import FileError, FilePath, read_text
from pyomo_uncertain.results.table import csv_cells

# These columns identify a run. `digest` is a hash of the instance's numbers at its level.
KEY = ("instance", "digest", "alpha", "method", "start", "repeat", "time_limit", "gap_limit")
_NUMBERS = ("objective", "bound", "gap", "nodes", "iterations", "seconds")
COLUMNS = (*KEY, "sense", "status", *_NUMBERS, "message", *PACKAGES, "python", "machine")


class RunLog:
    """The finished runs in a CSV file, created if absent. A cut-off last row is dropped."""

    def __init__(self, path: FilePath) -> None:
        self._path = Path(path)
        if self._path.suffix.lower() == ".gz":
            raise FileError(
                path, None, "rows are appended, so it cannot be gzipped. Leave out .gz."
            )
        self._rows: dict[tuple[str, ...], dict[str, str]] = {}
        text = read_text(path) if self._path.exists() else ""
        header, *rows = list(csv.reader(io.StringIO(text))) or [list(COLUMNS)]
        if header != list(COLUMNS):
            raise FileError(path, 1, "this is not the header that bench writes. Name another file.")
        if rows and not text.endswith("\n"):
            machine = "".join(rows[-1][len(COLUMNS) - 1 :])
            if not machine.endswith("cores"):  # Every complete row ends in this word.
                rows.pop()
        for line, cells in enumerate(rows, start=2):
            if any(cells):
                self._take(cells, line)
        with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([COLUMNS, *filter(any, rows)])

    def find(self, run: Mapping[str, Any]) -> dict[str, str] | None:
        """The row of a run that has finished."""
        return self._rows.get(_key(_cells(run)))

    def add(self, run: Mapping[str, Any]) -> None:
        """Append a finished run."""
        cells = _cells(run)
        with self._path.open("a", newline="", encoding="utf-8") as file:
            csv.writer(file).writerow(cells)
            file.flush()
            os.fsync(file.fileno())
        self._take(cells, None)

    def _take(self, cells: list[str], line: int | None) -> None:
        try:
            row = dict(zip(COLUMNS, cells, strict=True))
            for name in (*_NUMBERS, "time_limit"):
                if row[name] or name in ("seconds", "time_limit"):  # The others may be empty.
                    float(row[name])
        except ValueError:
            raise FileError(
                self._path, line, "this row is damaged. Remove it to repeat its run."
            ) from None
        self._rows[_key(cells)] = row


def _cells(run: Mapping[str, Any]) -> list[str]:
    cells = csv_cells([run.get(name) for name in COLUMNS])
    return ["" if cell is None else " ".join(str(cell).splitlines()) for cell in cells]


def _key(cells: list[str]) -> tuple[str, ...]:
    return tuple(cell.removesuffix(".0") for cell in cells[: len(KEY)])
