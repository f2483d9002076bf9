"""Evaluate the measures that are sums of quantiles: rows at alpha, quantiles and Hurwicz."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.arrays.sparse import add_up
from pyomo_uncertain.expressions.graph import Graph
from pyomo_uncertain.expressions.path_evaluator import PathEvaluator
from pyomo_uncertain.theory.criteria import Criterion
from pyomo_uncertain.theory.no_value import NoValueError, is_in_far_tail


class Visit(NamedTuple):
    """`measures[rank]` has this weight on its quantile at the belief t[path, point]."""

    rank: int
    path: int
    point: int
    weight: float


class QuantileGroup:
    """Measures with the same directions share one path, and the beliefs on it."""

    def __init__(self, graph: Graph, indices: Sequence[int]) -> None:
        self._nodes = nodes = graph.nodes
        by_path: dict[int, list[int]] = {}
        for index in indices:
            by_path.setdefault(id(graph.directions[index]), []).append(index)
        groups = list(by_path.values())
        self.measures = [index for group in groups for index in group]
        self._path_of = [path for path, group in enumerate(groups) for _ in group]
        paths = [(graph.directions[own[0]], [nodes[k].forms[0] for k in own]) for own in groups]
        self.path_evaluator = PathEvaluator(graph, paths)

    def visits(self, alpha: Floats) -> tuple[list[Visit], Floats]:
        """The quantiles that the measures need, and their beliefs t, with a row for each path."""
        visits, levels = [], [dict[float, int]() for _ in self.path_evaluator.values.slots]
        for rank, (index, path) in enumerate(zip(self.measures, self._path_of, strict=True)):
            for weight, level in self._levels_of(index, alpha):
                point = levels[path].setdefault(level, len(levels[path]))
                visits.append(Visit(rank, path, point, weight))
        t = np.full((len(levels), max(map(len, levels))), 0.5)  # Padded with a harmless belief.
        for path, own in enumerate(levels):
            t[path, : len(own)] = list(own)
        return visits, t

    def require_values(self, alpha: Floats) -> None:
        """Raise `NoValueError` if a formula is not finite at one of the levels."""
        paths, (visits, t) = self.path_evaluator.values, self.visits(alpha)
        values = paths(t, 1 - t)
        is_finite = np.isfinite(values[paths.wanted])
        if not is_finite.all():
            index, point = np.argwhere(~is_finite)[0]
            slot = int(paths.wanted[index])
            path, formula = int(paths.owner[slot]), paths.formula_at(slot)
            rank = next(each.rank for each in visits if (each.path, each.point) == (path, point))
            raise NoValueError(formula, values[slot, point], t[path, point], self.measures[rank])

    def far_visits(self, alpha: Floats) -> list[tuple[int, float]]:
        """Each (measure, level) in the far tails, which proofs of monotonicity leave out."""
        pairs = ((k, level) for k in self.measures for _, level in self._levels_of(k, alpha))
        return [(index, level) for index, level in pairs if is_in_far_tail(level)]

    def at(self, nodes: Floats, alpha: Floats) -> tuple[Floats, Floats]:
        """Each measure's value and its summands' absolute sum, given the values of its operands."""
        visits, t = self.visits(alpha)
        values = self.path_evaluator.values(t, 1 - t)
        rank, _, point, weight = map(np.array, zip(*visits, strict=True))
        sums, winners = self.path_evaluator.forward(nodes, values)
        sizes, _ = self.path_evaluator.forward(nodes, values, winners)
        at = self.path_evaluator.roots.start + rank, point
        count = len(self.measures)
        return add_up(rank, weight * sums[at], count), add_up(rank, weight * sizes[at], count)

    def _levels_of(self, index: int, alpha: Floats) -> list[tuple[float, float]]:
        weighting = self._nodes[index].weighting
        if isinstance(weighting, Criterion):
            return weighting._levels()
        return [(1.0, float(alpha[weighting]))]
