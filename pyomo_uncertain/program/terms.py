"""The terms ξ·g(x) of a program: with their distributions, or with the slopes that those give."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.theory.batch import Batch
from pyomo_uncertain.theory.criteria import Criterion, Slopes, slopes

# In place of a criterion's index: the term is the quantile at its row's current alpha.
AT_ROW_LEVEL = -1


@dataclass(frozen=True)
class _TermArrays:
    """Term k is ξ·g[k](x) in the function `row[k]`, where ξ has the index `parameter[k]`.

    Terms come in the order of their rows.
    """

    row: Ints
    parameter: Ints
    g: Affine

    def of_row(self, row: int) -> Ints:
        """The terms of one function."""
        return np.arange(*np.searchsorted(self.row, [row, row + 1]))


@dataclass(frozen=True)
class SlopedTerms(_TermArrays):
    """Term k has the value up[k]·g⁺ - down[k]·g⁻.

    Attributes:
        xi_sizes: As in `Terms`, for scaling.
        xi_spreads: Each ξ's interquartile range, which is the scale of a slope's rounding error.
    """

    up: Floats
    down: Floats
    xi_sizes: Floats
    xi_spreads: Floats


@dataclass(frozen=True)
class Terms(_TermArrays):
    """Term k has the distribution distributions[parameter[k]].

    Its `weighting[k]` is `AT_ROW_LEVEL` or an index into `criteria`. So one row can hold a mean and
    a quantile side by side, even of the same ξ. No row has two terms with the same ξ and weighting.
    """

    distributions: Batch
    weighting: Ints
    criteria: tuple[Criterion, ...] = ()

    @classmethod
    def with_one_criterion(
        cls,
        row: Ints,
        parameter: Ints,
        g: Affine,
        distributions: Batch,
        objective: int,
        criterion: Criterion,
    ) -> Terms:
        """Terms that are weighted by the criterion in the objective, and by alpha in each row."""
        weighting = np.where(row == objective, 0, AT_ROW_LEVEL)  # 0 is the index in `criteria`.
        return cls(row, parameter, g, distributions, weighting, (criterion,))

    @property
    def xi_sizes(self) -> Floats:
        """The greater absolute value of the 1st and 99th percentile of each term's ξ."""
        return self.distributions.sizes[self.parameter]

    @property
    def is_immutable(self) -> bool:
        """False if a distribution or a criterion is of a user's own class, and so might change."""
        own_criteria = all(type(each).__module__ == Criterion.__module__ for each in self.criteria)
        return own_criteria and self.distributions.is_immutable

    def criterion_of(self, term: int) -> Criterion | None:
        """The criterion that weights a term, or None if it is taken at its row's alpha."""
        weighting = self.weighting[term]
        return None if weighting == AT_ROW_LEVEL else self.criteria[weighting]

    def take(self, chosen: Ints) -> Terms:
        """The terms with these indices."""
        row, parameter, weighting = self.row[chosen], self.parameter[chosen], self.weighting[chosen]
        g = self.g.take(chosen)
        return replace(self, row=row, parameter=parameter, weighting=weighting, g=g)

    def slopes(self, alpha: Floats) -> Slopes:
        """Each term's (up, down), given each row's alpha."""
        found = np.empty((2, len(self.row)))
        own = np.flatnonzero(self.weighting == AT_ROW_LEVEL)
        found[:, own] = slopes(self.distributions, self.parameter[own], alpha[self.row[own]])
        for weighting, criterion in enumerate(self.criteria):
            own = np.flatnonzero(self.weighting == weighting)
            found[:, own] = criterion._slopes(self.distributions, self.parameter[own])
        return found[0], found[1]
