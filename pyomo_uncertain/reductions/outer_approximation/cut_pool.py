"""The cuts that an outer approximation has found so far."""

from copy import copy

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.arrays.sparse import Matrix
from pyomo_uncertain.expressions.graph import UNITY


class CutPool:
    """Cut k is a linear function of the certain nodes, below the epigraph variable variables[k]."""

    def __init__(self, node_count: int) -> None:
        self.cuts = Affine(Matrix.zeros(0, node_count), np.zeros(0))
        self.variables: Ints = np.zeros(0, dtype=np.int64)

    def add(self, offered: Affine, variables: Ints, nodes: Floats, least_gain: Floats) -> Floats:
        """Of one cut for each of these variables, keep those that exceed the known ones at a point.

        Return the excess of each cut that is kept, and 0 for the others.
        """
        known = np.full(max(self.variables.max(initial=0), variables.max(initial=0)) + 1, -np.inf)
        np.maximum.at(known, self.variables, self.cuts(nodes))
        gains = offered(nodes) - known[variables]
        chosen = np.flatnonzero(gains > least_gain)
        self.append(offered.take(chosen), variables[chosen])
        return np.where(gains > least_gain, gains, 0.0)

    def append(self, cuts: Affine, variables: Ints) -> None:
        """Keep all these cuts."""
        self.cuts = Affine.stacked([self.cuts, cuts])
        self.variables = np.append(self.variables, variables)

    def drop_below(self, least: Floats) -> None:
        """Drop each cut whose constant is below its variable's `least`, unless that is 0."""
        unity = np.arange(self.cuts.matrix.width) == UNITY
        limits = least[self.variables]
        kept = np.flatnonzero((self.cuts(1.0 * unity) >= limits) | (limits == 0))
        self.cuts, self.variables = self.cuts.take(kept), self.variables[kept]

    def take(self, chosen: Ints) -> "CutPool":
        """A pool with only these cuts."""
        other = copy(self)
        other.cuts, other.variables = self.cuts.take(chosen), self.variables[chosen]
        return other

    def steepest(self, count: int, nodes: Ints) -> Floats:
        """For each of `count` epigraph variables, its cuts' greatest slope in these nodes, or 0."""
        matrix, found = self.cuts.matrix, np.zeros(count)
        entries = np.isin(matrix.indices, nodes)
        np.maximum.at(found, self.variables[matrix.rows[entries]], matrix.data[entries])
        return found
