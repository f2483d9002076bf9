"""Solve the dependent variables from the equalities that hold them, and substitute them out."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.core import Any as AnyIndex
from pyomo.core import Constraint, Var

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.arrays.elimination import pivots_of
from pyomo_uncertain.modeling.dependent import (
    DEFINITIONS,
    Definition,
    ScalarSolvedExpression,
    SolvedExpression,
    SolvedExpressionData,
    declaration_of,
)
from pyomo_uncertain.modeling.medians import AtMedians
from pyomo_uncertain.reading.contents import disjunct_around
from pyomo_uncertain.reading.members import Selection
from pyomo_uncertain.transformations.nominal import refusals
from pyomo_uncertain.transformations.nominal.editor import Editor
from pyomo_uncertain.transformations.nominal.linear_parts import Splitter, times
from pyomo_uncertain.transformations.nominal.relations import Relation
from pyomo_uncertain.transformations.nominal.solving import Equation, solved


def eliminate(editor: Editor, selections: Sequence[Selection]) -> ComponentMap:
    """Substitute out the variables that follow a ξ, and return the equality that defined each.

    One that follows no ξ stays, with its equality, which means the same.
    """
    variables = _free_variables(editor, selections)
    scopes = _scopes(editor, variables)
    for selection in selections:
        is_member = selection.component is None and len(selection.members) == 1
        if scopes.keys().isdisjoint(map(id, selection.members)) and not (is_member and scopes):
            raise refusals.not_in_any_row(selection.name)
    found = ComponentMap()
    # A variable whose rows are all in one Disjunct is solved there. Those rows may hold the others.
    for is_local in (False, True):
        chosen = {k: variables[k] for k, scope in scopes.items() if (scope is not None) == is_local}
        if chosen:
            found.update(_Elimination(editor, chosen, is_local).run())
    return found


def _free_variables(editor: Editor, selections: Sequence[Selection]) -> dict[int, Any]:
    found = {}
    for member in (member for selection in selections for member in selection.members):
        if member.ctype is not Var:
            raise ModelError(
                f"dependent holds {member.name}, which is no variable. Give the Vars that "
                "equalities define, such as stocks."
            )
        if not member.fixed:
            found[id(member)] = member
    return found


def _scopes(editor: Editor, variables: dict[int, Any]) -> dict[int, Any]:
    """For each variable in use, by id, the Disjunct that has all its active rows, or None."""
    scopes: dict[int, Any] = {}
    seen: set[tuple[int, int]] = set()
    users = editor.users(variables)
    for part in filter(editor.is_in_force, users.values()):
        scope, waiting = disjunct_around(part, editor.model), [part]
        while waiting:
            for key, leaf in editor.leaves(waiting.pop()).items():
                if key in variables and scopes.setdefault(key, scope) is not scope:
                    scopes[key] = None
                elif key in users and (key, id(scope)) not in seen:
                    seen.add((key, id(scope)))
                    waiting.append(leaf)
    return scopes


class _Elimination:
    """The equalities of some `variables`, by id: those in Disjuncts, or those outside them all."""

    def __init__(self, editor: Editor, variables: dict[int, Any], is_local: bool) -> None:
        self._editor, self._variables, self._is_local = editor, variables, is_local
        self._splitter, self._medians = Splitter(variables), AtMedians()
        self._containers: dict[int, Any] = {}
        self._equations: list[Equation] = []
        self._nonlinear: list[tuple[Any, Any]] = []
        self._conditional: list[Any] = []
        for row in editor.users(variables).values():
            if editor.is_in_force(row) and row.ctype is Constraint:
                self._add(row, Relation.of(row))

    def run(self) -> ComponentMap:
        """Substitute, and return the equality of each variable that has been substituted."""
        editor, variables = self._editor, self._variables
        pivots = self._following_xi(self._pivots())
        rows = ComponentMap((variables[key], equation.row) for equation, key in pivots)
        for variable in rows:
            if not variable.is_continuous():
                raise refusals.not_continuous(variable, rows[variable])
        for equation, _ in pivots:  # The variables that stay are known from here on.
            for key in [key for key in equation.coefficients if variables[key] not in rows]:
                equation.rest.append(times(equation.coefficients.pop(key), variables[key]))
        expressions = solved(pivots, self._named)
        for row in rows.values():
            editor.deactivate(row)
        editor.copied.update(self._splitter.opened if rows else {})
        editor.substitute(expressions, leave=set(map(id, rows.values())))
        notes: dict[int, Any] = {}
        for x, row in rows.items():
            if id(owner := x.parent_component()) not in notes:
                notes[id(owner)] = ComponentMap(getattr(owner, DEFINITIONS, ()))
                editor.assign([(owner, DEFINITIONS, notes[id(owner)])])
            notes[id(owner)][x] = Definition(expressions[id(x)], row, declaration_of(x))
        return rows

    def _add(self, row: Any, relation: Relation) -> None:
        if not relation.is_equality or relation.upper is None:
            return
        if not self._is_local and disjunct_around(row, self._editor.model) is not None:
            self._conditional.append(row)
            return
        body = self._splitter.split(relation.body, relation.subtracted)
        if body.nonlinear is not None:
            self._nonlinear.append((row, body.nonlinear))
            return
        others = [body.rest, body.fixed, body.constant, times(-1, relation.upper)]
        coefficients = {key: factor for key, (_, factor) in body.terms.items()}
        self._equations.append(Equation(row, coefficients, others))

    def _pivots(self) -> list[tuple[Equation, int]]:
        """An equation for each variable, chosen by the coefficients at the data's medians."""
        numbers = [
            {key: self._medians.required(own, each.row) for key, own in each.coefficients.items()}
            for each in self._equations
        ]
        for equation, own in zip(self._equations, numbers, strict=True):
            largest = max(map(abs, own.values()), default=0.0)
            equation.dominant = [key for key, each in own.items() if abs(each) == largest > 0]
        pivots = [(self._equations[index], key) for index, key in pivots_of(numbers)]
        if len(pivots) < len(self._variables):
            solved_for = {key for _, key in pivots}
            key = next(key for key in self._variables if key not in solved_for)
            raise self._undetermined(key)
        return pivots

    def _following_xi(self, pivots: list[tuple[Equation, int]]) -> list[tuple[Equation, int]]:
        """The pivots whose equation has a ξ, or a variable of another such pivot."""
        uncertain, holders = self._editor.uncertain_parts(), defaultdict(list)
        for equation, pivot in pivots:
            for key in equation.coefficients:
                holders[key].append(pivot)
        waiting = [pivot for equation, pivot in pivots if id(equation.row) in uncertain]
        found = set(waiting)
        while waiting:
            new = [pivot for pivot in holders[waiting.pop()] if pivot not in found]
            found.update(new)
            waiting += new
        return [(equation, pivot) for equation, pivot in pivots if pivot in found]

    def _named(self, key: int | None, expression: Any) -> Any:
        """A new named expression, beside its variable. The steps stand in the model itself."""
        owner = None if key is None else self._variables[key].parent_component()
        if id(owner) not in self._containers:
            block = self._editor.model if owner is None else owner.parent_block()
            name = "elimination_step" if owner is None else f"{owner.local_name}_uncertain"
            is_indexed = owner is None or owner.is_indexed()
            made = SolvedExpression(AnyIndex) if is_indexed else ScalarSolvedExpression()
            made.variable = owner
            self._containers[id(owner)] = self._editor.add(block, name, made)
        container = self._containers[id(owner)]
        index = len(container) + 1 if key is None else self._variables[key]._index
        self._editor.register(named := container._setitem_when_not_present(index, expression))
        if isinstance(named, SolvedExpressionData):
            inner = self._editor.leaves(named).values()
            named.depth = 1 + max(
                (each.depth for each in inner if isinstance(each, SolvedExpressionData)), default=0
            )
        return named

    def _undetermined(self, start: int) -> ModelError:
        """The refusal of a variable without a pivot, with all that equalities link to it."""
        holders = defaultdict(list)
        for equation in self._equations:
            for key in equation.coefficients:
                holders[key].append(equation)
        keys, rows, waiting = {start}, dict[int, Any](), [start]
        while waiting:
            for equation in (e for e in holders[waiting.pop()] if id(e.row) not in rows):
                rows[id(equation.row)] = equation.row
                waiting += equation.coefficients.keys() - keys
                keys.update(equation.coefficients)
        for row, variable in self._nonlinear:
            if id(variable) in keys:
                return refusals.not_linear(variable, row)
        users = self._editor.users(keys)
        conditional = [row for row in self._conditional if id(row) in users]
        variables = [x for key, x in self._variables.items() if key in keys]
        if conditional and not rows:
            return refusals.only_in_a_disjunct(variables[0], conditional[0])
        in_order = [each.row for each in self._equations if id(each.row) in rows]
        return refusals.undetermined(variables, in_order)
