"""An uncertain program as arrays.

Row i is row_lower[i] <= b[i](x) + Σ ξ·g(x) <= row_upper[i], summed over the terms of row i. A
row with terms has only its upper side. The objective is one more row, the last, and is a cost.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.program.affine import Affine
from pyomo_uncertain.program.names import Names
from pyomo_uncertain.program.sizes import sizes_of
from pyomo_uncertain.program.splits import Splits, find_splits
from pyomo_uncertain.program.units import Units, find_units
from pyomo_uncertain.theory.batch import Batch
from pyomo_uncertain.theory.criteria import Criterion, Slopes, slopes

# HiGHS takes a bound of this size for infinite, and so does the package.
INFINITE = 1e20


@dataclass(frozen=True)
class Terms:
    """Term k is ξ·g[k](x) in `row[k]`, with ξ = distributions[parameter[k]].

    Terms come in the order of their rows, and no row has two terms with the same ξ.
    """

    row: Ints
    parameter: Ints
    g: Affine
    distributions: Batch

    @property
    def xi_sizes(self) -> Floats:
        """How large each term's ξ can well be."""
        return self.distributions.sizes[self.parameter]

    def of_row(self, row: int) -> Ints:
        """The terms of one row."""
        return np.arange(*np.searchsorted(self.row, [row, row + 1]))


