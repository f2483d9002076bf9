"""Give the hidden variables of a crisp clone units, since a solver takes a tiny value for zero.

The maximum of tiny parts is tiny too. So each hidden value gets the magnitude of the numbers in its
definition: the one nearest to 1 within their range. The user's variables count as 1.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunct

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.driver.external.scaling import HUGE, ends_of, is_guard, scale_below
from pyomo_uncertain.modeling.walks import rebuilt
from pyomo_uncertain.reductions.discretisation import Exported
from pyomo_uncertain.transformations.snapshot import Snapshot


def scale_auxiliary_values(model: Any, snapshot: Snapshot) -> None:
    """Write each hidden variable that is tiny or huge as a multiple of an ordinary one."""
    multiples = {}
    for x, magnitude in _auxiliary_variables(snapshot):
        if 0 < magnitude < 1 / HUGE or HUGE < magnitude < math.inf:
            unit = scale_below(magnitude)
            x.bounds = tuple(end / unit for end in ends_of(x))
            multiples[id(x)] = unit * x
    if not multiples:
        return
    kinds, blocks = (pyo.Constraint, pyo.Objective), (pyo.Block, Disjunct)
    for part in model.component_data_objects(kinds, active=True, descend_into=blocks):
        if not is_guard(part):
            part.set_value(rebuilt(part.expr, multiples))


def _auxiliary_variables(snapshot: Snapshot) -> Iterator[tuple[Any, float]]:
    export, block, first = snapshot.exported, snapshot.block, len(snapshot.variables)
    magnitudes = _magnitudes(export, first, len(snapshot.model_map.rows))
    written_out = export.squares.keys() | export.curves.keys()
    plain = [k for k in range(first, len(magnitudes)) if k not in written_out]
    if plain:
        yield from zip(block.hidden.values(), magnitudes[plain].tolist(), strict=True)
    for split in range(len(snapshot.form.h)):
        magnitude = _nearest_one(_numbers(snapshot.form.h, split, magnitudes))
        yield from ((half[split], magnitude) for half in (block.plus, block.minus))


def _magnitudes(export: Exported, first_column: int, first_row: int) -> Floats:
    """A hidden row defines the last of its columns."""
    b, layout, definitions = export.program.b, export.program.layout, defaultdict(list)
    for row in range(first_row, layout.constraint_count):
        definitions[int(b.row(row)[0].max(initial=-1))].append(row)
    found = np.ones(layout.variable_count)
    for column in range(first_column, len(found)):
        if column in export.curves:
            curve, operands = export.curves[column]
            each = [_nearest_one(_numbers(operands, k, found)) for k in range(len(operands))]
            is_homogeneous = curve.name in ("power", "product")
            with np.errstate(over="ignore"):
                found[column] = np.prod(each) ** curve.exponent if is_homogeneous else 1.0
        elif column in export.squares:
            found[column] = _nearest_one(found[export.squares[column]] ** 2)
        elif column in export.norms:
            found[column] = _nearest_one(found[export.norms[column]])
        else:
            found[column] = 0.0
            numbers = [_numbers(b, row, found) for row in definitions[column]]
            found[column] = _nearest_one(np.concatenate([[], *numbers]))
    return found


def _numbers(functions: Affine, row: int, magnitudes: Floats) -> Floats:
    columns, values, constant = functions.row(row)
    return np.append(np.abs(values) * magnitudes[columns], abs(constant))


def _nearest_one(numbers: Floats) -> float:
    numbers = numbers[numbers > 0]
    return float(np.clip(1.0, numbers.min(), numbers.max())) if len(numbers) else 1.0
