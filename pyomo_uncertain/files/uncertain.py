"""Make a nominal model uncertain: replace some of its numbers by distributions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain.arrays.affine import CONSTANT, Affine
from pyomo_uncertain.arrays.sparse import Matrix
from pyomo_uncertain.files.nominal import Nominal, entry_order, unused_name
from pyomo_uncertain.program.layout import Layout
from pyomo_uncertain.program.names import Names
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.program.standard_form import INFINITE, standard_program
from pyomo_uncertain.program.terms import Terms
from pyomo_uncertain.theory.batch import Batch
from pyomo_uncertain.theory.criteria import Criterion, Expected

# The manual's rule: a coefficient is exact if it is p/q, up to rounding, with q in this range.
_DENOMINATORS = np.arange(1.0, 101.0)
_INTEGER_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Replacements:
    """Distribution k replaces the entry (row[k], column[k]), or at `CONSTANT` the right side."""

    row: Ints
    column: Ints
    distributions: Batch
    alpha: Floats
    criterion: Criterion = Expected()


def by_spread(nominal: Nominal, spread: float, alpha: float) -> Replacements:
    """Each inexact coefficient a of an inequality becomes L(a - spread·|a|, a + spread·|a|)."""
    is_inequality = np.append(nominal.row_lower != nominal.row_upper, False)
    chosen = np.flatnonzero(is_inequality[nominal.row] & (spread > 0))
    chosen = chosen[_is_inexact(nominal.value[chosen])]
    a = nominal.value[chosen]
    distributions = Batch.linear(a - spread * np.abs(a), a + spread * np.abs(a))
    levels = np.full(len(chosen), alpha)
    row, column = nominal.row[chosen].astype(np.int64), nominal.column[chosen].astype(np.int64)
    return Replacements(row, column, distributions, levels)


def is_ranged(nominal: Nominal) -> Bools:
    """Which rows have two finite sides."""
    return (nominal.row_lower > -INFINITE) & (nominal.row_upper < INFINITE)


def program_maker(nominal: Nominal, new: Replacements) -> Callable[[], Program]:
    """A function that builds the program. It does not refer to `nominal`, which can be freed.

    An uncertain ranged row becomes two rows, `name` and `name_lower`.
    """
    count, width = len(nominal.row_lower), len(nominal.columns)
    alpha = np.full(count + 1, np.nan)
    alpha[new.row] = new.alpha
    doubled = np.flatnonzero(is_ranged(nominal) & ~np.isnan(alpha[:-1]))
    source = np.concatenate([np.arange(count), doubled, [count]])
    layout = Layout(width, count + len(doubled))
    objective, constraints = layout.objective, source[layout.constraints]
    lower, upper = nominal.row_lower[constraints], nominal.row_upper[constraints]
    lower[doubled], upper[count:] = -np.inf, np.inf
    on_right = new.row[new.column == CONSTANT]
    for side in lower, upper:
        side[on_right] = np.where(np.abs(side[on_right]) < INFINITE, 0.0, side[on_right])

    b = _certain_part(nominal, new)
    b = b.take(source) if len(doubled) else b
    on_doubled = np.flatnonzero(np.isin(new.row, doubled))
    lower_rows = count + np.searchsorted(doubled, new.row[on_doubled])
    row = np.concatenate([np.where(new.row == count, objective, new.row), lower_rows])
    order = np.argsort(row, kind="stable")
    parameter = np.concatenate([np.arange(len(new.row)), on_doubled])[order]
    column = new.column[parameter]
    ones = np.where(column == CONSTANT, -1.0, 1.0)
    g = Affine.collect(np.arange(len(order)), column, ones, (len(order), width))

    taken = set(nominal.rows) if len(doubled) else set()
    extra = [unused_name(f"{nominal.rows[each]}_lower", taken) for each in doubled]
    rows = [*nominal.rows[:-1], *extra, nominal.rows[-1]]
    return partial(
        standard_program,
        lower=nominal.lower,
        upper=nominal.upper,
        integer=nominal.integer,
        b=b,
        row_lower=lower,
        row_upper=upper,
        terms=Terms.with_one_criterion(
            row[order], parameter, g, new.distributions, objective, new.criterion
        ),
        alpha=alpha[constraints],
        maximize=nominal.maximize,
        names=Names(
            nominal.columns, rows, _EntryNames(nominal.rows, nominal.columns, new.row, new.column)
        ),
    )


def _certain_part(nominal: Nominal, new: Replacements) -> Affine:
    """The entries that are neither zero nor replaced. Not summing duplicates saves memory."""
    height, width = len(nominal.rows), len(nominal.columns)
    order = _certain_entries(nominal, new)
    starts = np.searchsorted(nominal.row[order], np.arange(height + 1, dtype=nominal.row.dtype))
    columns = nominal.column[order].astype(np.int64, copy=False)
    constant = np.append(np.zeros(height - 1), nominal.offset)
    return Affine(Matrix(nominal.value[order], columns, starts, width), constant)


def _certain_entries(nominal: Nominal, new: Replacements) -> Ints:
    order = entry_order(nominal.row, nominal.column)
    is_kept = (nominal.value != 0)[order]
    if len(new.row):
        stride = len(nominal.columns) + 1
        keys = nominal.row[order].astype(np.int64) * stride + nominal.column[order]
        is_kept &= ~np.isin(keys, np.sort(new.row * stride + new.column), assume_unique=True)
    return order if is_kept.all() else order[is_kept]


@dataclass(frozen=True)
class _EntryNames(Sequence[str]):
    """Parameter names such as "R1, X2", made on demand. Pickles of file models hold this class."""

    rows: list[str]
    columns: list[str]
    row: Ints
    column: Ints

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, index: Any) -> Any:
        column = self.column[index]
        name = "RHS" if column == CONSTANT else self.columns[column]
        return f"{self.rows[self.row[index]]}, {name}"


def _is_inexact(values: Floats) -> Bools:
    """Which values have no multiple by one of `_DENOMINATORS` that is nearly an integer."""
    distinct, inverse = np.unique(np.abs(values), return_inverse=True)
    is_inexact = np.ones(len(distinct), dtype=bool)
    for start in range(0, len(distinct), 256):  # Blocks of this size stay in the CPU cache.
        multiples = np.multiply.outer(distinct[start : start + 256], _DENOMINATORS)
        multiples -= np.rint(multiples)
        is_inexact[start : start + 256] = np.abs(multiples).min(axis=1) > _INTEGER_TOLERANCE
    return np.asarray(is_inexact[inverse])
