"""Write a full program, with its uncertain parameters, as a new Pyomo model."""

import math
from typing import Any

from pyomo.core import ConcreteModel, Constraint, Integers, Reals, Var, maximize, minimize
from pyomo.core.expr import SumExpression

from pyomo_uncertain.modeling.constraint import UncertainConstraint
from pyomo_uncertain.modeling.objective import UncertainObjective
from pyomo_uncertain.modeling.param import UncertainParam
from pyomo_uncertain.program.array_program import ArrayProgram
from pyomo_uncertain.program.terms import Terms
from pyomo_uncertain.reading.model import ModelMap
from pyomo_uncertain.theory.criteria import Expected
from pyomo_uncertain.transformations.expressions import as_written, linear


def build_model(program: ArrayProgram[Any]) -> ModelMap:
    """The program as a model with the components x, xi, crisp, uncertain and objective.

    A reduced program has no distributions, so its terms are left out. That is enough for
    `enumerate`, which replaces the uncertain rows and the objective by their branches.
    """
    names, terms, model = program.names, program.terms, ConcreteModel()
    model.x = Var(list(names.columns), dense=True)
    variables = list(model.x.values())
    for column, variable in enumerate(variables):
        lower, upper = float(program.lower[column]), float(program.upper[column])
        variable.domain = Integers if program.integer[column] else Reals
        variable.setlb(lower if lower > -math.inf else None)
        variable.setub(upper if upper < math.inf else None)
    parameters, criterion = [], None
    if isinstance(terms, Terms):
        distributions = {name: terms.distributions[k] for k, name in enumerate(names.parameters)}
        model.xi = UncertainParam(list(distributions), distribution=distributions)
        parameters = list(model.xi.values())
        criterion = next(map(terms.criterion_of, terms.of_row(program.layout.objective)), None)

    def body(row: int) -> Any:
        sign = program.row_sign[row]
        certain = linear(program.b, row, variables, sign)
        if not parameters:
            return certain
        products = [
            parameters[terms.parameter[term]] * linear(terms.g, term, variables, sign)
            for term in terms.of_row(row)
        ]
        return SumExpression([certain, *products]) if products else certain

    row_names = list(names.rows)[program.layout.constraints]
    levels = dict(zip(row_names, program.alpha.tolist(), strict=True))
    uncertain = {name: alpha for name, alpha in levels.items() if not math.isnan(alpha)}
    model.crisp = Constraint([name for name in row_names if name not in uncertain])
    model.uncertain = UncertainConstraint(list(uncertain), alpha=uncertain)
    rows = []
    for row, name in enumerate(row_names):
        component = model.uncertain if name in uncertain else model.crisp
        rows.append(component.add(name, as_written(program, row, body(row))))
    model.objective = UncertainObjective(
        expr=body(program.layout.objective),
        sense=minimize if program.sense > 0 else maximize,
        criterion=criterion or Expected(),
    )
    return ModelMap(variables, rows, model.objective, model)
