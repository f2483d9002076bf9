"""What stands in a transformed model for each column that lowering has added."""

from typing import Any

import numpy as np
import pyomo.core.expr
from pyomo.core import ConstraintList, Var

from pyomo_uncertain.theory.nonlinear_function import NonlinearFunction
from pyomo_uncertain.transformations.expressions import operand
from pyomo_uncertain.transformations.snapshot import Snapshot


def add_auxiliary_values(snapshot: Snapshot) -> list[Any]:
    """A new variable for each column, or else a sum of squares or a curve."""
    program, export, block = snapshot.program, snapshot.exported, snapshot.block
    first, count = len(snapshot.variables), program.layout.variable_count
    plain = [k for k in range(first, count) if k not in export.squares and k not in export.curves]
    values: list[Any] = [*snapshot.variables, *[None] * (count - first)]
    if plain:
        block.hidden = Var(range(1, len(plain) + 1))
        for column, variable in zip(plain, block.hidden.values(), strict=True):
            variable.bounds = float(program.lower[column]), float(program.upper[column])
            values[column] = variable
    for column, parts in export.squares.items():
        values[column] = sum(values[part] ** 2 for part in parts)
    for column, (curve, operands) in sorted(export.curves.items()):
        arguments = [operand(operands, k, values) for k in range(len(operands))]
        values[column] = _applied(curve, arguments)
    if export.norms:
        block.deviation = ConstraintList()
    for column, parts in export.norms.items():
        row = block.deviation.add(sum(values[part] ** 2 for part in parts) <= values[column] ** 2)
        uses = program.b.entry_rows[np.isin(program.b.matrix.indices, parts)]
        snapshot.trace_shared(snapshot.source_of(uses[0]), row)
    return values[first:]


def _applied(curve: NonlinearFunction, operands: list[Any]) -> Any:
    if curve.name == "product":
        return operands[0] * operands[1]
    if curve.name != "power":
        return getattr(pyomo.core.expr, curve.name)(operands[0])
    if curve.exponent == -1:
        return 1 / operands[0]
    is_whole = curve.exponent == round(curve.exponent)
    return operands[0] ** (int(curve.exponent) if is_whole else curve.exponent)
