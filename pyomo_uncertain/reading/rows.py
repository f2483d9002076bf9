"""Multiply out rows and an objective: by expansion, which is fast, or else by translation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_uncertain._errors import ModelError, NeedsSolverError
from pyomo_uncertain._extras import with_scip
from pyomo_uncertain.modeling.objective import warn_of_nesting
from pyomo_uncertain.modeling.parsing.expansion import (
    NOT_AFFINE,
    Expansion,
    NonlinearError,
    UnreadableError,
)
from pyomo_uncertain.modeling.parsing.inputs import UNKNOWN
from pyomo_uncertain.modeling.parsing.translation import Translation
from pyomo_uncertain.reading.entries import RowEntries
from pyomo_uncertain.reading.sides import add_objective, add_row

if TYPE_CHECKING:
    from pyomo_uncertain.reading.nested import NestedRows


class RowReader:
    """`inputs` holds what can change in the model, for each function that was read and has any."""

    def __init__(self, translation: Callable[[], Translation]) -> None:
        self._expansion, self._translation = Expansion(), translation
        self._flat = self._expansion.flat
        self.nested: NestedRows | None = None
        self.inputs: dict[int, list[Any]] = {}

    def read(
        self,
        sources: list[Any],
        places: Sequence[int],
        columns: Sequence[Any],
        check: Callable[[], None],
    ) -> RowEntries:
        """Read the sources at these places, which rise. The last is the objective, or None."""
        found, ends, inputs, last = [], [0], self._expansion.inputs, len(sources) - 1
        for place in places:
            check()
            source = sources[place]
            try:
                found.append(self._read(place, source, place == last))
            except NonlinearError as error:
                raise NeedsSolverError(
                    f"{source.name} {error} HiGHS cannot solve that. {with_scip()}"
                ) from None
            except UnreadableError as error:
                raise ModelError(f"{source.name} {error}") from None
            ends.append(len(self._flat) // 3)
            if inputs:
                self.inputs[place] = inputs.copy()
                inputs.clear()
        rows, sides = np.array(places, dtype=np.int64), np.zeros((len(sources), 2))
        sides[rows] = np.array(found, dtype=float).reshape(-1, 2)
        return RowEntries.of(self._flat, np.repeat(rows, np.diff(ends)), sides, columns)

    def translator(self) -> NestedRows:
        """The reader of what is not affine."""
        if self.nested is None:
            from pyomo_uncertain.reading.nested import NestedRows

            self.nested = NestedRows(self._translation(), self._flat)
        return self.nested

    def _read(self, place: int, source: Any, is_objective: bool) -> tuple[float, float]:
        """Read one function, and return its sides."""
        start, met = len(self._flat), self._expansion.objectives
        add = add_objective if is_objective else add_row
        try:
            sides = add(self._expansion, source)
        except NOT_AFFINE:
            del self._flat[start:]
            met.clear()
            self._expansion.inputs.append(UNKNOWN)
            nested = self.translator()
            read = nested.read_objective if is_objective else nested.read_row
            sides, met = read(place, source), nested.translation.objectives
        if met:
            warn_of_nesting(source, met)
        return sides
