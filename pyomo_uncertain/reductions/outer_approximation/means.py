"""The convex summands of means, for outer approximation.

The beliefs of a summand are divided into subintervals of equal belief, and its mean over each is a
convex function with an epigraph variable of its own. A cut fixes each maximum to one of its parts,
so many kinks in one subinterval need a cut for each combination. Hence there are Jensen bounds too:
the summand with each ξ at its mean over some beliefs, whose maxima cover all combinations at once.
"""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.expressions.convex import ConvexFunction, NodeValues
from pyomo_uncertain.expressions.graph import UNITY
from pyomo_uncertain.expressions.summands import Summand, SummandGroup

# These heuristics trade rounds against the LP's size. A Jensen bound repeats its summand's maxima.
_FIRST_BOUNDS, _MOST_DIVIDED_IN_A_ROUND = 4, 4
# Cuts have stalled if so many rounds have not halved the total shortfall.
_PATIENCE = 3
# A subinterval is divided only if its shortfall is at least this share of the greatest.
_WORTH_DIVIDING = 0.1


class SubintervalMeans(ConvexFunction):
    """The mean of signs[k] times a group's summand, over its subinterval numbers[k], for each k."""

    def __init__(self, group: SummandGroup, numbers: list[int], signs: list[int]) -> None:
        self._group, self._numbers = group, np.array(numbers)
        self._factors = np.array(signs) / group.masses[self._numbers]

    def cuts(self, at: NodeValues) -> Affine:
        """The integrals with each maximum replaced by its greatest part at this point."""
        return at.integrals[self._group].linear.take(self._numbers).times(self._factors)

    def asymptotes(self, node_count: int) -> list[Affine]:
        """The cuts as all nodes go to -inf, and to inf: the asymptotes of a function of one."""
        slopes = 1.0 * (np.arange(node_count) != UNITY)
        found = (self._group.integration.at(sign * slopes).linear for sign in (-1, 1))
        return [each.take(self._numbers).times(self._factors) for each in found]


def only_operands(group: SummandGroup) -> Ints:
    """For each summand, the one certain node on which it depends, or -1 if it has more."""
    evaluator, count = group.path_evaluator, len(group.summands)
    is_node = evaluator.certain.operand != UNITY
    paths = evaluator.values.owner[evaluator.certain.slot[is_node]]
    least, greatest = np.full(count, np.iinfo(np.int64).max), np.full(count, -1)
    np.minimum.at(least, paths, evaluator.certain.operand[is_node])
    np.maximum.at(greatest, paths, evaluator.certain.operand[is_node])
    return np.where(least == greatest, greatest, -1)


class JensenGrids:
    """For each summand, the logits between which it has a Jensen bound."""

    def __init__(self) -> None:
        self._edges: dict[Summand, Floats] = {}
        self._shortfalls: list[float] = []

    def copy(self) -> "JensenGrids":
        """A copy that can be refined independently."""
        other = JensenGrids()
        other._edges = dict(self._edges)
        return other

    def of(self, group: SummandGroup) -> list[Floats]:
        """The edges for each summand of a group."""
        return [
            self._edges.setdefault(each, edges[:: max(each.subinterval_count // _FIRST_BOUNDS, 1)])
            for each, edges in zip(group.summands, group.subintervals, strict=True)
        ]

    def refine(
        self, served: Mapping[int, tuple[SummandGroup, int]], shortfalls: Floats, at: NodeValues
    ) -> bool:
        """If cuts have stalled, give the worst subintervals a bound on each side of their kink.

        For each epigraph variable, `served` has its group and its subinterval's number, and
        `shortfalls` its relative distance below its function. False means that nothing changed.
        """
        variables, history = np.array(list(served), np.int64), self._shortfalls
        shortfalls = shortfalls[variables].clip(0)
        history.append(float(shortfalls.sum()))
        earlier, lately = history[:-_PATIENCE], history[-_PATIENCE:]
        if not earlier or not 2 * min(lately) > min(earlier) > 0:
            return False
        del history[:-1]
        counts: Counter[Summand] = Counter()
        count = np.count_nonzero(shortfalls > _WORTH_DIVIDING * shortfalls.max())
        for variable in variables[np.argsort(-shortfalls)[:count]].tolist():
            group, number = served[variable]
            starts = group.integration.starts
            rank = int(np.searchsorted(starts, number, side="right")) - 1
            summand, ends = group.summands[rank], group.subintervals[rank][number - starts[rank] :]
            counts[summand] += 1
            if counts[summand] <= _MOST_DIVIDED_IN_A_ROUND:
                edges = np.append(ends[:2], at.integrals[group].kinks[number])
                self._edges[summand] = np.union1d(self._edges[summand], edges[~np.isnan(edges)])
        return bool(counts)
