"""The squares d² of a program's deviations d, whose tangents are taken all at once."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.expressions.convex import NEGLIGIBLE, NodeValues
from pyomo_uncertain.expressions.graph import UNITY


@dataclass(frozen=True)
class Squares:
    """The node and the epigraph variable of each square, and those of its root d."""

    nodes: Ints
    variables: Ints
    roots: Ints
    root_variables: Ints
    node_count: int

    @classmethod
    def of(cls, roots: Mapping[int, int], served: Ints, node_count: int) -> "Squares":
        """Given the root of each square's epigraph variable, and the node that each one serves."""
        variables, own = (np.array(list(each), np.int64) for each in (roots, roots.values()))
        variable_of = np.zeros(node_count, np.int64)
        variable_of[served] = np.arange(len(served))
        return cls(served[variables], variables, own, variable_of[own], node_count)

    def tangents(self, at: Floats) -> Affine:
        """2·a·d - a² for each square, where a is its value in `at`."""
        rows, unity = np.tile(np.arange(len(at)), 2), np.full(len(at), UNITY)
        columns, slopes = np.append(unity, self.roots), np.append(-(at**2), 2 * at)
        return Affine.collect(rows, columns, slopes, (len(at), self.node_count))

    def node_values(self, roots: Floats) -> Floats:
        """A point at which the squares' tangents can be evaluated, with these values of d."""
        values = np.zeros(self.node_count)
        values[UNITY], values[self.roots] = 1.0, roots
        return values

    def growing(self, slopes: NodeValues) -> Bools:
        """Which squares grow along a ray on which the nodes have these slopes."""
        return slopes.values[self.roots] > NEGLIGIBLE * slopes.sizes[self.roots]
