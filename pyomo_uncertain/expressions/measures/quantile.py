"""The quantile Ψ⁻¹(alpha), where Ψ⁻¹ is the inverse distribution of the operand."""

from pyomo_uncertain.expressions.graph import Form
from pyomo_uncertain.expressions.measure import MeasureRule
from pyomo_uncertain.expressions.measuring import Measuring
from pyomo_uncertain.theory.criteria import ValueAtRisk
from pyomo_uncertain.theory.levels import checked_alpha


def _form(measuring: Measuring, operand: Form, alpha: float) -> Form:
    return measuring.weighted(operand, ValueAtRisk(checked_alpha(alpha)))


RULE = MeasureRule(_form, parameters=("alpha",))
