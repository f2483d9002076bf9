"""Rows and an objective, multiplied out, as arrays. Fixed variables are still variables here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import is_
from typing import Any

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints


@dataclass(frozen=True)
class RowEntries:
    """Entry k adds value[k]·parameters[parameter[k]]·variables[column[k]] to the function row[k].

    A function is a row or the objective, and has a pair in `sides`. An index of -1 stands for the
    factor 1. Entries are sorted by function; variables and parameters by their first use.
    """

    row: Ints
    parameter: Ints
    column: Ints
    value: Floats
    parameters: list[Any]
    variables: list[Any]
    sides: Floats

    @classmethod
    def of(
        cls, flat: list[Any], row: Ints, sides: Floats, columns: Sequence[Any] = ()
    ) -> RowEntries:
        """The entries of an `Expansion`. The variables in `columns` come first in any case."""
        variables, column = numbered([*columns, *flat[1::3]])
        parameters, parameter = numbered(flat[::3])
        value = np.array(flat[2::3], dtype=float)
        return cls(row, parameter, column[len(columns) :], value, parameters, variables, sides)

    def with_earlier(self, earlier: RowEntries, new_indices: Ints) -> RowEntries:
        """These entries, and those of each `earlier` function whose new index is not -1."""
        sides = self.sides.copy()
        sides[new_indices[new_indices >= 0]] = earlier.sides[new_indices >= 0]
        moved = new_indices[earlier.row]
        kept, dropped = np.flatnonzero(moved >= 0), np.flatnonzero(moved < 0)
        if np.array_equal(moved[kept], earlier.row[kept]) and self._same_pattern(earlier, dropped):
            value = earlier.value.copy()
            value[dropped] = self.value
            return replace(earlier, value=value, sides=sides)

        row = np.concatenate([moved[kept], self.row])
        order = np.argsort(row, kind="stable")
        variables, column = _joined(
            earlier.variables, earlier.column[kept], self.variables, self.column, order
        )
        parameters, parameter = _joined(
            earlier.parameters, earlier.parameter[kept], self.parameters, self.parameter, order
        )
        value = np.concatenate([earlier.value[kept], self.value])[order]
        return RowEntries(row[order], parameter, column, value, parameters, variables, sides)

    def _same_pattern(self, other: RowEntries, chosen: Ints) -> bool:
        """Whether these entries differ from the chosen ones of another only in their values."""
        if not np.array_equal(self.row, other.row[chosen]):
            return False
        own = _at(self.variables, self.column) + _at(self.parameters, self.parameter)
        column, parameter = other.column[chosen], other.parameter[chosen]
        return are_same(own, _at(other.variables, column) + _at(other.parameters, parameter))


def are_same(one: list[Any], other: list[Any]) -> bool:
    """Whether two lists hold the very same objects."""
    return len(one) == len(other) and all(map(is_, one, other))


def numbered(objects: list[Any]) -> tuple[list[Any], Ints]:
    """The distinct objects in order of first use, and each object's index there. None gets -1."""
    objects = [None, *objects]
    firsts, indices = by_first_use(np.fromiter(map(id, objects), np.int64, len(objects)))
    return [objects[k] for k in firsts[1:].tolist()], indices[1:] - 1


def by_first_use(keys: Ints) -> tuple[Ints, Ints]:
    """The first position of each distinct key, ascending, and every key's rank in that order."""
    if np.all(keys[1:] > keys[:-1]):
        return np.arange(len(keys)), np.arange(len(keys))
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[inverse]


def _joined(
    objects: list[Any], indices: Ints, more_objects: list[Any], more_indices: Ints, order: Ints
) -> tuple[list[Any], Ints]:
    """Concatenate two arrays of indices, permute them by `order`, and renumber by first use."""
    if more_objects:
        objects, in_both = numbered([*more_objects, *objects])
        indices = np.append(in_both[len(more_objects) :], -1)[indices]
    used = np.append(-1, np.append(indices, more_indices)[order])
    firsts, numbers = by_first_use(used)
    return [objects[k] for k in used[firsts[1:]].tolist()], numbers[1:] - 1


def _at(objects: list[Any], indices: Ints) -> list[Any]:
    return list(map([*objects, None].__getitem__, indices.tolist()))
