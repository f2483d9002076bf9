"""Deviation measures, such as the standard deviation: gauges of an expression less its mean.

Let an expression be affine in the nodes y that hold no ξ. Its inverse distribution at the belief t
is Σₖ cₖ(t)·yₖ, and less its mean Σₖ (cₖ(t) - E[cₖ])·yₖ. A deviation is a convex, positively
homogeneous function of that, and so of y. In a term ξ·g with g of open sign, g⁺ and g⁻ are among
the y. The LP only bounds those from below, so a deviation must not fall when one of them rises.
"""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.expressions.convex import ConvexFunction, ConvexNode, one_function
from pyomo_uncertain.expressions.graph import Graph
from pyomo_uncertain.expressions.path_evaluator import PathEvaluator
from pyomo_uncertain.expressions.summands import exact_edges
from pyomo_uncertain.theory.derived import Derived
from pyomo_uncertain.theory.quadrature import Rule


class Deviation(ConvexNode, ConvexFunction):
    """The deviation of the form of the node `index`.

    Attributes:
        operands: The nodes y.
        rule, edges: A quadrature rule that integrates each product cⱼ·cₖ between these logits.
        points: The rule's points on all those intervals.
    """

    def __init__(self, graph: Graph, index: int) -> None:
        form, self.index, self.node_count = graph.nodes[index].forms[0], index, len(graph.nodes)
        self.path = PathEvaluator(graph, [(graph.directions[index], [form])])
        self.rule = Rule.for_degree(2 * max(graph.formulas.degrees[formula] for formula, _ in form))
        [self.edges] = exact_edges(graph, self.path, self.rule, squared=True)
        self.points = t, rest, weights = self.rule.points(self.edges[:-1], self.edges[1:])
        self.operands, self._rank = np.unique(self.path.certain.operand, return_inverse=True)
        values = self.path.values(t.reshape(1, -1), rest.reshape(1, -1))
        # A central value is subtracted before the mean is, so that a large mean costs no digits.
        self._centre = values[:, [t.size // 2]]
        self._mean = (values - self._centre) @ weights.reshape(-1, 1) / weights.sum()

    @staticmethod
    @abstractmethod
    def of_distribution(distribution: Derived) -> float:
        """The deviation of an expression without variables."""

    @cached_property
    def norms(self) -> Floats:
        """The standard deviation of each cₖ."""
        t, rest, weights = self.points
        return np.sqrt(self.centred(t, rest) ** 2 @ weights.ravel())

    @property
    def greatest_slopes(self) -> Affine:
        """Σₖ norms[k]·yₖ. No cut has steeper slopes, so these show how the units are related."""
        return one_function(self.operands, self.norms, self.node_count)

    def centred(self, t: Floats, rest: Floats) -> Floats:
        """cₖ(t) - E[cₖ], with a row for each operand and a column for each belief t = 1 - rest."""
        values = self.path.values(t.reshape(1, -1), rest.reshape(1, -1)) - self._centre - self._mean
        entries, table = self.path.certain, np.zeros((len(self.operands), t.size))
        np.add.at(table, self._rank, entries.number[:, None] * values[entries.slot])
        return table
