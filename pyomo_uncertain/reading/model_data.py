"""Collect a model's current bounds, levels and distributions, and build its program."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.arrays.affine import CONSTANT, Affine
from pyomo_uncertain.modeling.constraint import levels_of
from pyomo_uncertain.modeling.objective import UncertainGoal
from pyomo_uncertain.modeling.param import distributions_of
from pyomo_uncertain.modeling.parsing.expansion import UnreadableError, fixed_value
from pyomo_uncertain.program.names import Names
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.program.scaling import ScaleChoice, find_scales
from pyomo_uncertain.program.standard_form import standard_program, with_cost
from pyomo_uncertain.program.terms import Terms
from pyomo_uncertain.reading.entries import RowEntries, are_same, by_first_use
from pyomo_uncertain.reading.sides import misplaced_error
from pyomo_uncertain.reading.variables import read_variables
from pyomo_uncertain.theory.criteria import Expected


class ModelData:
    """The `entries` of some `sources`, of which the last is the objective or None, and their data.

    `variables` are the free ones. In `column` and `value`, the fixed ones have become constants.
    """

    def __init__(self, entries: RowEntries, sources: list[Any]) -> None:
        *rows, objective = sources
        self.entries = entries
        self.variables, self.column, self.value = _without_fixed(entries, sources)
        self.alpha, is_goal = np.array(levels_of(rows)), isinstance(objective, UncertainGoal)
        is_plain = np.append(np.isnan(self.alpha), not is_goal)
        is_misplaced = (entries.parameter >= 0) & is_plain[entries.row]
        if is_misplaced.any():
            entry = is_misplaced.argmax()
            parameter = entries.parameters[entries.parameter[entry]]
            raise misplaced_error(sources[entries.row[entry]], parameter)
        self.lower, self.upper, self.integer = read_variables(self.variables)
        self.distributions = [parameter._distribution for parameter in entries.parameters]
        self.criterion = objective.criterion if is_goal else Expected()
        self.maximize = objective is not None and not objective.is_minimizing()

    def program(
        self,
        names: Names,
        choose_scales: ScaleChoice = find_scales,
        at_own_level: Sequence[int] = (),
        nonlinear: Sequence[int] = (),
    ) -> Program:
        """The program, without any nested part."""
        entries, column, value = self.entries, self.column, self.value
        objective, width = len(self.alpha), len(self.variables)
        certain, uncertain = entries.parameter < 0, entries.parameter >= 0
        row, parameter = entries.row[uncertain], entries.parameter[uncertain]
        # There is one term for each ξ in each row.
        firsts, term = by_first_use(row * len(entries.parameters) + parameter)
        g = Affine.collect(term, column[uncertain], value[uncertain], (len(firsts), width))
        batch = distributions_of(entries.parameters)
        shape = objective + 1, width
        return standard_program(
            lower=self.lower,
            upper=self.upper,
            integer=self.integer,
            b=Affine.collect(entries.row[certain], column[certain], value[certain], shape),
            row_lower=entries.sides[:objective, 0],
            row_upper=entries.sides[:objective, 1],
            terms=Terms.with_one_criterion(
                row[firsts], parameter[firsts], g, batch, objective, self.criterion
            ),
            alpha=self.alpha,
            maximize=self.maximize,
            names=names,
            choose_scales=choose_scales,
            at_own_level=at_own_level,
            nonlinear=nonlinear,
        )

    def differs_only_in_cost(self, earlier: ModelData) -> bool:
        """Whether nothing else has changed than the certain part of the objective."""
        pairs = zip(self._all_but_cost(), earlier._all_but_cost(), strict=True)
        return (
            (self.criterion, self.maximize) == (earlier.criterion, earlier.maximize)
            and are_same(self.distributions, earlier.distributions)
            and all(np.array_equal(own, other) for own, other in pairs)
        )

    def program_like(self, earlier: Program, names: Names) -> Program:
        """The program, built from an `earlier` one whose data differ only in the cost."""
        column, value = self.column[self._is_cost], self.value[self._is_cost]
        cost = Affine.collect(np.zeros_like(column), column, value, (1, len(self.variables)))
        return with_cost(earlier, cost, names)

    @property
    def _is_cost(self) -> Bools:
        return np.asarray((self.entries.row == len(self.alpha)) & (self.entries.parameter < 0))

    def _all_but_cost(self) -> list[Any]:
        entries, others = self.entries, ~self._is_cost
        by_entry = entries.row, entries.parameter, self.column, self.value
        of_entries = [each[others] for each in by_entry]
        levels = np.where(np.isnan(self.alpha), 0.0, self.alpha)
        return [*of_entries, entries.sides, self.lower, self.upper, self.integer, levels]


def _without_fixed(entries: RowEntries, sources: list[Any]) -> tuple[list[Any], Ints, Floats]:
    """The free variables, and each entry's column and value, with fixed variables as numbers."""
    variables, column, value = entries.variables, entries.column, entries.value
    fixed = [index for index, variable in enumerate(variables) if variable.fixed]
    if not fixed:
        return variables, column, value
    factor, is_free = np.ones(len(variables) + 1), np.ones(len(variables) + 1, dtype=bool)
    is_free[[*fixed, CONSTANT]] = False
    for index in fixed:
        try:
            factor[index] = fixed_value(variables[index])
        except UnreadableError as error:
            user = sources[entries.row[np.argmax(column == index)]]
            raise ModelError(f"{user.name} {error}") from None
    renumbered = np.where(is_free, np.cumsum(is_free) - 1, CONSTANT)
    free = [variable for variable in variables if not variable.fixed]
    return free, renumbered[column], value * factor[column]
