"""The solution of a solve, in the form that pyomo.contrib.solver's Results hold it."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common import solution_loader
from pyomo.contrib.solver.common.util import NoDualsError, NoReducedCostsError, NoSolutionError

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.program.dual_values import DualValues
from pyomo_uncertain.reading.model import ModelMap
from pyomo_uncertain.results.loading import load, load_dual_values
from pyomo_uncertain.results.result import Result
from pyomo_uncertain.results.values import numbers_of

# Pyomo 6.9 has the second name, and asks for `get_primals` in place of `get_vars`.
_Base: Any = getattr(solution_loader, "SolutionLoader", None) or solution_loader.SolutionLoaderBase


class Loader(_Base):
    """Holds a copy of the values and duals (`_prices`), so a later solve does not change them."""

    def __init__(
        self, result: Result, model_map: ModelMap | None, dual_values: DualValues | None
    ) -> None:
        self._result, self._prices = result, dual_values
        self._model_map = None if result.objective is None else model_map

    def get_number_of_solutions(self) -> int:
        """1 if there is a plan, and otherwise 0."""
        return int(self._model_map is not None)

    def load_solution(self) -> None:
        """Set the variables, and the import suffixes `dual` and `rc`."""
        load(self._solved(), np.array(numbers_of(self._result.values)), self._prices)

    def load_import_suffixes(self) -> None:
        """Set the import suffixes `dual` and `rc`."""
        load_dual_values(self._solved(), self._prices)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        """The values of these variables, or of all."""
        return _chosen(self._solved().variables, numbers_of(self._result.values), vars_to_load)

    get_primals = get_vars

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        """The duals of these rows, or of all."""
        if self._prices is None:
            raise NoDualsError
        rows = self._solved().rows
        return dict(_chosen(rows, self._prices.duals.tolist(), cons_to_load).items())

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        """The reduced costs of these variables, or of all."""
        if self._prices is None:
            raise NoReducedCostsError
        variables = self._solved().variables
        return _chosen(variables, self._prices.reduced_costs.tolist(), vars_to_load)

    def _solved(self) -> ModelMap:
        if self._model_map is None:
            raise NoSolutionError
        return self._model_map


def _chosen(owners: list[Any], numbers: Iterable[float], wanted: Sequence[Any] | None) -> Any:
    found = ComponentMap(zip(owners, numbers, strict=True))
    if wanted is None:
        return found
    chosen = ComponentMap()
    for owner in wanted:
        if owner not in found:
            raise ArgumentError(
                f"{owner} was no part of this solve. Ask for single active rows, or for single "
                "variables that stand in them or in the objective."
            )
        chosen[owner] = found[owner]
    return chosen
