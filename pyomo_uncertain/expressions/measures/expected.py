"""The expected value, ∫ Ψ⁻¹(t) dt, where Ψ⁻¹ is the inverse distribution of the operand."""

from pyomo_uncertain.expressions.graph import Form
from pyomo_uncertain.expressions.measure import MeasureRule
from pyomo_uncertain.expressions.measuring import Measuring
from pyomo_uncertain.theory.criteria import Expected


def _form(measuring: Measuring, operand: Form) -> Form:
    return measuring.weighted(operand, Expected())


RULE = MeasureRule(_form)
