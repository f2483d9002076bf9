"""Multiply out rows and an objective: by expansion, which is fast, or else by translation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_uncertain._errors import ModelError, NeedsSolverError
from pyomo_uncertain._extras import with_scip
from pyomo_uncertain.modeling.dependent import ends_long_chain
from pyomo_uncertain.modeling.objective import warn_of_nesting
from pyomo_uncertain.modeling.parsing.expansion import (
    NOT_AFFINE,
    Expansion,
    NonlinearError,
    UnreadableError,
)
from pyomo_uncertain.modeling.parsing.inputs import UNKNOWN
from pyomo_uncertain.reading.entries import RowEntries
from pyomo_uncertain.reading.sides import add_objective, add_row

if TYPE_CHECKING:
    from pyomo_uncertain.modeling.parsing.translation import Translation
    from pyomo_uncertain.reading.nested import NestedRows


class RowReader:
    """Reads rows and the objective. `inputs` has the mutable parts of each, by its index."""

    def __init__(self, translation: Callable[[], Translation] | None, keeps_chains: bool) -> None:
        self._expansion = Expansion(keeps=ends_long_chain if keeps_chains else None)
        self._translation = translation
        self._flat = self._expansion.flat
        self.nested: NestedRows | None = None
        self.inputs: dict[int, list[Any]] = {}

    def read(
        self,
        sources: list[Any],
        indices: Sequence[int],
        columns: Sequence[Any],
        check: Callable[[], None],
    ) -> RowEntries:
        """Read the sources at these ascending indices. The last source is the objective or None."""
        found, ends, inputs, last = [], [0], self._expansion.inputs, len(sources) - 1
        for index in indices:
            check()
            source = sources[index]
            try:
                found.append(self._read(index, source, index == last))
            except NonlinearError as error:
                raise NeedsSolverError(
                    f"{source.name} {error} HiGHS cannot solve that. {with_scip()}"
                ) from None
            except UnreadableError as error:
                raise ModelError(f"{source.name} {error}") from None
            ends.append(len(self._flat) // 3)
            if inputs:
                self.inputs[index] = inputs.copy()
                inputs.clear()
        rows, sides = np.array(indices, dtype=np.int64), np.zeros((len(sources), 2))
        sides[rows] = np.array(found, dtype=float).reshape(-1, 2)
        return RowEntries.of(self._flat, np.repeat(rows, np.diff(ends)), sides, columns)

    def translator(self) -> NestedRows:
        """The reader of rows that are not affine, which is imported and created on first use."""
        if self.nested is None:
            from pyomo_uncertain.modeling.parsing.translation import Translation
            from pyomo_uncertain.reading.nested import NestedRows

            self.nested = NestedRows((self._translation or Translation)(), self._flat)
        return self.nested

    def _read(self, index: int, source: Any, is_objective: bool) -> tuple[float, float]:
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
            sides, met = read(index, source), nested.translation.objectives
        if met:
            warn_of_nesting(source, met)
        return sides
