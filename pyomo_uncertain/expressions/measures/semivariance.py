"""The semivariance, ∫ min(f(t), 0)² dt, where f = Ψ⁻¹ - mean, and Ψ⁻¹ is the inverse distribution.

In the certain nodes y, f(t) = Σₖ eₖ(t)·yₖ, where each eₖ has the mean 0. The root D(y) is convex
and positively homogeneous, and has the slopes ∂D/∂yₖ = ∫ min(f, 0)·eₖ dt / D.

D is no norm: D(y) differs from D(-y), and it can fall as a coefficient grows. But if yₖ is the
positive or the negative part of a term of open sign, then eₖ rises with t, as min(f, 0) does. By
Chebyshev's integral inequality that slope is not negative, so those parts may be held from below.
"""

import math

import numpy as np

from pyomo_uncertain._arrays import Floats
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
from pyomo_uncertain.expressions.measures.variance import StandardDeviation
from pyomo_uncertain.expressions.measuring import Measuring
from pyomo_uncertain.theory.derived import Derived
from pyomo_uncertain.theory.quadrature import gauss_points

# The zero of f is found to this share of f's size. The error in the slopes is about its square.
_ZERO = 1e-7
# Interpolation finds the zero in one pass where f is linear, and else gains a digit or so in each.
_MOST_PASSES = 40


class Semideviation(Deviation):
    """D(y), the root of the semivariance."""

    def __init__(self, graph: Graph, index: int) -> None:
        super().__init__(graph, index)
        self._graph = graph
        t, rest, _ = self.points
        self._table = self.centred(t, rest).reshape(-1, *t.shape)

    @staticmethod
    def of_distribution(distribution: Derived) -> float:
        """The root of ∫ (Ψ⁻¹(t) - mean)² dt, from 0 to Ψ(mean)."""
        mean = distribution.mean()
        if not math.isfinite(mean):
            return abs(mean)
        degree = 2 * distribution._formulas.degrees[distribution._formula]
        stop = distribution.cdf(mean)
        if stop == 0:  # Rounding has put the mean of a constant below it.
            return 0.0
        return math.sqrt(distribution._integral_of(lambda x, *_: (x - mean) ** 2, degree, 0, stop))

    def value(self, at: NodeValues) -> tuple[float, float]:
        """D(y), and as its size Σₖ ‖eₖ‖·size(yₖ)."""
        y = at.values[self.operands]
        return max(float(self._slopes(y) @ y), 0.0), float(self.norms @ at.sizes[self.operands])

    def cuts(self, at: NodeValues) -> Affine:
        """∇D·y. It needs no constant, since D is positively homogeneous."""
        slopes = self._slopes(at.values[self.operands])
        is_kept = np.abs(slopes) > NEGLIGIBLE / 10 * self.norms
        return one_function(self.operands[is_kept], slopes[is_kept], self.node_count)

    def export(self, exporter: Exporter) -> Linear:
        """A second-order cone. It is exact if all eₖ are symmetric, or multiples of one of them."""
        t, rest, weights = self.points
        if self._is_negligible(self._table + self.centred(rest, t).reshape(self._table.shape)):
            # With f(1 - t) = -f(t), the semivariance is half of the variance.
            factor = StandardDeviation(self._graph, self.index).factor
            return exporter.norm(factor.times(np.full(len(factor), math.sqrt(0.5))))
        shape = self._table[self.norms.argmax()] / self.norms.max()
        multiples = np.einsum("kiq,iq->k", self._table, shape * weights)
        if self._is_negligible(self._table - np.multiply.outer(multiples, shape)):
            # With f = s·shape, D is a·s for s >= 0, and b·|s| otherwise.
            table = np.array([self._slopes(multiples), self._slopes(-multiples)])
        else:
            count = exporter.points(self.index, "the semivariance of differently skewed data")
            ends = self.edges[[0, -1]]
            edges = np.unique(np.append(self.path.values.corners()[0], ends).clip(*ends))
            each = math.ceil(count / (len(edges) - 1))
            t, rest, weights = gauss_points(edges, each, crowded=self.rule.in_logits)
            table = -(self.centred(t, rest) * np.sqrt(weights)).T
        rows, columns = np.nonzero(np.abs(table) > NEGLIGIBLE / 10 * self.norms)
        size = len(table), self.node_count
        functions = Affine.collect(rows, self.operands[columns], table[rows, columns], size)
        return exporter.norm(functions, of_positive_parts=True)

    def _is_negligible(self, table: Floats) -> bool:
        """Whether each function in a table at `points` is as good as 0 beside its eₖ."""
        squares = np.einsum("kiq,iq->k", table**2, self.points.weight)
        return bool(np.all(squares <= (NEGLIGIBLE * self.norms) ** 2))

    def _slopes(self, y: Floats) -> Floats:
        """∇D at y, or 0 where D is 0.

        Each interval in which f changes its sign is split there, so that the rule stays exact.
        """
        left, right = self.edges[:-1], self.edges[1:]
        table, weights = self._table, self.points.weight
        f = np.tensordot(y, table, 1)
        zero = _ZERO * np.sum(np.abs(f) * weights)
        square, products = 0.0, np.zeros(len(y))
        for passes_left in reversed(range(_MOST_PASSES)):
            crosses = (f.min(axis=1) < -zero) & (f.max(axis=1) > zero)
            # Zeros that multiply as intervals are split are rounding noise, where terms cancel.
            crosses &= passes_left > 0 and crosses.sum() <= len(self.edges)
            weighted = np.minimum(f, 0.0) * weights * ~crosses[:, None]
            square += np.sum(weighted * f)
            products += np.tensordot(table, weighted, 2)
            if not crosses.any():
                break
            left, right = left[crosses], right[crosses]
            middle = self.rule.between(left, right, _first_zeros(self.rule.shares, f[crosses]))
            left, right = np.append(left, middle), np.append(middle, right)
            t, rest, weights = self.rule.points(left, right)
            table = self.centred(t, rest).reshape(-1, *t.shape)
            f = np.tensordot(y, table, 1)
        return products / (math.sqrt(square) or 1.0)


def _first_zeros(positions: Floats, values: Floats) -> Floats:
    """For each row of values at these positions, where the polygon through them first crosses 0."""
    before = np.argmax(np.diff(values < 0, axis=1), axis=1)
    rows = np.arange(len(values))
    first, second = values[rows, before], values[rows, before + 1]
    return np.asarray(positions[before] + np.diff(positions)[before] * first / (first - second))


def _form(measuring: Measuring, operand: Form) -> Form:
    return measuring.square(measuring.deviation(operand, Semideviation))


RULE = MeasureRule(_form, degree=2, is_spread=True)
