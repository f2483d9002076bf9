"""The duals of the equalities that define dependent variables, such as the prices at a bus.

Those equalities are no rows of the program. But the Lagrangian of the nominal model is stationary
in each dependent variable d, which gives their duals λ from the duals y of the other rows:

    Σ λₑ·∂(equality e)/∂d = ∂(objective)/∂d - Σ yᵢ·∂(row i)/∂d.

A derivative that is no plain number, as where a ξ multiplies d, makes NaN of each λ that needs it.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.modeling.dependent import Definition
from pyomo_uncertain.modeling.parsing.expansion import Expansion, UnreadableError
from pyomo_uncertain.modeling.walks import leaves_of
from pyomo_uncertain.reading.model import ModelMap
from pyomo_uncertain.reading.sides import add_objective, add_row


class DefinitionDuals:
    """The derivatives of a model's functions by its dependent variables."""

    def __init__(self, read: ModelMap, definitions: Sequence[tuple[Any, Definition]]) -> None:
        self._columns = {
            id(each): k for k, (x, own) in enumerate(definitions) for each in (x, own.expression)
        }
        self._named = {id(own.expression) for _, own in definitions}
        self._expansion = Expansion(keeps=lambda node: id(node) in self._named)
        self._of_functions = self._derivatives([*read.rows, read.objective], read.objective)
        self._of_equalities = self._derivatives([own.row for _, own in definitions], None)

    def at(self, duals: Floats) -> Floats:
        """The equalities' duals that go with these duals of the active rows."""
        count, weights = len(self._named), np.append(-duals, 1.0)
        function, column, number = self._of_functions
        counts = weights[function] != 0
        side = np.bincount(column[counts], (weights[function] * number)[counts], count) + 0.0
        equality, column, number = self._of_equalities
        is_unknown = np.isnan(number)
        side[column[is_unknown]] = math.nan
        matrix = csc_array((np.where(is_unknown, 1.0, number), (column, equality)), (count, count))
        try:
            factors = splu(matrix)
        except RuntimeError:  # It is singular.
            return np.full(count, math.nan)
        found, is_unknown = factors.solve(np.nan_to_num(side)), np.isnan(side)
        # Generic weights on the unknown entries show which duals depend on them.
        weights = np.where(is_unknown, 2 + np.cos(np.arange(count)), 0.0)
        return np.where(factors.solve(weights) == 0, found + 0.0, math.nan)

    def _derivatives(self, functions: list[Any], objective: Any) -> tuple[Any, Any, Floats]:
        """The nonzero derivatives, as arrays of functions, columns and numbers."""
        entries = [
            (index, column, number)
            for index, function in enumerate(functions)
            for column, number in self._of(function, function is objective)
        ]
        function, column, number = np.array(entries, dtype=float).reshape(-1, 3).T
        return function.astype(int), column.astype(int), number

    def _of(self, function: Any, is_objective: bool) -> Iterator[tuple[int, float]]:
        flat, columns = self._expansion.flat, self._columns
        flat.clear()
        try:
            if is_objective or function.expr.nargs() == 2:
                (add_objective if is_objective else add_row)(self._expansion, function)
            else:  # The sides of lower <= body <= upper have no variables.
                self._expansion.add(function.expr.args[1])
        except UnreadableError:
            walked = set[int]()
            used = {*map(id, leaves_of(function.expr, walked)), *walked}
            yield from ((columns[key], math.nan) for key in used & columns.keys())
            return
        for xi, x, number in zip(flat[::3], flat[1::3], flat[2::3], strict=True):
            if id(x) in columns and number:
                yield columns[id(x)], number if xi is None else math.nan
