"""Evaluate uncertain forms at many beliefs at once, on several paths.

The maxima of all paths are sorted into layers, so that the work in Python grows with the depth of
the nesting alone. A *sum* is a root form or an argument of a maximum. A *slot* is a row of the
formulas' values in `PathValues`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.sparse import Matrix
from pyomo_uncertain.expressions.graph import Form, Graph, formulas_in, uncertain_below
from pyomo_uncertain.theory.formulas import ONE
from pyomo_uncertain.theory.path import Directions, PathValues

# Maxima with up to this many arguments share a layer, padded with -∞. It is a heuristic for speed,
# which trades the number of layers against the padding.
_FEW_PARTS = 8


@dataclass(frozen=True)
class SumEntries:
    """Entry k adds number·(the value in a slot)·operand to a sum."""

    sum: Ints
    slot: Ints
    operand: Ints
    number: Floats

    @classmethod
    def of(cls, entries: list[tuple[int, int, int, float]]) -> "SumEntries":
        """The arrays of these entries."""
        table = np.array(entries, dtype=float).reshape(-1, 4).T
        return cls(*table[:3].astype(np.int64), table[3])  # type: ignore[call-arg]


@dataclass(frozen=True)
class _Layer:
    """Some `maxima` of `width` arguments, or the roots. `inner` are the maxima in its `sums`."""

    maxima: slice
    sums: slice
    width: int
    inner: SumEntries
    to_sums: Matrix
    operands: Ints
    to_operands: Matrix


class PathEvaluator:
    """Evaluates some root forms on each path.

    Attributes:
        values: Evaluates the formulas on each path.
        indices, path_of: The node and the path of each maximum.
        first_part: The sum that is each maximum's first argument.
        roots: The sums that are the root forms, path after path.
        certain: The entries whose operand is a certain node.
    """

    def __init__(self, graph: Graph, paths: Sequence[tuple[Directions, Sequence[Form]]]) -> None:
        self._nodes = nodes = graph.nodes
        maxima = [uncertain_below(nodes, roots) for _, roots in paths]
        needed = [
            (directions, formulas_in(nodes, roots, own))
            for (directions, roots), own in zip(paths, maxima, strict=True)
        ]
        self.values = PathValues(graph.formulas, needed)
        self._index: dict[tuple[int, int], int] = {}
        self._certain: list[tuple[int, int, int, float]] = []
        self._padding: list[int] = []
        self._layers: list[_Layer] = []
        self._has_factors = False
        self.count, first_part = 0, list[int]()
        for members in self._layered(maxima):
            width = max(len(nodes[index].forms) for _, index in members)
            first_part += range(self.count, self.count + width * len(members), width)
            sums = [
                (path, form)
                for path, index in members
                for form in (*nodes[index].forms, *[None] * (width - len(nodes[index].forms)))
            ]
            self._add_layer(members, sums, width)
        start = self.count
        self._add_layer([], [(k, form) for k, (_, roots) in enumerate(paths) for form in roots], 0)
        self.roots = slice(start, self.count)
        self.path_of, self.indices = np.array(list(self._index), np.int64).reshape(-1, 2).T
        self.first_part = np.array(first_part, dtype=np.int64)
        self.certain = SumEntries.of(self._certain)
        self._starts = np.searchsorted(self.certain.sum, np.arange(self.count + 1))

    def forward(
        self, nodes: Floats, values: Floats, winners: Ints | None = None
    ) -> tuple[Floats, Ints]:
        """Each sum's value and each maximum's argmax, given the certain nodes' and slots' values.

        If the argmax is given as `winners`, absolute values are added up, as a scale for rounding.
        """
        transform = np.positive if winners is None else np.abs
        sums = self.certain_part(nodes, transform).times_table(transform(values))
        sums[self._padding] = -np.inf
        tops = np.empty((len(self.indices), values.shape[1]))
        found = np.empty(tops.shape, dtype=np.int64) if winners is None else winners
        for layer in self._layers:
            own, inner = sums[layer.sums], layer.inner
            if len(inner.sum):
                factors = inner.number[:, None]
                if self._has_factors:
                    factors = factors * values[inner.slot]
                own += layer.to_sums.times_table(tops[inner.operand] * transform(factors))
            if layer.width:
                parts = own.reshape(-1, layer.width, own.shape[1])
                if winners is None:
                    tops[layer.maxima], found[layer.maxima] = _greatest(parts)
                else:
                    chosen = winners[layer.maxima, None]
                    tops[layer.maxima] = np.take_along_axis(parts, chosen, axis=1)[:, 0]
        return sums, found

    def backward(self, chosen: Ints) -> tuple[Floats, Floats]:
        """The root's derivative in each sum and each maximum, given each maximum's argmax.

        No maximum may have an uncertain factor.
        """
        count = chosen.shape[1]
        of_sums, of_maxima = np.ones((self.count, count)), np.zeros(chosen.shape)
        for layer in reversed(self._layers):
            inner = layer.inner
            if layer.width:
                is_chosen = chosen[layer.maxima, None] == np.arange(layer.width)[:, None]
                of_sums[layer.sums] = (is_chosen * of_maxima[layer.maxima, None]).reshape(-1, count)
            if len(inner.sum):
                passed = of_sums[inner.sum] * inner.number[:, None]
                of_maxima[layer.operands] += layer.to_operands.times_table(passed)
        return of_sums, of_maxima

    def certain_part(self, nodes: Floats, transform: np.ufunc = np.positive) -> Matrix:
        """The matrix that turns the slots' values into each sum, without the maxima in it."""
        entries = self.certain
        numbers = transform(entries.number * nodes[entries.operand])
        return Matrix(numbers, entries.slot, self._starts, len(self.values.owner))

    def _layered(self, maxima: list[list[int]]) -> list[list[tuple[int, int]]]:
        """(path, node) for each maximum, in layers that need only earlier layers."""
        depths: dict[int, int] = {}
        layers: dict[tuple[int, int], list[tuple[int, int]]] = {}
        for path, indices in enumerate(maxima):
            for index in indices:
                parts = self._nodes[index].forms
                if index not in depths:
                    inner = (depths.get(operand, 0) for part in parts for _, operand in part)
                    depths[index] = 1 + max(inner)
                size = ((len(parts) - 1) // _FEW_PARTS).bit_length()
                layers.setdefault((depths[index], size), []).append((path, index))
        return [layers[key] for key in sorted(layers)]

    def _add_layer(
        self, members: list[tuple[int, int]], sums: Sequence[tuple[int, Form | None]], width: int
    ) -> None:
        start, first, inner = self.count, len(self._index), []
        for index, (path, form) in enumerate(sums, start):
            if form is None:
                self._padding.append(index)
                continue
            slots = self.values.slots[path]
            for (formula, operand), number in form.items():
                if self._nodes[operand].is_uncertain:
                    inner.append((index, slots[formula], self._index[path, operand], number))
                    self._has_factors |= formula != ONE
                else:
                    self._certain.append((index, slots[formula], operand, number))
        self._index.update((member, first + k) for k, member in enumerate(members))
        self.count += len(sums)
        entries = SumEntries.of(inner)
        operands, ranks = np.unique(entries.operand, return_inverse=True)
        maxima, own = slice(first, len(self._index)), slice(start, self.count)
        to_sums, to_operands = _adder(entries.sum - start, len(sums)), _adder(ranks, len(operands))
        self._layers.append(_Layer(maxima, own, width, entries, to_sums, operands, to_operands))


def _greatest(parts: Floats) -> tuple[Floats, Ints]:
    """The max and the argmax along the middle axis. NumPy's argmax is slow on a short axis."""
    if parts.shape[1] > _FEW_PARTS:
        return parts.max(axis=1), parts.argmax(axis=1)
    top, index = parts[:, 0], np.zeros(parts[:, 0].shape, dtype=np.int64)
    for other in range(1, parts.shape[1]):
        np.putmask(index, parts[:, other] > top, other)
        top = np.maximum(top, parts[:, other])
    return top, index


def _adder(indices: Ints, count: int) -> Matrix:
    """The matrix that adds row k of an array to row indices[k] of the product."""
    width = len(indices)
    return Matrix.of_entries(indices, np.arange(width), np.ones(width), (count, width))
