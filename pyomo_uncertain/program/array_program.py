"""The arrays that the user's program and its reductions have in common.

Function i is b[i](x) plus the sum of its terms, and each term is a multiple of an affine g(x). A
constraint holds its function between `row_lower` and `row_upper`. A constraint with a ξ taken at
the row's alpha has only an upper side.
"""

from dataclasses import dataclass, fields, replace
from typing import Any, Generic, TypeVar

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain.arrays.affine import CANCELLATION, Affine
from pyomo_uncertain.arrays.sparse import add_up
from pyomo_uncertain.program.layout import Layout
from pyomo_uncertain.program.metadata import Metadata
from pyomo_uncertain.program.scaling import ScaleChoice, ScaleFactors, find_scales
from pyomo_uncertain.program.sizes import Sizes
from pyomo_uncertain.program.splits import Splits, find_splits
from pyomo_uncertain.program.terms import SlopedTerms, Terms

AnyTerms = TypeVar("AnyTerms", Terms, SlopedTerms)
Self = TypeVar("Self", bound="ArrayProgram[Any]")


@dataclass(frozen=True, eq=False, kw_only=True)
class ArrayProgram(Metadata, Generic[AnyTerms]):
    """Neither `splits` nor `best_scales` depends on alpha, so a sweep finds them once.

    Attributes:
        splits: The sign of each term's g, or the split that it shares with others.
        best_scales: The scale factors to solve with.
    """

    b: Affine
    terms: AnyTerms
    row_lower: Floats
    row_upper: Floats
    splits: Splits
    best_scales: ScaleFactors

    @classmethod
    def of(cls: type[Self], choose_scales: ScaleChoice = find_scales, **given: Any) -> Self:
        """The unscaled program. Its layout, splits and scale factors follow from the rest."""
        lower, upper, terms = given["lower"], given["upper"], given["terms"]
        layout = Layout(len(lower), len(given["row_lower"]))
        splits, ones = find_splits(terms.g, lower, upper, terms.xi_sizes), ScaleFactors.ones(layout)
        program = cls(layout=layout, splits=splits, scales=ones, best_scales=ones, **given)
        return replace(program, best_scales=choose_scales(program.sizes()))

    def sizes(self) -> Sizes:
        """The absolute values of the program's numbers, from which scale factors are chosen."""
        layout, b, terms, g, xi = self.layout, self.b, self.terms, self.terms.g, self.terms.xi_sizes
        row, column, size = b.entry_rows, b.matrix.indices, np.abs(b.matrix.data)
        if len(g):
            row = np.concatenate([row, terms.row[g.entry_rows]])
            column = np.concatenate([column, g.matrix.indices])
            size = np.concatenate([size, np.abs(xi[g.entry_rows] * g.matrix.data)])
        if not (is_entry := size > 0).all():
            row, column, size = row[is_entry], column[is_entry], size[is_entry]

        certain, each = b.constant[layout.constraints], np.arange(layout.constraint_count)
        net_sides: Floats = np.abs(np.array([self.row_lower, self.row_upper]) - certain)
        net_sides[net_sides < CANCELLATION * np.abs(certain)] = 0.0
        # A row's terms without variables count as one constant, so a tiny one sets no scale.
        own, has_variables = xi * np.abs(g.constant), np.diff(g.matrix.indptr) > 0
        joined = self.add_up_terms(np.where(has_variables, 0.0, own))[layout.constraints]
        constant = np.concatenate([*net_sides, joined, own[has_variables]])
        owner = np.concatenate([each, each, each, terms.row[has_variables]])
        counts = (constant > 0) & (constant < np.inf) & (owner != layout.objective)
        column, bounds = column.astype(np.int64, copy=False), np.abs([self.lower, self.upper])
        owner, constant = owner[counts], constant[counts]
        return Sizes(row, column, size, owner, constant, bounds, self.integer, layout)

    def add_up_terms(self, values: Floats) -> Floats:
        """For each function, the sum of these values of its terms."""
        return add_up(self.terms.row, values, self.layout.function_count)

    def without_b(self: Self, functions: Ints | Bools) -> Self:
        """The program with the certain part b of these functions set to zero."""
        factors = np.ones(self.layout.function_count)
        factors[functions] = 0.0
        return replace(self, b=self.b.times(factors))

    def within(self: Self, lower: Floats, upper: Floats) -> Self:
        """The same program with other bounds on its variables."""
        splits = find_splits(self.terms.g, lower, upper, self.terms.xi_sizes)
        return replace(self, lower=lower, upper=upper, splits=splits)

    def _arrays(self) -> dict[str, Any]:
        """The fields of `ArrayProgram` by name, from which another subclass can be constructed."""
        return {field.name: getattr(self, field.name) for field in fields(ArrayProgram)}
