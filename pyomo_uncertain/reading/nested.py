"""Read the rows, and the objective, that are not affine in ξ and x.

What is affine in such a row joins the entries of the other rows, and so does a term whose
coefficient is a function of ξ. The rest becomes the program's expression graph, or "nested part".
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.expressions.evaluator import Evaluator, refusal
from pyomo_uncertain.expressions.forms import add_to, number_of, scaled
from pyomo_uncertain.expressions.graph import Form, Graph, Op, Polarity, below
from pyomo_uncertain.modeling.constraint import UncertainRow
from pyomo_uncertain.modeling.objective import UncertainGoal
from pyomo_uncertain.modeling.parsing.refusals import RAISED_DEVIATION
from pyomo_uncertain.modeling.parsing.translation import LiveNames, Translation, finite
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.reading.huge_sides import is_huge, meant_sides
from pyomo_uncertain.reading.names import ComponentNames, StandInParam
from pyomo_uncertain.reading.sides import add_row, misplaced_error, two_sided_refusal
from pyomo_uncertain.theory.derived import Derived
from pyomo_uncertain.theory.formulas import Kind
from pyomo_uncertain.theory.no_value import NoValueError
from pyomo_uncertain.theory.path import Directions


class DerivedParam(StandInParam):
    """A function of ξ that is a term's coefficient."""

    _distribution: Derived

    name = property(lambda self: self._distribution.text)


