"""Give a transformed model a variable or an expression for each auxiliary column of the program."""

from typing import Any

import numpy as np
import pyomo.core.expr
from pyomo.core import ConstraintList, Var

from pyomo_uncertain.theory.nonlinear_function import NonlinearFunction
from pyomo_uncertain.transformations.expressions import operand
from pyomo_uncertain.transformations.snapshot import Snapshot


def add_auxiliary_values(snapshot: Snapshot) -> list[Any]:
    """For each auxiliary column, a new variable, a sum of squares or a nonlinear expression."""
    program, export, block = snapshot.program, snapshot.exported, snapshot.block
    first, count = len(snapshot.variables), program.layout.variable_count
    plain = [
        k for k in range(first, count) if k not in export.squares and k not in export.nonlinear
    ]
    values: list[Any] = [*snapshot.variables, *[None] * (count - first)]
    if plain:
        block.hidden = Var(range(1, len(plain) + 1))
        for column, variable in zip(plain, block.hidden.values(), strict=True):
            variable.bounds = float(program.lower[column]), float(program.upper[column])
            values[column] = variable
    for column, parts in export.squares.items():
        values[column] = sum(values[part] ** 2 for part in parts)
    for column, (function, operands) in sorted(export.nonlinear.items()):
        arguments = [operand(operands, k, values) for k in range(len(operands))]
        values[column] = _applied(function, arguments)
    if export.norms:
        block.deviation = ConstraintList()
    for column, parts in export.norms.items():
        row = block.deviation.add(sum(values[part] ** 2 for part in parts) <= values[column] ** 2)
        uses = program.b.entry_rows[np.isin(program.b.matrix.indices, parts)]
        snapshot.trace_shared(snapshot.source_of(uses[0]), row)
    return values[first:]


def _applied(function: NonlinearFunction, operands: list[Any]) -> Any:
    if function.name == "product":
        return operands[0] * operands[1]
    if function.name != "power":
        return getattr(pyomo.core.expr, function.name)(operands[0])
    if function.exponent == -1:
        return 1 / operands[0]
    is_integer = function.exponent == round(function.exponent)
    return operands[0] ** (int(function.exponent) if is_integer else function.exponent)
