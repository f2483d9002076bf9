"""What was read from a model, so that the next reading can leave out what has not changed.

A function is read again unless it is the same component, with the same expression, whose inputs
are all in the same state. The memory holds those objects, so none can be mistaken for a new one.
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
    """A reading that fails, or is halted, leaves it as it was."""

    def __init__(self) -> None:
        self._sources: list[Any] = []
        self._expressions: list[Any] = []
        self._entries: RowEntries | None = None
        # For each function that has inputs: these, and their states when it was read.
        self._inputs: dict[int, tuple[list[Any], list[Any]]] = {}
        self._borrowers: list[int] = []
        self._made: tuple[ModelData, Program] | None = None

    def read(self, reader: RowReader, sources: list[Any], check: Callable[[], None]) -> RowEntries:
        """The entries of some rows and an objective. The reader gets those that have changed."""
        expressions = [source.expr for source in sources]
        new_places = self._new_places(sources, expressions)
        is_changed = np.ones(len(sources), dtype=bool)
        is_changed[new_places[new_places >= 0]] = False
        entries = reader.read(sources, np.flatnonzero(is_changed).tolist(), (), check)
        if self._entries is not None:
            entries = entries.with_earlier(self._entries, new_places)

        places = new_places.tolist()
        inputs = {places[k]: own for k, own in self._inputs.items() if places[k] >= 0}
        borrowers = [places[k] for k in self._borrowers if places[k] >= 0]
        for place, own in reader.inputs.items():
            distinct = dict(zip(map(id, own), own, strict=True))
            if distinct.pop(id(BORROWED), None) is BORROWED:
                borrowers.append(place)
            parts = list(distinct.values())
            inputs[place] = parts, states_of(parts)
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

    def _new_places(self, sources: list[Any], expressions: list[Any]) -> Ints:
        """Where each function of the last reading stands now, or -1 if it has gone or changed."""
        if are_same(sources, self._sources) and are_same(expressions, self._expressions):
            new_places = np.arange(len(sources))
        else:
            places = {pair: k for k, pair in enumerate(_pairs(sources, expressions))}
            found = [places.get(pair, -1) for pair in _pairs(self._sources, self._expressions)]
            new_places = np.array(found, dtype=np.int64)
        for place, (inputs, states) in self._inputs.items():
            if new_places[place] >= 0 and not are_same(states_of(inputs), states):
                new_places[place] = -1
        if np.any(new_places[:-1] < 0):  # The objective is read last, so it lends nothing.
            new_places[self._borrowers] = -1
        return new_places


def _pairs(sources: list[Any], expressions: list[Any]) -> Iterator[tuple[int, int]]:
    return zip(map(id, sources), map(id, expressions), strict=True)
