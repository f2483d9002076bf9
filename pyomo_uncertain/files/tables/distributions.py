"""Read a table with the header row,column,distribution,p1,p2,p3,alpha."""

from collections.abc import Sequence

import numpy as np

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.arrays.affine import CONSTANT
from pyomo_uncertain.files.nominal import Nominal
from pyomo_uncertain.files.tables.reader import Record, read_table
from pyomo_uncertain.files.text import FilePath, quoted, suggestion
from pyomo_uncertain.files.uncertain import Replacements, is_ranged
from pyomo_uncertain.theory.batch import Batch
from pyomo_uncertain.theory.criteria import Expected, ValueAtRisk
from pyomo_uncertain.theory.distribution import Distribution
from pyomo_uncertain.theory.levels import checked_alpha
from pyomo_uncertain.theory.text import as_distribution, family_named, from_parameters

_PARAMETERS = ("p1", "p2", "p3")


def by_table(
    nominal: Nominal, path: FilePath, alpha: float | None, encoding: str | None
) -> Replacements:
    """Each line replaces one number. `alpha` is for the rows that the table gives no level."""
    numeric = (*_PARAMETERS, "alpha")
    records = read_table(path, encoding, ("row", "column", "distribution"), numeric, numeric)
    rows, columns = _Lookup("row", nominal.rows), _Lookup("column", nominal.columns)
    objective, ranged = len(nominal.row_lower), is_ranged(nominal)
    entries: dict[tuple[int, int], Record] = {}
    levels: dict[int, tuple[float, int]] = {}
    distributions = []
    for record in records:
        row, column = rows.find(record), _column(record, columns)
        name = quoted(nominal.rows[row])
        if row < objective and nominal.row_lower[row] == nominal.row_upper[row]:
            raise record.fault(
                f"{name} is an equality, which no fixed plan meets for more than one value of an "
                "uncertain entry. If a column only takes up the difference, as a stock does, read "
                "the file without this table, and give its to_pyomo() to make_uncertain, with a "
                "Coefficient and dependent=. A column that is chosen once the data are known is "
                "recourse, which the package does not solve. If an excess may vanish at no cost, "
                "keep only the side that matters, <= or >=."
            )
        if column == CONSTANT and (row == objective or ranged[row]):
            raise record.fault(f"{name} has no single right-hand side. Use a one-sided row.")
        if entries.setdefault((row, column), record) is not record:
            raise record.fault(f"this entry repeats line {entries[row, column].line}. Keep one.")
        try:
            distributions.append(_distribution(record))
            if record.cells["alpha"]:
                level = checked_alpha(record.number("alpha"))
                first, line = levels.setdefault(row, (level, record.line))
                if first != level:
                    raise ArgumentError(f"{name} has alpha {first:g} in line {line}. Give it one.")
        except ArgumentError as error:
            raise record.fault(str(error)) from None
    for (row, _), record in entries.items():
        if alpha is None and row not in levels and row != objective:
            raise record.fault(
                f"{quoted(nominal.rows[row])} has no alpha. Fill it in, or pass --alpha."
            )
    row_of, column_of = np.array(list(entries), dtype=np.int64).T
    return Replacements(
        row_of,
        column_of,
        Batch.of(distributions),
        np.array([levels[row][0] if row in levels else alpha for row, _ in entries], dtype=float),
        ValueAtRisk(levels[objective][0]) if objective in levels else Expected(),
    )


class _Lookup:
    """Finds a name's index by an exact match, or else by a unique case-insensitive match."""

    def __init__(self, heading: str, names: Sequence[str]) -> None:
        self._heading = heading
        self.exact = {name: index for index, name in enumerate(names)}
        self.folded: dict[str, list[str]] = {}
        for name in names:
            self.folded.setdefault(name.casefold(), []).append(name)

    def find(self, record: Record) -> int:
        name = record.text(self._heading)
        matches = [name] if name in self.exact else self.folded.get(name.casefold(), [])
        if len(matches) == 1:
            return self.exact[matches[0]]
        if matches:
            both = " or ".join(map(quoted, matches[:2]))
            raise record.fault(f"{quoted(name)} may mean {both}. Write it as the model does.")
        known = [*self.exact, "RHS"] if self._heading == "column" else self.exact
        remedy = suggestion(name, known, "Use a name from the model file.")
        raise record.fault(f"the model has no {self._heading} {quoted(name)}. {remedy}")


def _column(record: Record, columns: _Lookup) -> int:
    name = record.text("column")
    if name.upper() != "RHS" or (name != "RHS" and name in columns.exact):
        return columns.find(record)
    if "RHS" in columns.exact:
        raise record.fault("RHS may mean the right-hand side or the model's column. Rename that.")
    return CONSTANT


def _distribution(record: Record) -> Distribution:
    text = record.text("distribution")
    filled = [name for name in _PARAMETERS if record.cells[name]]
    if "(" in text and not filled:
        return as_distribution(text)
    family = family_named(text)
    return from_parameters(family, [record.number(name) for name in _PARAMETERS[: len(filled)]])
