"""The variance, ∫ (Ψ⁻¹(t) - mean)² dt, where Ψ⁻¹ is the inverse distribution of the operand.

Quadrature makes its root the Euclidean norm ‖A·y‖ of some linear functions of the certain nodes y.
"""

import math

import numpy as np

from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.expressions.convex import (
    NEGLIGIBLE,
    Exporter,
    Linear,
    NodeValues,
    one_function,
)
from pyomo_uncertain.expressions.deviation import Deviation
from pyomo_uncertain.expressions.graph import Form, Graph
from pyomo_uncertain.expressions.measure import MeasureRule
from pyomo_uncertain.expressions.measuring import Measuring
from pyomo_uncertain.theory.derived import Derived


class StandardDeviation(Deviation):
    """‖A·y‖, where A is the `factor` in the quadratic form AᵀA of the variance.

    Most distributions of a family differ only in scale, so A has few rows.
    """

    def __init__(self, graph: Graph, index: int) -> None:
        super().__init__(graph, index)
        t, rest, weights = self.points
        table = self.centred(t, rest) * np.sqrt(weights.ravel())
        # The norm is the same in an orthonormal basis of the table's rows, which the SVD gives.
        sizes = np.linalg.norm(table, axis=1, keepdims=True)
        unit_rows = table / np.where(sizes > 0, sizes, 1.0)
        _, singular, basis = np.linalg.svd(unit_rows, full_matrices=False)
        a = basis[singular >= NEGLIGIBLE * singular[0]] @ table.T
        self._a = np.where(np.abs(a) > NEGLIGIBLE / 10 * sizes.T, a, 0.0)

    @property
    def factor(self) -> Affine:
        """A·y, in all nodes."""
        rows, columns = np.nonzero(self._a)
        shape = len(self._a), self.node_count
        return Affine.collect(rows, self.operands[columns], self._a[rows, columns], shape)

    @staticmethod
    def of_distribution(distribution: Derived) -> float:
        """The root of the variance."""
        return math.sqrt(distribution.var())

    def value(self, at: NodeValues) -> tuple[float, float]:
        """‖A·y‖, and as its size ‖|A|·size(y)‖."""
        image, size = self._a @ at.values[self.operands], abs(self._a) @ at.sizes[self.operands]
        return math.hypot(*image.tolist()), math.hypot(*size.tolist())

    def cuts(self, at: NodeValues) -> Affine:
        """u·A·y, where u is the unit vector along A·y at the point."""
        image = self._a @ at.values[self.operands]
        slopes = image / (math.hypot(*image.tolist()) or 1.0) @ self._a
        return one_function(self.operands, slopes, self.node_count)

    def export(self, exporter: Exporter) -> Linear:
        """A second-order cone, which is exact."""
        return exporter.norm(self.factor)


def _form(measuring: Measuring, operand: Form) -> Form:
    return measuring.square(measuring.deviation(operand, StandardDeviation))


RULE = MeasureRule(_form, degree=2, is_spread=True)
