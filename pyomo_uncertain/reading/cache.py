"""Cache what was read from a model, so that the next solve reads only what has changed.

A row or objective is read again unless its component, its expression and the states of its inputs
(such as Params) are the same objects. The cache holds them, so that their ids cannot be reused.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pyomo_uncertain._arrays import Ints
from pyomo_uncertain.modeling.parsing.inputs import BORROWED, states_of
from pyomo_uncertain.program.names import Names
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.reading.entries import RowEntries, are_same
from pyomo_uncertain.reading.model_data import ModelData
from pyomo_uncertain.reading.rows import RowReader


class ReadingCache:
    """The last reading of one model. A reading that fails or is halted leaves the cache valid."""

    def __init__(self) -> None:
        self._sources: list[Any] = []
        self._expressions: list[Any] = []
        self._entries: RowEntries | None = None
        # For each function that has inputs: these, and their states when it was read.
        self._inputs: dict[int, tuple[list[Any], list[Any]]] = {}
        self._borrowers: list[int] = []  # The functions that share inputs with an earlier one.
        self._made: tuple[ModelData, Program] | None = None

    def read(self, reader: RowReader, sources: list[Any], check: Callable[[], None]) -> RowEntries:
        """The entries of some rows and an objective. The reader gets those that have changed."""
        expressions = [source.expr for source in sources]
        new_indices = self._new_indices(sources, expressions)
        is_changed = np.ones(len(sources), dtype=bool)
        is_changed[new_indices[new_indices >= 0]] = False
        entries = reader.read(sources, np.flatnonzero(is_changed).tolist(), (), check)
        if self._entries is not None:
            entries = entries.with_earlier(self._entries, new_indices)

        indices = new_indices.tolist()
        inputs = {indices[k]: own for k, own in self._inputs.items() if indices[k] >= 0}
        borrowers = [indices[k] for k in self._borrowers if indices[k] >= 0]
        for index, own in reader.inputs.items():
            distinct = dict(zip(map(id, own), own, strict=True))
            if distinct.pop(id(BORROWED), None) is BORROWED:
                borrowers.append(index)
            parts = list(distinct.values())
            inputs[index] = parts, states_of(parts)
        self._sources, self._expressions, self._entries = sources, expressions, entries
        self._inputs, self._borrowers = inputs, borrowers
        return entries

    def program(self, data: ModelData, names: Names) -> Program:
        """The program of these data. It shares its terms with the last if only the cost differs."""
        if self._made is not None and data.differs_only_in_cost(self._made[0]):
            return data.program_like(self._made[1], names)
        program = data.program(names)
        self._made = (data, program) if program.terms.is_immutable else None
        return program

    def _new_indices(self, sources: list[Any], expressions: list[Any]) -> Ints:
        """The new index of each function of the last reading, or -1 if it has gone or changed."""
        if are_same(sources, self._sources) and are_same(expressions, self._expressions):
            new_indices = np.arange(len(sources))
        else:
            indices = {pair: k for k, pair in enumerate(_pairs(sources, expressions))}
            found = [indices.get(pair, -1) for pair in _pairs(self._sources, self._expressions)]
            new_indices = np.array(found, dtype=np.int64)
        for index, (inputs, states) in self._inputs.items():
            if new_indices[index] >= 0 and not are_same(states_of(inputs), states):
                new_indices[index] = -1
        if np.any(new_indices[:-1] < 0):  # The objective is read last, so nothing borrows from it.
            new_indices[self._borrowers] = -1
        return new_indices


def _pairs(sources: list[Any], expressions: list[Any]) -> Iterator[tuple[int, int]]:
    return zip(map(id, sources), map(id, expressions), strict=True)