class Program:
    """Takes rows and objective as the user wrote them, and holds them as <= rows and a cost.

    `row_sign` is -1 for each row that was negated on the way, the objective included.
    `alpha` has one level for each row, and NaN for a certain row. The user's numbers are `units`
    times the program's.
    """

    def __init__(
        self,
        *,
        lower: Floats,
        upper: Floats,
        integer: Bools,
        b: Affine,
        row_lower: Floats,
        row_upper: Floats,
        terms: Terms,
        alpha: Floats,
        maximize: bool,
        criterion: Criterion,
        names: Names,
    ) -> None:
        self.names = names
        self.units = Units(np.ones(len(lower)), np.ones(len(b)))
        self.alpha = alpha
        self.criterion = criterion
        self.integer = integer
        lower, upper = _checked_sides(lower, upper, names.columns)
        self.lower = np.where(integer, np.ceil(lower - 1e-9), lower)
        self.upper = np.where(integer, np.floor(upper + 1e-9), upper)
        _check_numbers(b, np.arange(len(b)), names)
        _check_numbers(terms.g, terms.row, names)

        row_lower, row_upper = _checked_sides(row_lower, row_upper, names.rows)
        has_terms = np.bincount(terms.row, minlength=len(b))[:-1] > 0
        negated = has_terms & (row_lower > -np.inf)
        _check_one_sided(negated & (row_upper < np.inf), row_lower == row_upper, terms, names)
        self.row_sign = np.where(np.append(negated, maximize), -1.0, 1.0)
        self.row_lower = np.where(negated, -np.inf, row_lower)
        self.row_upper = np.where(negated, -row_lower, row_upper)
        if maximize or negated.any():
            b = b.times(self.row_sign)
            g = terms.g.times(self.row_sign[terms.row])
            terms = Terms(terms.row, terms.parameter, g, terms.distributions)
        self.b = b
        self.terms = terms

    @property
    def objective_row(self) -> int:
        """The objective's place among the rows, which is also the number of other rows."""
        return len(self.alpha)

    @property
    def sense(self) -> float:
        """What turns the cost back into the user's objective: 1, or -1 for a profit."""
        return float(self.row_sign[-1])

    @cached_property
    def splits(self) -> Splits:
        """The terms' signs and shared splits. They do not depend on alpha."""
        return find_splits(self.terms.g, self.lower, self.upper, self.terms.xi_sizes)

    @cached_property
    def best_units(self) -> Units:
        """The units to solve in. They do not depend on alpha."""
        return find_units(sizes_of(self))

    @cached_property
    def slopes(self) -> Slopes:
        """Each term's (up, down), at its row's level or by the objective's criterion."""
        row, parameter, batch = self.terms.row, self.terms.parameter, self.terms.distributions
        count = np.searchsorted(row, self.objective_row)
        up, down = np.concatenate(
            [
                slopes(batch, parameter[:count], self.alpha[row[:count]]),
                self.criterion._slopes(batch, parameter[count:]),
            ],
            axis=1,
        )
        is_sound = np.isfinite(up) & np.isfinite(down) & (batch.spreads[parameter] >= 0)
        for term in np.flatnonzero(~is_sound)[:1]:
            raise self._no_slope(int(row[term]), int(parameter[term]))
        return up, down

    @cached_property
    def kinked(self) -> Bools:
        """Which terms are not linear: their sign is open and their slopes differ."""
        up, down = self.slopes
        return np.asarray((self.splits.sign == 0) & (up != down))

    @property
    def uncertain(self) -> Bools:
        """Which rows have a level of belief."""
        return ~np.isnan(self.alpha)

    def at_level(self, alpha: float, rows: Bools | None = None) -> Program:
        """The program with these rows, or all uncertain ones, at one level. It shares all else."""
        other = copy.copy(self)
        other.alpha = np.where(self.uncertain if rows is None else rows, alpha, self.alpha)
        other.splits, other.best_units = self.splits, self.best_units
        other._forget("slopes", "kinked")
        return other

    def without_b(self, rows: Bools) -> Program:
        """The same program with the certain part of these rows left out."""
        other = copy.copy(self)
        other.b = self.b.times(np.where(rows, 0.0, 1.0))
        return other

    def only(
        self, rows: Bools, lower: Floats | None = None, upper: Floats | None = None
    ) -> Program:
        """The question whether these rows can hold, within the program's bounds or others."""
        kept = np.append(rows, False)
        terms, used = self.terms, np.flatnonzero(kept[self.terms.row])
        other = self.without_b(~kept)
        other.terms = Terms(
            terms.row[used], terms.parameter[used], terms.g.take(used), terms.distributions
        )
        other.row_lower = np.where(rows, self.row_lower, -np.inf)
        other.row_upper = np.where(rows, self.row_upper, np.inf)
        other.lower = self.lower if lower is None else lower
        other.upper = self.upper if upper is None else upper
        other.best_units = self.best_units
        other._forget("splits", "slopes", "kinked")
        return other

    def scaled(self, units: Units | None = None) -> Program:
        """The same program in its best units, or in these."""
        units = units or self.best_units
        if np.all(units.columns == 1) and np.all(units.rows == 1):
            return self
        columns, rows, terms = units.columns, units.rows, self.terms
        other = copy.copy(self)
        other.units, other.lower, other.upper = units, self.lower / columns, self.upper / columns
        other.row_lower, other.row_upper = self.row_lower / rows[:-1], self.row_upper / rows[:-1]
        other.b = self.b.in_units(columns, rows)
        other.terms = replace(terms, g=terms.g.in_units(columns, rows[terms.row]))
        other.splits = self.splits.in_units(columns, rows[terms.row], terms.xi_sizes)
        other._forget("best_units")
        return other

    def as_objective(self, cost: float) -> float:
        """A cost of this program as a value of the user's objective."""
        return self.sense * float(self.units.rows[-1]) * cost + 0.0

    def portable(self) -> Program:
        """The program as arrays alone, for another process. Its levels can no longer change."""
        other = copy.copy(self)
        other.slopes, other.splits, other.best_units = self.slopes, self.splits, self.best_units
        other.terms = replace(self.terms, distributions=self.terms.distributions.stand_in)
        return other

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of version 1 has units for its columns alone, and splits without theirs."""
        vars(self).update(state)
        if not isinstance(self.units, Units):
            self.units = Units(np.ones(len(self.lower)), np.ones(len(self.b)))
            self._forget("splits")

    def _forget(self, *cached: str) -> None:
        for name in cached:
            vars(self).pop(name, None)

    def _no_slope(self, row: int, parameter: int) -> ModelError:
        distribution = self.terms.distributions[parameter]
        subject = (
            f"{self.names.rows[row]} uses {self.names.parameters[parameter]} = {distribution!r}"
        )
        in_objective = row == self.objective_row
        level = getattr(self.criterion, "alpha", None) if in_objective else self.alpha[row]
        if level == 1:
            return ModelError(
                f"{subject}, which is unbounded, so there is no worst case at alpha = 1. "
                "Lower alpha, or use a bounded distribution."
            )
        if in_objective and not np.isfinite(distribution.mean()):
            return ModelError(
                f"{subject}, whose mean is infinite, so {self.criterion!r} has no value. "
                "Use ValueAtRisk, or a distribution with a lighter tail."
            )
        return ModelError(
            f"{subject}, whose inverse falls, or is no finite number at this level of belief. "
            "Check the distribution's parameters and its ppf."
        )


def _checked_sides(lower: Floats, upper: Floats, names: Sequence[str]) -> tuple[Floats, Floats]:
    for place in np.flatnonzero(~((lower < INFINITE) & (upper > -INFINITE)))[:1]:
        raise ModelError(
            f"{names[place]} has the bounds [{lower[place]:g}, {upper[place]:g}]. One of them is "
            "NaN, or infinite (1e20 and beyond) on the wrong side. Correct the data."
        )
    return np.where(lower <= -INFINITE, -np.inf, lower), np.where(upper >= INFINITE, np.inf, upper)


def _check_numbers(functions: Affine, rows: Ints, names: Names) -> None:
    for entry in np.flatnonzero(~np.isfinite(functions.matrix.data))[:1]:
        raise ModelError(
            f"{names.rows[rows[functions.entry_rows[entry]]]} has a coefficient of "
            f"{names.columns[functions.matrix.indices[entry]]} that is NaN or infinite. "
            "Correct the data."
        )
    for place in np.flatnonzero(~np.isfinite(functions.constant))[:1]:
        raise ModelError(
            f"{names.rows[rows[place]]} has a constant that is NaN or infinite. Correct the data."
        )


def _check_one_sided(two_sided: Bools, equal: Bools, terms: Terms, names: Names) -> None:
    for row in np.flatnonzero(two_sided)[:1]:
        parameter = terms.parameter[np.searchsorted(terms.row, row)]
        raise two_sided_error(names.rows[row], names.parameters[parameter], bool(equal[row]))


def two_sided_error(row: str, parameter: str, is_equality: bool) -> ModelError:
    """The refusal of an uncertain row with two sides."""
    return ModelError(
        f"{row} is {'an equality' if is_equality else 'a two-sided row'} and contains the "
        f"uncertain {parameter}. The distributions do not determine the belief in such a row. "
        "Write two one-sided UncertainConstraints, one with <= and one with >=."
    )
