"""The belief that each row holds at a point: the greatest alpha at which it does."""

from typing import Any

import numpy as np
from pyomo.core import Constraint
from pyomo.core.expr.relational_expr import RelationalExpression

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.constraint import UncertainConstraint
from pyomo_uncertain.modeling.parsing.at_point import translation_at_point
from pyomo_uncertain.modeling.walks import brief
from pyomo_uncertain.program.check import evaluate, given_plan_scales
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.reading.model import Chains, Reading, read_rows
from pyomo_uncertain.theory.criteria import deciding_values


def belief(constraint: Any) -> Any:
    """The belief that a row holds at the variables' current values.

    It takes a constraint, or a bare relation such as `cost <= 100`. For an indexed constraint it is
    a dict, by index. A row with nothing uncertain has 1 or 0.

    It is a plain number, and does not follow the variables. To require a belief, write an
    UncertainConstraint. To maximise one, call `max_belief`.
    """
    if isinstance(constraint, RelationalExpression):
        constraint = _as_row(constraint)
    if getattr(constraint, "ctype", None) is not Constraint:
        raise ModelError(
            f"{brief(constraint)} is not a constraint. Pass an UncertainConstraint, or a relation "
            "such as cost <= 100."
        )
    is_indexed = constraint.is_indexed()
    rows = list(constraint.values()) if is_indexed else [constraint]
    found = beliefs_of(rows).tolist()
    return dict(zip(constraint, found, strict=True)) if is_indexed else found[0]


def beliefs_of(rows: list[Any]) -> Floats:
    """The belief in each of these rows, at the variables' current values."""
    model_map = read_rows(rows, translation=translation_at_point, chains=Chains.AT_POINT)
    return beliefs_at(model_map.program, current_point(model_map))


def _as_row(relation: Any) -> Any:
    name = brief(relation)
    if np.any(getattr(relation, "strict", False)):
        raise ModelError(f"{name} is a strict inequality. Write it with <= or >=.")
    row = UncertainConstraint(expr=relation, alpha=1, name=name)
    row.construct()
    return row


def current_point(model_map: Reading) -> Floats:
    """The values that the model's variables have now, and those of any auxiliary columns there."""
    x = np.array([variable.value for variable in model_map.variables], dtype=float)
    if not np.isfinite(x).all():
        unset = model_map.variables[np.isfinite(x).argmin()]
        raise ModelError(
            f"{unset.name} has no value, and this looks at a given plan. Solve the model first, or "
            "set a value. To require a belief, write an UncertainConstraint, and to maximise one, "
            "call max_belief."
        )
    return _with_auxiliaries(model_map.program, x)


def _with_auxiliaries(program: Program, plan: Floats) -> Floats:
    """Solve each auxiliary row, as an equality, for its column, which has the coefficient -1.

    The first pass settles the certain partial sums, on which the terms of the others depend.
    """
    layout, count = program.layout, program.layout.variable_count - len(plan)
    x, first = np.append(plan, np.zeros(count)), layout.constraint_count - count
    for _ in range(2 if count else 0):
        steps, misses = np.zeros(len(x)), evaluate(program.reduced, x).rows
        for k in range(count):
            columns, slopes, _ = program.b.row(first + k)
            steps[len(plan) + k] = misses[first + k] + slopes @ steps[columns]
        x += steps
    return x


def beliefs_at(program: Program, x: Floats) -> Floats:
    """Each row's belief at x, by bisection: its left side only grows with alpha."""
    program = program.only()
    terms, rows, count = program.terms, program.layout.constraints, program.layout.constraint_count
    g, plain = terms.g(x), program.b(x)[rows]

    def certain(level: Floats) -> Floats:
        """Each row without its terms ξ·g. A nested part depends on the level too."""
        if program.evaluator is None:
            return plain
        nodes, found = program.evaluator.at(x, level), plain.copy()
        for row, form in program.evaluator.graph.functions.items():
            found[row] += nodes.of(form)[0]
        return found

    def excess(level: Floats) -> Floats:
        xi = deciding_values(terms.slopes(level), g)
        return certain(level) + program.add_up_terms(xi * g)[rows] - program.row_upper

    def greatest_level(allowance: Floats | float) -> Floats:
        low, high = np.zeros(count), np.ones(count)
        for _ in range(52):  # One step for each bit of a double's mantissa.
            level = (low + high) / 2
            holds = excess(level) <= allowance
            low, high = np.where(holds, level, low), np.where(holds, high, level)
        return np.where(high == 1, 1.0, np.round(low, 14))

    # Where the left side is flat in alpha, a solver's rounding must not turn 1 into 0. So the
    # violation just above the exact level is allowed, up to HiGHS's tolerance, which is 1/20 of
    # ours. That counts only if the level then rises by over 1e-4, which shows the row to be flat.
    median = program.at_level(0.5).reduced
    at, exact = evaluate(median, x), greatest_level(0.0)
    tolerance = at.tolerances(given_plan_scales(median, at))
    violation = excess(np.minimum(exact + 1e-12, 1 - 1e-12))
    allowed = np.where(violation <= tolerance / 20, violation + 1e-7 * tolerance, 0.0)
    lenient = greatest_level(allowed)
    found = np.where(lenient - exact > 1e-4, lenient, exact)
    return np.where(certain(np.full(count, 0.5)) >= program.row_lower - tolerance / 20, found, 0.0)
