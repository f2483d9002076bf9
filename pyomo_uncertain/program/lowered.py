"""A piecewise linear program, which is what the engine solves. It has no distributions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyomo_uncertain._arrays import Bools
from pyomo_uncertain.program.array_program import ArrayProgram
from pyomo_uncertain.program.terms import SlopedTerms


@dataclass(frozen=True, eq=False, kw_only=True)
class LoweredProgram(ArrayProgram[SlopedTerms]):
    """Function i is b[i](x) + Σ (up·g⁺ - down·g⁻), summed over its terms.

    If it `keeps_splits`, a term with up = down counts as kinked too. Its LP then has the same shape
    for any slopes, so that a basis carries over.
    """

    keeps_splits: bool = False

    @cached_property
    def kinked(self) -> Bools:
        """Which terms are not linear: their g can take either sign, and their slopes differ."""
        has_two_slopes = (self.terms.up != self.terms.down) | self.keeps_splits
        return np.asarray((self.splits.sign == 0) & has_two_slopes)

    def scaled(self) -> LoweredProgram:
        """An unscaled program, divided by its best scale factors."""
        scales = self.best_scales
        if scales.are_ones:
            return self
        columns, functions, terms = scales.columns, scales.functions, self.terms
        return replace(
            self,
            lower=self.lower / columns,
            upper=self.upper / columns,
            row_lower=self.row_lower / scales.rows,
            row_upper=self.row_upper / scales.rows,
            b=self.b.rescaled(columns, functions),
            terms=replace(terms, g=terms.g.rescaled(columns, functions[terms.row])),
            splits=self.splits.rescaled(columns, functions[terms.row], terms.xi_sizes),
            scales=scales,
        )
