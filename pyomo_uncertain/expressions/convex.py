"""Convex functions of a graph's certain nodes, as outer approximation and an export need them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.arrays.sparse import Matrix
from pyomo_uncertain.expressions.graph import Form
from pyomo_uncertain.expressions.integration import Integrals
from pyomo_uncertain.expressions.summands import SummandGroup

# A linear function of a program's columns, as the coefficient of each.
Linear = dict[int, float]
# Quadrature keeps about eleven digits, so a value below this share of its size counts as zero.
NEGLIGIBLE = 1e-10


@dataclass(frozen=True)
class NodeValues:
    """Each node's value at a point, and the sum of the absolute values of its summands.

    `integrals` has, for each group of means, the linear functions that gave their values.
    """

    values: Floats
    sizes: Floats
    integrals: dict[SummandGroup, Integrals]

    def of(self, form: Form) -> tuple[float, float]:
        """The value and the size of a certain form."""
        value = size = 0.0
        for (_, operand), number in form.items():
            value += number * self.values[operand]
            size += abs(number) * self.sizes[operand]
        return value, size


class ConvexFunction(ABC):
    """One or several convex functions. Outer approximation gives each an epigraph variable."""

    @abstractmethod
    def cuts(self, at: NodeValues) -> Affine:
        """For each function, the linear underestimator that equals it at a point.

        Given the nodes' slopes along a ray in place of a point, it is the cut far out on that ray.
        """


class Exporter(Protocol):
    """Builds the crisp model for another solver, in which a convex node must have a closed form."""

    def norm(self, functions: Affine, *, of_positive_parts: bool = False) -> Linear:
        """A column that is at least the Euclidean norm of some functions of the nodes."""

    def square(self, norm: int) -> Linear:
        """The square of a node that was exported as a `norm`."""

    def points(self, node: int, what: str) -> int:
        """How many quadrature points may approximate a node. A warning describes it as `what`."""


class ConvexNode(ABC):
    """The nonnegative function of one node. A model may only minimise it or bound it above."""

    @abstractmethod
    def value(self, at: NodeValues) -> tuple[float, float]:
        """The node's value and size, from those of its operands."""

    @abstractmethod
    def export(self, exporter: Exporter) -> Linear:
        """Add the node to a crisp model, and return the linear function that replaces it."""


class Square(ConvexNode):
    """d², where d is the node `root`, which is a deviation."""

    def __init__(self, root: int) -> None:
        self.root = root

    def value(self, at: NodeValues) -> tuple[float, float]:
        """d², and as its size 2·|d|·size(d)."""
        d = at.values[self.root]
        return d**2, 2 * abs(d) * at.sizes[self.root]

    def export(self, exporter: Exporter) -> Linear:
        """A sum of squares."""
        return exporter.square(self.root)


def one_function(nodes: Ints, slopes: Floats, node_count: int) -> Affine:
    """The linear function with these slopes in these nodes, which are in ascending order."""
    nodes, slopes = nodes[slopes != 0], slopes[slopes != 0]
    return Affine(Matrix(slopes, nodes, np.array([0, len(nodes)]), node_count), np.zeros(1))
