"""Many distributions at once, so that quantiles are taken over arrays."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import chain, repeat
from typing import Any

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.theory.distribution import Distribution
from pyomo_uncertain.theory.normal import Lognormal, Normal
from pyomo_uncertain.theory.piecewise import Empirical, Linear, Zigzag

_FAMILIES: tuple[Any, ...] = (Linear, Zigzag, Normal, Lognormal)
_WIDTHS = (2, 3, 2, 2)
_CODES = {family: code for code, family in enumerate(_FAMILIES)}


class Batch:
    """A numbered list of distributions. The parametric ones are held as rows of numbers.

    Entry i has the kind `kinds[i]`: an index into `_FAMILIES` followed by `others`.
    """

    def __init__(self, kinds: Ints, parameters: Floats, others: Sequence[Distribution]) -> None:
        self._kinds = kinds
        self._parameters = parameters
        self._others = others

    @classmethod
    def of(cls, distributions: Sequence[Any]) -> Batch:
        """The batch of these distributions, in their order."""
        kinds = np.fromiter(map(_CODES.get, map(type, distributions), repeat(-1)), np.int64)
        parameters = np.zeros((len(kinds), max(_WIDTHS)))
        for code, width in enumerate(_WIDTHS):
            indices = np.flatnonzero(kinds == code)
            if len(indices):
                members = distributions
                if len(indices) < len(kinds):
                    members = [distributions[i] for i in indices.tolist()]
                numbers = chain.from_iterable([member._parameters for member in members])
                parameters[indices, :width] = np.fromiter(numbers, float).reshape(-1, width)
        others: dict[int, tuple[int, Distribution]] = {}
        for index in np.flatnonzero(kinds < 0).tolist():
            other = distributions[index]
            kinds[index] = others.setdefault(id(other), (len(_FAMILIES) + len(others), other))[0]
        return cls(kinds, parameters, [other for _, other in others.values()])

    @classmethod
    def linear(cls, a: Floats, b: Floats) -> Batch:
        """The batch of L(a[i], b[i]), made without one object for each."""
        return cls(np.full(len(a), _CODES[Linear]), np.column_stack([a, b]), [])

    @property
    def has_derived(self) -> bool:
        """Whether any entry is a `Derived`, the distribution of a function of ξ."""
        return any(hasattr(other, "unproved_tail") for other in self._others)

    @property
    def is_immutable(self) -> bool:
        """False if an entry is, or may hold, a distribution of a user's own class."""
        return all(type(other) is Empirical for other in self._others)

    def __len__(self) -> int:
        return len(self._kinds)

    def __getitem__(self, index: int) -> Distribution:
        kind = int(self._kinds[index])
        if kind >= len(_FAMILIES):
            return self._others[kind - len(_FAMILIES)]
        made: Distribution = _FAMILIES[kind](*self._parameters[index, : _WIDTHS[kind]])
        return made

    def quantiles(self, indices: Ints, t: Floats, rest: Floats, *, greatest: bool) -> Floats:
        """`Distribution._quantile` of entry indices[i] at the belief, or beliefs, t[i]."""
        found = np.empty(t.shape)
        kinds = self._kinds[indices]
        for group in _alike(kinds):
            kind = kinds[group][0]
            if kind < len(_FAMILIES):
                parameters = self._parameters[indices[group], : _WIDTHS[kind]].T
                parameters = parameters if t.ndim == 1 else parameters[..., None]
                found[group] = _FAMILIES[kind]._formula(t[group], rest[group], *parameters)
            else:
                other = self._others[kind - len(_FAMILIES)]
                found[group] = other._quantile(t[group], rest[group], greatest)
        return found

    @cached_property
    def spreads(self) -> Floats:
        """Each entry's interquartile range, which is the scale of its rounding errors."""
        lower, upper = self._outer_quantiles(0.25)
        return np.asarray(upper - lower)

    @cached_property
    def sizes(self) -> Floats:
        """Each entry's magnitude: the larger absolute value of its 1% and 99% quantiles."""
        sizes = np.maximum(*np.abs(self._outer_quantiles(0.01)))
        return np.where(np.isfinite(sizes), sizes, 1.0)

    def _outer_quantiles(self, tail: float) -> Floats:
        """Two rows: each entry's quantile at the belief `tail`, and at 1 - tail."""
        t, found = np.array([[tail], [1 - tail]]), np.empty((2, len(self)))
        for group in _alike(self._kinds):
            kind = self._kinds[group][0]
            if kind < len(_FAMILIES):
                parameters = self._parameters[group, : _WIDTHS[kind]].T
                found[:, group] = _FAMILIES[kind]._formula(t, t[::-1], *parameters)
            else:
                other = self._others[kind - len(_FAMILIES)]
                found[:, group] = other._quantile(t[:, 0], t[::-1, 0], False)[:, None]
        return found


def _alike(kinds: Ints) -> Sequence[Any]:
    """For each distinct kind, the positions that have it, as a slice or an array."""
    if not len(kinds):
        return []
    if kinds.min() == kinds.max():
        return [slice(None)]
    order = np.argsort(kinds, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1)
