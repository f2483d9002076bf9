"""Liu's entropy, ∫ Ψ⁻¹(t)·ln(t / (1 - t)) dt, where Ψ⁻¹ is the operand's inverse distribution.

It is linear in Ψ⁻¹, so a term ξ·g adds entropy(ξ)·|g|, which needs no cuts.
"""

from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Ints
from pyomo_uncertain.expressions.graph import Form
from pyomo_uncertain.expressions.measure import MeasureRule
from pyomo_uncertain.expressions.measuring import Measuring
from pyomo_uncertain.theory.batch import Batch
from pyomo_uncertain.theory.criteria import Criterion, Slopes


@dataclass(frozen=True)
class Entropy(Criterion):
    """The weighting ln(t / (1 - t)). It ranks no objective."""

    _is_spread = True

    def _slopes(self, batch: Batch, indices: Ints) -> Slopes:
        each = np.array([batch[index]._entropy() for index in indices], dtype=float)
        return each, -each


def _form(measuring: Measuring, operand: Form) -> Form:
    return measuring.weighted(operand, Entropy())


RULE = MeasureRule(_form, is_spread=True)
