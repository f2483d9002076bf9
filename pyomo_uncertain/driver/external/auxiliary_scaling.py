"""Scale the auxiliary variables of a reformulated clone, since solvers treat tiny values as zero.

A variable's magnitude is estimated as the number nearest to 1 between the smallest and the largest
summand of its definition. The user's variables are taken to have magnitude 1.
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
from pyomo_uncertain.driver.external.scaling import HUGE, bounds_of, is_guard, scale_below
from pyomo_uncertain.modeling.walks import rebuilt
from pyomo_uncertain.reductions.discretisation import Exported
from pyomo_uncertain.transformations.snapshot import Snapshot


def scale_auxiliary_values(model: Any, snapshot: Snapshot) -> None:
    """Substitute scale·x for each auxiliary variable x of tiny or huge magnitude."""
    multiples = {}
    for x, magnitude in _auxiliary_variables(snapshot):
        if 0 < magnitude < 1 / HUGE or HUGE < magnitude < math.inf:
            scale = scale_below(magnitude)
            x.bounds = tuple(bound / scale for bound in bounds_of(x))
            multiples[id(x)] = scale * x
    if not multiples:
        return
    kinds, blocks = (pyo.Constraint, pyo.Objective), (pyo.Block, Disjunct)
    for part in model.component_data_objects(kinds, active=True, descend_into=blocks):
        if not is_guard(part):
            part.set_value(rebuilt(part.expr, multiples))


def _auxiliary_variables(snapshot: Snapshot) -> Iterator[tuple[Any, float]]:
    export, block, first = snapshot.exported, snapshot.block, len(snapshot.variables)
    magnitudes = _magnitudes(export, first, len(snapshot.model_map.rows))
    substituted = export.squares.keys() | export.nonlinear.keys()
    plain = [k for k in range(first, len(magnitudes)) if k not in substituted]
    if plain:
        yield from zip(block.hidden.values(), magnitudes[plain].tolist(), strict=True)
    for split in range(len(snapshot.form.h)):
        magnitude = _nearest_one(_summand_sizes(snapshot.form.h, split, magnitudes))
        yield from ((part[split], magnitude) for part in (block.plus, block.minus))


def _magnitudes(export: Exported, first_column: int, first_row: int) -> Floats:
    """The magnitude of each column. An auxiliary row defines the last column that it has."""
    b, layout, definitions = export.program.b, export.program.layout, defaultdict(list)
    for row in range(first_row, layout.constraint_count):
        definitions[int(b.row(row)[0].max(initial=-1))].append(row)
    found = np.ones(layout.variable_count)
    for column in range(first_column, len(found)):
        if column in export.nonlinear:
            function, operands = export.nonlinear[column]
            each = [_nearest_one(_summand_sizes(operands, k, found)) for k in range(len(operands))]
            is_homogeneous = function.name in ("power", "product")
            with np.errstate(over="ignore"):
                found[column] = np.prod(each) ** function.exponent if is_homogeneous else 1.0
        elif column in export.squares:
            found[column] = _nearest_one(found[export.squares[column]] ** 2)
        elif column in export.norms:
            found[column] = _nearest_one(found[export.norms[column]])
        else:
            found[column] = 0.0
            numbers = [_summand_sizes(b, row, found) for row in definitions[column]]
            found[column] = _nearest_one(np.concatenate([[], *numbers]))
    return found


def _summand_sizes(functions: Affine, row: int, magnitudes: Floats) -> Floats:
    columns, values, constant = functions.row(row)
    return np.append(np.abs(values) * magnitudes[columns], abs(constant))


def _nearest_one(numbers: Floats) -> float:
    numbers = numbers[numbers > 0]
    return float(np.clip(1.0, numbers.min(), numbers.max())) if len(numbers) else 1.0
