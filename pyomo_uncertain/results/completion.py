"""From a program's solution to the user's: less auxiliary columns, and with dependent variables."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pyomo_uncertain.modeling.dependent import definitions_in
from pyomo_uncertain.modeling.medians import AtMedians
from pyomo_uncertain.modeling.ownership import blocks_around
from pyomo_uncertain.modeling.premises import premises_of
from pyomo_uncertain.modeling.walks import leaves_of
from pyomo_uncertain.program.dual_values import DualValues
from pyomo_uncertain.reading.model import ModelMap
from pyomo_uncertain.reading.names import ComponentNames
from pyomo_uncertain.reading.variables import read_variables
from pyomo_uncertain.results.result import Result
from pyomo_uncertain.results.values import Values, numbers_of

if TYPE_CHECKING:
    from pyomo_uncertain.results.definition_duals import DefinitionDuals


class Completion:
    """`model_map` has the variables of a completed result: the decisions, and then the dependent.

    Its rows are the active ones, the equalities that define the dependent variables, and the
    ranged rows that have been split.

    A decision that stands only in a dependent variable's definition is in no row, and so can take
    any value. It gets the one nearest to 0.
    """

    def __init__(self, read: ModelMap) -> None:
        self._read, model = read, read.model
        self._definitions = [
            (x, definition)
            for x, definition in definitions_in(read.outermost).items()
            if any(block is model for block in blocks_around(x))
        ]
        known, walked = set(map(id, read.variables)), set[int]()
        leaves = (
            leaf for _, own in self._definitions for leaf in leaves_of(own.expression, walked)
        )
        unused = {
            id(x): x for x in leaves if x.is_variable_type() and id(x) not in known and not x.fixed
        }
        lower, upper, integer = read_variables(list(unused.values()))
        self._unused = np.clip(
            0.0, np.where(integer, np.ceil(lower), lower), np.where(integer, np.floor(upper), upper)
        ).tolist()
        variables = [*read.variables, *unused.values(), *(x for x, _ in self._definitions)]
        positions = {id(row): index for index, row in enumerate(read.rows)}
        rows, sides = [*read.rows, *(own.row for _, own in self._definitions)], []
        for row, lower_row, upper_row in premises_of(read.outermost).split:
            if id(lower_row) in positions and id(upper_row) in positions:
                rows.append(row)
                sides.append((positions[id(lower_row)], positions[id(upper_row)]))
        self._sides = np.array(sides, dtype=int).reshape(-1, 2)
        self.model_map = ModelMap(variables, rows, read.objective, model)
        self._names = ComponentNames(variables, read.outermost)

    def of(self, result: Result) -> Result:
        """The result with the user's variables and rows."""
        if result.objective is None:
            return result
        decisions = numbers_of(result.values)[: len(self._read.variables)] + self._unused
        at_medians = AtMedians(
            dict(zip(map(id, self.model_map.variables), decisions, strict=False))
        )
        dependent = [at_medians(own.expression) + 0.0 for _, own in self._definitions]
        values, prices = Values(self._names, np.array(decisions + dependent)), result._prices
        if prices is not None:
            found = self.of_dual_values(DualValues(prices[0]._x, prices[1]._x, of_one_branch=False))
            rows = ComponentNames(self.model_map.rows, self._read.outermost)
            prices = Values(rows, found.duals), Values(self._names, found.reduced_costs)
        return replace(result, values=values, _prices=prices, _dependent_count=len(dependent))

    def of_dual_values(self, given: DualValues) -> DualValues:
        """The duals of the user's rows, and the reduced costs. A dependent variable's is 0."""
        costs, count = np.zeros(len(self.model_map.variables)), len(self._read.variables)
        costs[:count] = given.reduced_costs[:count]
        duals = given.duals[: len(self._read.rows)]
        if self._definitions:
            duals = np.append(duals, self._definition_duals.at(duals))
        duals = np.append(duals, duals[self._sides].sum(axis=1))
        return replace(given, duals=duals, reduced_costs=costs)

    @cached_property
    def _definition_duals(self) -> "DefinitionDuals":
        from pyomo_uncertain.results.definition_duals import DefinitionDuals  # It needs SciPy.

        return DefinitionDuals(self._read, self._definitions)
