"""Read a Pyomo model into a program, in one pass over its expressions."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr.relational_expr import EqualityExpression, NotEqualExpression

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain._errors import ModelError
from pyomo_uncertain._gc_pause import collector_paused
from pyomo_uncertain.modeling.assigning import pass_on_in
from pyomo_uncertain.modeling.constraint import UncertainRow, levels_of
from pyomo_uncertain.modeling.expansion import (
    Expansion,
    UnreadableError,
    culprit_in,
    fixed_value,
    number_in,
)
from pyomo_uncertain.modeling.objective import UncertainGoal, warn_of_nesting
from pyomo_uncertain.modeling.param import UncertainParamData, distributions_of
from pyomo_uncertain.program.affine import CONSTANT, Affine
from pyomo_uncertain.program.layout import Layout
from pyomo_uncertain.program.names import Names
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.program.standard_form import INFINITE, standard_program, two_sided_error
from pyomo_uncertain.program.terms import Terms
from pyomo_uncertain.program.units import UnitChoice, find_units
from pyomo_uncertain.reading.contents import active_parts
from pyomo_uncertain.reading.names import ComponentNames
from pyomo_uncertain.reading.variables import read_variables
from pyomo_uncertain.theory.criteria import Expected


@dataclass(frozen=True)
class ModelMap:
    """A program, and the user's component behind each of its columns and rows.

    `model` is None where only some of a model's rows were read.
    """

    program: Program
    variables: list[Any]
    rows: list[Any]
    objective: Any
    model: Any = None


@collector_paused()
def read_model(model: Any, check: Callable[[], None] = lambda: None) -> ModelMap:
    """Read all that is active in a model. `check` is called often, and may raise to stop."""
    rows, objective = active_parts(model)
    pass_on_in(model)
    return replace(read_rows(rows, objective, check=check), model=model)


def read_rows(
    rows: list[Any],
    objective: Any = None,
    columns: Sequence[Any] = (),
    check: Callable[[], None] = lambda: None,
    choose_units: UnitChoice = find_units,
) -> ModelMap:
    """Read these rows and this objective. The variables in `columns` come first, in their order."""
    expansion, sides, ends = Expansion(), [], []
    try:
        for source in rows:
            check()
            sides.append(_add_row(expansion, source))
            ends.append(len(expansion.flat) // 3)
            if expansion.objectives:
                warn_of_nesting(source, expansion.take_objectives())
        source = objective
        if objective is not None:
            if objective.expr is None:
                raise UnreadableError("has no expression. Give it one.")
            expansion.add(objective.expr)
            warn_of_nesting(objective, expansion.take_objectives())
    except UnreadableError as error:
        raise ModelError(f"{source.name} {error}") from None
    flat, sources = expansion.flat, [*rows, objective]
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
    home = next((source.model() for source in sources if source is not None), None)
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
    )
    return ModelMap(program, variables, rows, objective)


def misplaced_error(source: Any, parameter: Any) -> ModelError:
    """The refusal of a ξ in a plain Constraint or Objective."""
    kind = source.ctype.__name__
    extra = "an alpha" if kind == "Constraint" else "a criterion, such as Expected()"
    return ModelError(
        f"{source.name} is a plain {kind} but contains the uncertain {parameter.name}. "
        f"Declare it as an Uncertain{kind}, with {extra}."
    )


def _add_row(expansion: Expansion, row: Any) -> tuple[float, float]:
    """Add a row's body and return its sides, chosen as Pyomo does, so that duals agree."""
    relation = row.expr
    if relation is None or isinstance(relation, NotEqualExpression):
        raise UnreadableError("is no inequality or equality. Write it with <=, >= or ==.")
    if relation.nargs() == 3:
        lower, body, upper = relation.args
        expansion.add(body)
        return _two_sides(expansion, row, lower, upper)
    left, right = relation.args
    is_equality = relation.__class__ is EqualityExpression
    is_turned = _has_variables(right) and not _has_variables(left)
    body, side = (right, left) if is_turned else (left, right)
    expansion.add(body)
    number = None if _has_variables(side) else _side(expansion, side)
    if number is None:
        expansion.add(side, -1.0)
        number = 0.0
    if is_equality:
        return number, number
    return (number, math.inf) if is_turned else (-math.inf, number)


def _two_sides(expansion: Expansion, row: Any, lower: Any, upper: Any) -> tuple[float, float]:
    low = -math.inf if lower is None else _side(expansion, lower)
    high = math.inf if upper is None else _side(expansion, upper)
    if low is not None and high is not None:
        return low, high
    side, other = (lower, high) if low is None else (upper, low)
    if other is not None and abs(other) >= INFINITE:
        expansion.add(side, -1.0)
        return (0.0, other) if low is None else (other, 0.0)
    culprit = culprit_in(expansion.entries(side))
    if not isinstance(culprit, UncertainParamData):
        raise UnreadableError(f"has the variable {culprit.name} as a bound. Write it as two rows.")
    if isinstance(row, UncertainRow):
        raise two_sided_error(row.name, culprit.name, lower is upper)
    raise misplaced_error(row, culprit)


def _has_variables(side: Any) -> bool:
    return (
        side.__class__ not in native_numeric_types
        and side is not None
        and side.is_potentially_variable()
    )


def _side(expansion: Expansion, side: Any) -> float | None:
    if side.__class__ in native_numeric_types:
        return float(side)
    return number_in(expansion.entries(side))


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