class NestedRows:
    """Reads one row at a time, and appends its plain entries to `flat`.

    Attributes:
        rows: The indices of the rows, and of the objective, that were read here.
        at_own_level: The constraints among them that have a measure at their alpha.
        nonlinear: The constraints among them that keep a side of 1e20 or more.
    """

    def __init__(self, translation: Translation, flat: list[Any]) -> None:
        self.translation, self._flat = translation, flat
        self.rows: list[int] = []
        self.at_own_level: list[int] = []
        self.nonlinear: list[int] = []
        self._builder, self._body = translation.builder, Form()
        self._functions: dict[int, Form] = {}
        self._derived: dict[int, DerivedParam] = {}
        self._listed: set[int] = set()

    def add(self, expression: Any, factor: float = 1.0) -> None:
        """Add to the body of the row that is being read."""
        add_to(self._body, self.translation.form(expression), factor)

    def number(self, expression: Any) -> float | None:
        """The number that an expression comes to, if it is one."""
        return number_of(self.translation.form(expression))

    def culprit(self, expression: Any) -> Any:
        """A ξ, or failing that a variable, that keeps an expression from being a number."""
        return self.translation.culprit(self.translation.form(expression))

    def read_row(self, index: int, row: Any) -> tuple[float, float]:
        """Read a constraint, and return its sides."""
        self._body = {}
        lower, upper = add_row(self, row)
        lower, upper = meant_sides(self.translation, self._body, lower, upper)
        if is_huge(lower) or is_huge(upper):
            self.nonlinear.append(index)
        if not self._builder.is_certain(self._body):
            xi = self.translation.culprit(self._body)
            if not isinstance(row, UncertainRow):
                raise misplaced_error(row, xi)
            if lower > -math.inf and upper < math.inf:
                raise two_sided_refusal(row, xi, lower == upper)
        if self._take(index, index, -1.0 if lower > -math.inf else 1.0):
            self.at_own_level.append(index)
        return lower, upper

    def read_objective(self, index: int, objective: Any) -> tuple[float, float]:
        """Read the objective, and return the sides of a free row."""
        self._body = self.translation.form(objective.expr)
        is_goal = isinstance(objective, UncertainGoal)
        if not is_goal and not self._builder.is_certain(self._body):
            raise misplaced_error(objective, self.translation.culprit(self._body))
        self._take(index, objective.criterion if is_goal else None, float(objective.sense))
        return -math.inf, math.inf

    def move_objective(self, old: int, new: int) -> None:
        """Give the objective another index, since rows have been added before it."""
        self.rows[:] = [new if row == old else row for row in self.rows]
        if old in self._functions:
            self._functions[new] = self._functions.pop(old)

    def attach(
        self, program: Program, variables: list[Any], home: Any, conditions: Mapping[int, Any]
    ) -> Program:
        """The program with its nested part, once that is proved monotone in each ξ."""
        is_free = np.isinf(program.row_lower) & np.isinf(program.row_upper)
        for row in np.flatnonzero(is_free).tolist():
            self._functions.pop(row, None)
        self._functions = {row: {} for row in conditions} | self._functions
        if not self._functions:
            return program
        translation, names = self.translation, program.names.rows
        sign = program.row_sign
        functions = {row: scaled(form, float(sign[row])) for row, form in self._functions.items()}
        indices = {id(variable): column for column, variable in enumerate(variables)}
        columns = {k: indices[id(x)] for k, x in translation.variables.items() if id(x) in indices}
        graph = Graph(
            formulas=self._builder.formulas,
            nodes=self._builder.nodes,
            functions=functions,
            row_polarities={row: _polarity_of(program, row) for row in functions},
            columns=columns,
            directions=translation.measures.directions,
            parameters=ComponentNames(translation.parameters, home),
            conditions={row: [indices[id(z)] for z in own] for row, own in conditions.items()},
        )
        objection = next(translation.measures.prove(functions.values()), None)
        if objection is not None:
            index, cause = objection[0], translation.explained(objection[1])
            raise ModelError(f"{names[graph.owners[index]]} {cause}")
        for index in graph.order:
            if graph.nodes[index].op is Op.DEVIATION and Polarity.LOW in graph.polarities[index]:
                cause = RAISED_DEVIATION.format(translation.origins[index].function)
                raise ModelError(f"{names[graph.owners[index]]} {cause}")
        try:
            return replace(program, evaluator=Evaluator(graph))
        except NoValueError as error:
            raise refusal(graph, error, names) from None

    def _take(self, index: int, weighting: Any, sign: float) -> bool:
        """Divide the body between `flat` and the graph. True if its ξ went into a new measure."""
        measures, nodes = self.translation.measures, self._builder.nodes
        self.rows.append(index)
        with self.translation.explaining():
            certain, uncertain = measures.certain_and_uncertain(finite(self._body))
            plain = measures.plain_terms(uncertain)
            if plain is None:
                add_to(certain, measures.weighted(scaled(uncertain, sign), weighting), sign)
        terms, directions = plain or ({}, {})
        for formula, g in terms.items():
            self._append(self._parameter(formula, directions[formula]), g)
        affine = {at: number for (_, at), number in certain.items() if not nodes[at].forms}
        self._append(None, affine)
        nested = {key: number for key, number in certain.items() if key[1] not in affine}
        if nested:
            self._functions[index] = nested
        # Each variable needs a column, even if it stands only in a node, or has cancelled.
        inner = below(nodes, [self._body], lambda node: node not in self._listed)
        self._listed.update(inner)
        self._append(None, {node: 0.0 for node in inner if nodes[node].op is Op.VARIABLE})
        return plain is None

    def _append(self, xi: Any, g: dict[int, float]) -> None:
        for operand, number in g.items():
            self._flat += (xi, self.translation.variables.get(operand), number)

    def _parameter(self, formula: int, directions: Directions) -> Any:
        formulas, parameters = self._builder.formulas, self.translation.parameters
        if formulas.entries[formula].kind is Kind.XI:
            return parameters[formulas.entries[formula].parameter]
        if formula not in self._derived:
            distribution = Derived(formulas, formula, directions, LiveNames(parameters))
            self._derived[formula] = DerivedParam(distribution)
        return self._derived[formula]


def _polarity_of(program: Program, row: int) -> Polarity:
    if row == program.layout.objective or program.row_lower[row] == -math.inf:
        return Polarity.HIGH
    return Polarity.BOTH if program.row_upper[row] < math.inf else Polarity.LOW
