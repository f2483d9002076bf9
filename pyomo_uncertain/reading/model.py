"""Read a Pyomo model into a program, in one pass over its expressions."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain._errors import ModelError, NeedsSolverError
from pyomo_uncertain._extras import with_scip
from pyomo_uncertain._gc_pause import collector_paused
from pyomo_uncertain.modeling.assigning import pass_on_in
from pyomo_uncertain.modeling.constraint import levels_of
from pyomo_uncertain.modeling.expansion import (
    Expansion,
    NonlinearError,
    NotAffineError,
    UnreadableError,
    fixed_value,
)
from pyomo_uncertain.modeling.objective import UncertainGoal, warn_of_nesting
from pyomo_uncertain.modeling.param import distributions_of
from pyomo_uncertain.program.affine import CONSTANT, Affine
from pyomo_uncertain.program.layout import Layout
from pyomo_uncertain.program.names import Names
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.program.standard_form import standard_program
from pyomo_uncertain.program.terms import Terms
from pyomo_uncertain.program.units import UnitChoice, find_units
from pyomo_uncertain.reading.contents import active_parts
from pyomo_uncertain.reading.names import ComponentNames
from pyomo_uncertain.reading.sides import add_row, misplaced_error
from pyomo_uncertain.reading.variables import read_variables
from pyomo_uncertain.theory.criteria import Expected

if TYPE_CHECKING:
    from pyomo_uncertain.modeling.translation import Translation
    from pyomo_uncertain.reading.nested import NestedRows


@dataclass(frozen=True)
class ModelMap:
    """A program, and the user's component behind each of its columns and rows.

    `model` is None where only some of a model's rows were read. If any of the functions
    are `not_affine`, the map also has what is behind the `parameters` of the terms, and the `xi`
    behind those of the formulas.
    """

    program: Program
    variables: list[Any]
    rows: list[Any]
    objective: Any
    model: Any = None
    not_affine: Sequence[int] = ()
    parameters: Sequence[Any] = ()
    xi: Sequence[Any] = ()


@collector_paused()
def read_model(model: Any, check: Callable[[], None] = lambda: None) -> ModelMap:
    """Read all that is active in a model. `check` is called often, and may raise to stop."""
    parts = active_parts(model)
    pass_on_in(model)
    found = read_rows(parts.rows, parts.objective, check=check, conditions=parts.conditions)
    rows = [parts.stands_for.get(place, row) for place, row in enumerate(parts.rows)]
    return replace(found, rows=rows, model=model)


def read_rows(
    rows: list[Any],
    objective: Any = None,
    columns: Sequence[Any] = (),
    check: Callable[[], None] = lambda: None,
    choose_units: UnitChoice = find_units,
    *,
    translation: Callable[[], Translation] | None = None,
    conditions: Mapping[int, Any] = MappingProxyType({}),
) -> ModelMap:
    """Read these rows and this objective. The variables in `columns` come first, in their order.

    What is not affine is read by a `translation`. A row in `conditions` holds only if that binary
    variable is 1, which must stand in some row.
    """
    reader, sides, ends = _Rows(translation), [], []
    try:
        for place, source in enumerate(rows):
            check()
            sides.append(reader.read_row(place, source))
            ends.append(len(reader.flat) // 3)
        source = objective
        if objective is not None:
            reader.read_objective(len(rows), objective)
    except NonlinearError as error:
        raise NeedsSolverError(
            f"{source.name} {error} HiGHS cannot solve that. {with_scip()}"
        ) from None
    except UnreadableError as error:
        raise ModelError(f"{source.name} {error}") from None
    if conditions:
        reader.start_again(len(reader.flat))
    flat, sources = reader.flat, [*rows, objective]
    row = np.repeat(np.arange(len(sources)), np.diff([0, *ends, len(flat) // 3]))
    variables, column, value = _number_variables(flat, columns, lambda k: sources[row[k]].name)
    check()
    parameters, parameter = _number(flat[::3])
    alpha = np.array(levels_of(rows))
    is_plain = np.append(np.isnan(alpha), not isinstance(objective, UncertainGoal))
    is_misplaced = (parameter >= 0) & is_plain[row]
    if is_misplaced.any():
        entry = is_misplaced.argmax()
        raise misplaced_error(sources[row[entry]], parameters[parameter[entry]])
    check()

    certain = parameter < 0
    term_row, term_parameter, term = _number_terms(row[~certain], parameter[~certain])
    g = Affine.collect(term, column[~certain], value[~certain], (len(term_row), len(variables)))
    lower, upper, integer = read_variables(variables)
    row_lower, row_upper = np.array(sides, dtype=float).reshape(-1, 2).T
    check()
    criterion = objective.criterion if isinstance(objective, UncertainGoal) else Expected()
    layout, batch = Layout(len(variables), len(rows)), distributions_of(parameters)
    terms = Terms.with_one_criterion(
        term_row, term_parameter, g, batch, layout.objective, criterion
    )
    homes = (part.model() for part in chain(sources, variables, parameters) if part is not None)
    home, nested = next((model for model in homes if model is not None), None), reader.nested
    program = standard_program(
        lower=lower,
        upper=upper,
        integer=integer,
        b=Affine.collect(row[certain], column[certain], value[certain], (len(sources), len(lower))),
        row_lower=row_lower,
        row_upper=row_upper,
        terms=terms,
        alpha=alpha,
        maximize=objective is not None and not objective.is_minimizing(),
        names=Names(*(ComponentNames(each, home) for each in (variables, sources, parameters))),
        choose_units=choose_units,
        at_own_level=nested.at_own_level if nested else (),
    )
    if nested is None:
        return ModelMap(program, variables, rows, objective)
    program, xi = nested.attach(program, variables, home, conditions), nested.translation.parameters
    return ModelMap(program, variables, rows, objective, None, nested.rows, parameters, xi)


class _Rows:
    """Reads each row by expansion, which is fast, and by `nested` where that is not enough."""

    def __init__(self, translation: Callable[[], Translation] | None) -> None:
        self._expansion, self._translation = Expansion(), translation
        self.flat = self._expansion.flat
        self.nested: NestedRows | None = None

    def read_row(self, place: int, row: Any) -> tuple[float, float]:
        start, met = len(self.flat), self._expansion.objectives
        try:
            sides = add_row(self._expansion, row)
        except (NotAffineError, NonlinearError):
            nested = self.start_again(start)
            sides, met = nested.read_row(place, row), nested.translation.objectives
        if met:
            warn_of_nesting(row, met)
        return sides

    def read_objective(self, place: int, objective: Any) -> None:
        if objective.expr is None:
            raise UnreadableError("has no expression. Give it one.")
        start, met = len(self.flat), self._expansion.objectives
        try:
            self._expansion.add(objective.expr)
        except (NotAffineError, NonlinearError):
            nested = self.start_again(start)
            nested.read_objective(place, objective)
            met = nested.translation.objectives
        warn_of_nesting(objective, met)

    def start_again(self, start: int) -> NestedRows:
        """Drop the entries from `start` on, and return the other reader."""
        del self.flat[start:]
        self._expansion.objectives.clear()
        if self.nested is None:
            from pyomo_uncertain.modeling.translation import Translation
            from pyomo_uncertain.reading.nested import NestedRows

            self.nested = NestedRows((self._translation or Translation)(), self.flat)
        return self.nested


def _number(objects: list[Any]) -> tuple[list[Any], Ints]:
    """The distinct objects in the order in which they come, and each one's place. None gets -1."""
    objects = [None, *objects]
    ids = np.fromiter(map(id, objects), np.uint64, len(objects))
    _, first, inverse = np.unique(ids, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return [objects[k] for k in first[order[1:]].tolist()], np.argsort(order)[inverse[1:]] - 1


def _number_variables(
    flat: list[Any], columns: Sequence[Any], user: Callable[[Any], str]
) -> tuple[list[Any], Ints, Floats]:
    """The free variables, and each entry's column and value, with fixed variables as numbers."""
    variables, column = _number([*columns, *flat[1::3]])
    column, value = column[len(columns) :], np.array(flat[2::3], dtype=float)
    fixed = [place for place, variable in enumerate(variables) if variable.fixed]
    if not fixed:
        return variables, column, value
    factor, is_free = np.ones(len(variables) + 1), np.ones(len(variables) + 1, dtype=bool)
    is_free[[*fixed, CONSTANT]] = False
    for place in fixed:
        try:
            factor[place] = fixed_value(variables[place])
        except UnreadableError as error:
            raise ModelError(f"{user(np.argmax(column == place))} {error}") from None
    renumbered = np.where(is_free, np.cumsum(is_free) - 1, CONSTANT)
    free = [variable for variable in variables if not variable.fixed]
    return free, renumbered[column], value * factor[column]


def _number_terms(row: Ints, parameter: Ints) -> tuple[Ints, Ints, Ints]:
    """One term for each ξ in each row, as they come: its row and its ξ, and each entry's term."""
    pairs = row * (parameter.max(initial=0) + 1) + parameter
    _, first, inverse = np.unique(pairs, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return row[first[order]], parameter[first[order]], np.argsort(order)[inverse]
