"""One table, four forms: text, HTML, CSV and a DataFrame. In each, a user's name stays text."""

import csv
import html
import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

from pyomo_uncertain._atomic_write import replacing
from pyomo_uncertain._digits import short
from pyomo_uncertain._extras import require
from pyomo_uncertain.results.screen import SCREEN_ROWS, SCREEN_WIDTH

_MOST_HTML_ROWS = 200  # More rows would bloat a notebook.


class Short(float):
    """A number of which few digits are shown."""


@dataclass(frozen=True)
class Table:
    """A table of text, numbers and None. `title` and `notes` are not exported.

    If it `fits_screen`, its text shows only the first rows, and its notes are wrapped.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()
    title: str = ""
    fits_screen: bool = False

    def __str__(self) -> str:
        laid_out, rows = [], self.rows[: SCREEN_ROWS if self.fits_screen else None]
        for column in zip(self.header, *rows, strict=True):
            cells = [shown(cell) for cell in column]
            is_text = any(isinstance(cell, str) for cell in column[1:])
            pad, width = str.ljust if is_text else str.rjust, max(map(len, cells))
            laid_out.append([pad(cell, width) for cell in (cells[0], "-" * width, *cells[1:])])
        lines = ["  ".join(cells).rstrip() for cells in zip(*laid_out, strict=True)]
        if len(rows) < len(self.rows):
            lines.append(f"... and {len(self.rows) - len(rows):,} more lines")
        title = [shown(self.title), *([""] if lines else [])] if self.title else []
        notes = list(map(shown, self.notes))
        if self.fits_screen:
            notes = [textwrap.fill(note, SCREEN_WIDTH, break_on_hyphens=False) for note in notes]
        return "\n".join([*title, *lines, *notes])

    def html(self) -> str:
        """The table for a notebook."""

        def line(tag: str, cells: Sequence[Any]) -> str:
            return f"<tr>{''.join(f'<{tag}>{_escaped(cell)}</{tag}>' for cell in cells)}</tr>"

        body = "".join(line("td", row) for row in self.rows[:_MOST_HTML_ROWS])
        notes = list(self.notes)
        if len(self.rows) > _MOST_HTML_ROWS:
            notes.insert(0, f"{len(self.rows) - _MOST_HTML_ROWS} more rows are in to_csv.")
        table = f"<table><thead>{line('th', self.header)}</thead><tbody>{body}</tbody></table>"
        parts = [
            f"<p><strong>{_escaped(self.title)}</strong></p>" if self.title else "",
            table if self.header else "",
            *(f"<p>{_escaped(note)}</p>" for note in notes if note),
        ]
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def frame(self) -> Any:
        """The table as a pandas DataFrame, with NaN for None."""
        rows = [[math.nan if cell is None else cell for cell in row] for row in self.rows]
        return require("pandas", "pandas").DataFrame(rows, columns=list(self.header))

    def write_csv(self, path: str | PathLike[str]) -> None:
        """Replace the file atomically."""
        with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(map(csv_cells, (self.header, *self.rows)))


class Tabular(ABC):
    """Prints as a table, shows as one in a notebook, and exports to CSV and to pandas."""

    @abstractmethod
    def _table(self) -> Table:
        """The table to show."""

    def _csv_table(self) -> Table:
        return self._table()

    def _frame_table(self) -> Table:
        return self._csv_table()

    def to_frame(self) -> Any:
        """The table as a pandas DataFrame, with all digits. It needs the extra `pandas`."""
        return self._frame_table().frame()

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write a CSV file. A name that a spreadsheet would run as a formula gets a leading '."""
        self._csv_table().write_csv(path)

    def __repr__(self) -> str:
        return str(self._table())

    def _repr_html_(self) -> str:
        return self._table().html()


def shown(cell: Any) -> str:
    """A cell as people read it, on one line."""
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "-"
    if isinstance(cell, Short):
        return short(cell)
    if isinstance(cell, float):
        return f"{cell + 0.0:.9g}"
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(cell))


def csv_cells(row: Sequence[Any]) -> list[Any]:
    """A row for the csv module, with no text that a spreadsheet would take for a formula."""
    return [f"'{cell}" if _looks_like_formula(cell) else cell for cell in row]


def _looks_like_formula(cell: Any) -> bool:
    return isinstance(cell, str) and (
        cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r", "\n"))
    )


def _escaped(cell: Any) -> str:
    return html.escape(shown(cell))
