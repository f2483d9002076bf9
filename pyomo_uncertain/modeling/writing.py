"""Write a program's arrays as Pyomo expressions, or as a whole model."""

import math
from collections.abc import Sequence
from typing import Any

from pyomo.core import ConcreteModel, Constraint, Integers, Reals, Var, maximize, minimize
from pyomo.core.expr import (
    EqualityExpression,
    InequalityExpression,
    LinearExpression,
    MonomialTermExpression,
    RangedExpression,
    SumExpression,
)

from pyomo_uncertain.modeling.constraint import UncertainConstraint
from pyomo_uncertain.modeling.objective import UncertainObjective
from pyomo_uncertain.modeling.param import UncertainParam
from pyomo_uncertain.modeling.reading import Reading
from pyomo_uncertain.program.affine import Affine
from pyomo_uncertain.program.program import Program


def linear(functions: Affine, row: int, variables: Sequence[Any], sign: float = 1.0) -> Any:
    """One affine function, times a sign, as an expression in these variables."""
    columns, values, constant = functions.row(row)
    parts: list[Any] = [
        variables[column] if value == 1 else MonomialTermExpression((value, variables[column]))
        for column, value in zip(columns.tolist(), (sign * values).tolist(), strict=True)
    ]
    if (
        not parts and variables
    ):  # Pyomo's `highs` cannot solve a model in which no variable is left.
        parts = [MonomialTermExpression((0, variables[0]))]
    return LinearExpression([*parts, sign * constant + 0.0] if constant or not parts else parts)


def relation(lower: float, body: Any, upper: float) -> Any:
    """lower <= body <= upper, which stays a row even if the body has no variable."""
    lower, upper = float(lower) + 0.0, float(upper) + 0.0
    if lower == upper:
        return EqualityExpression((body, upper))
    if lower == -math.inf:
        return InequalityExpression((body, upper), False)
    if upper == math.inf:
        return InequalityExpression((lower, body), False)
    return RangedExpression((lower, body, upper), False)


def as_written(program: Program, row: int, body: Any, factor: float = 1.0) -> Any:
    """A row of the program, facing the way that the user wrote it. So must `body`.

    Its sides are multiplied by the `factor` that is in `body` already.
    """
    lower, upper = factor * program.row_lower[row], factor * program.row_upper[row]
    if program.row_sign[row] < 0:
        return relation(-upper, body, -lower)
    return relation(lower, body, upper)


def build_model(program: Program) -> tuple[Any, Reading]:
    """The program as a model with the components x, xi, crisp, uncertain and objective."""
    names, terms = program.names, program.terms
    model = ConcreteModel()
    model.x = Var(list(names.columns), dense=True)
    variables = list(model.x.values())
    for variable, lower, upper, integer in zip(
        variables, program.lower.tolist(), program.upper.tolist(), program.integer, strict=True
    ):
        variable.domain = Integers if integer else Reals
        variable.bounds = (
            lower if lower > -math.inf else None,
            upper if upper < math.inf else None,
        )
    batch = terms.distributions
    distributions = {name: batch[place] for place, name in enumerate(names.parameters)}
    model.xi = UncertainParam(list(distributions), distribution=distributions)
    parameters = list(model.xi.values())

    def body(row: int) -> Any:
        sign = program.row_sign[row]
        products = [
            parameters[terms.parameter[term]] * linear(terms.g, term, variables, sign)
            for term in terms.of_row(row)
        ]
        certain = linear(program.b, row, variables, sign)
        return SumExpression([certain, *products]) if products else certain

    row_names = list(names.rows)[:-1]
    levels = dict(zip(row_names, program.alpha.tolist(), strict=True))
    uncertain = {name: alpha for name, alpha in levels.items() if not math.isnan(alpha)}
    model.crisp = Constraint([name for name in row_names if name not in uncertain])
    model.uncertain = UncertainConstraint(list(uncertain), alpha=uncertain)
    rows = []
    for row, name in enumerate(row_names):
        component = model.uncertain if name in uncertain else model.crisp
        rows.append(component.add(name, as_written(program, row, body(row))))
    model.objective = UncertainObjective(
        expr=body(program.objective_row),
        sense=minimize if program.sense > 0 else maximize,
        criterion=program.criterion,
    )
    return model, Reading(program, variables, rows, model.objective)
