"""Choose a relaxation's scale factors, so that its rounds are alike in any units.

A mean and a deviation are positively homogeneous, so their scale factors follow from the model's
own numbers, as those of an LP do. A square is not: in m·x - λ·d(x)², no number says how large x is.
So the size of each square at the latest point counts as one more magnitude, and the factors are
fitted again whenever those sizes have drifted.
"""

import math
from dataclasses import replace

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.expressions.convex import NodeValues
from pyomo_uncertain.expressions.graph import Form, Op
from pyomo_uncertain.program.check import evaluate
from pyomo_uncertain.program.layout import Layout
from pyomo_uncertain.program.nested import NestedProgram
from pyomo_uncertain.program.scaling import find_scales, power_of_two
from pyomo_uncertain.reductions.outer_approximation.cut_pool import CutPool
from pyomo_uncertain.reductions.outer_approximation.cut_rows import CutRows
from pyomo_uncertain.reductions.outer_approximation.squares import Squares

# Cuts tie columns to epigraph variables that are scaled by their own sizes, so a column's factor
# may stay only 2³ times below its ideal. With more room, those rows would get tiny entries.
_ROOM = 3
# A size may be this many times what its column's factor was fitted for.
DRIFT = 2.0**10
# A scaled value stays below this, so that its rounding error stays below the tolerances.
LARGEST_VALUE = 2.0**20
# η is scaled to about this value, at which HiGHS's tolerance of 1e-7 is less than 1e-9 of it.
_SCALED_SIZE = 2.0**8


class ColumnScales:
    """The scale factors of one lowering's columns. `links` are cuts with typical slopes."""

    def __init__(self, rows: CutRows, links: CutPool, squares: Squares) -> None:
        self._rows, self._links, self._squares = rows, links, squares
        self._last: tuple[Floats, Floats] | None = None  # The squares' sizes, and the fit.

    def at(self, sizes: Floats, point: Floats | None) -> Floats:
        """The fitted factors, but with each η scaled by its size, if that is not 0.

        One small number can hold a fitted factor far below its column's value at the latest point.
        """
        scales, is_known = self.fitted(sizes).copy(), sizes > 0
        if point is not None:
            own = power_of_two(np.maximum(np.abs(point) / LARGEST_VALUE, scales))
            scales = np.where(self._rows.base.integer, scales, own)
        scales[self._rows.columns[is_known]] = power_of_two(sizes[is_known] / _SCALED_SIZE)
        return scales

    def fitted(self, sizes: Floats) -> Floats:
        """The factors that fit the model's numbers and the squares' sizes, given each η's."""
        rows, squares, own = self._rows, self._squares, sizes[self._squares.variables]
        if not len(sizes):
            return rows.base.best_scales.columns
        if self._last is not None:
            earlier, scales = self._last
            if np.all((own <= DRIFT * earlier) & (earlier <= DRIFT * own) | (own == 0)):
                return scales
        columns = rows.columns[np.append(squares.variables, squares.root_variables)]
        magnitudes = np.append(own, np.sqrt(own))
        self._last = own, _fitted_columns(rows, rows.of(self._links), columns, magnitudes)
        return self._last[1]


def significant_sizes(program: NestedProgram, x: Floats, at: NodeValues) -> Floats:
    """For each node, the value at which it would be an average part of each function that has it.

    A node far below that needs no more digits than one of that size. It is 0 where nothing is
    known. A constraint's parts add up to its nested values and the room that its affine part
    leaves.
    """
    graph, plain = program.graph, evaluate(program.without_graph, x)
    rooms, values = np.abs(np.append(plain.misses, plain.cost)), np.abs(at.values).tolist()
    found = [math.inf] * len(values)

    def pass_down(form: Form, total: float) -> None:
        for (formula, operand), number in form.items():
            if graph.nodes[operand].forms and total > 0:
                factor = abs(number) * max(map(abs, graph.formulas.ranges[formula]))
                found[operand] = min(found[operand], total / len(form) / (factor or math.nan))

    for row, form in graph.functions.items():
        pass_down(form, rooms[row] + sum(abs(c) * values[k] for (_, k), c in form.items()))
    for index in reversed(graph.order):
        node, total = graph.nodes[index], max(found[index], values[index])
        for form in node.forms:
            pass_down(form, math.sqrt(total) if node.op is Op.SQUARE else total)
    return np.nan_to_num(found, posinf=0.0)


def _fitted_columns(rows: CutRows, links: Affine, columns: Ints, sizes: Floats) -> Floats:
    """The columns' scale factors, if the program had the rows `links` and these columns' sizes."""
    program = rows.base
    known, own = program.sizes(), program.layout.constraint_count
    # An auxiliary column with one bound has been given room of no particular size.
    bounds = known.bounds.copy()
    auxiliary = bounds[:, rows.variable_count :]
    auxiliary[:, np.isinf(auxiliary).any(axis=0)] = np.inf
    columns, sizes, first = columns[sizes > 0], sizes[sizes > 0], own + len(links)
    # A size is given to the fit as the row "column <= size".
    sized, constant = first + np.arange(len(columns)), np.flatnonzero(links.constant)
    layout = Layout(program.layout.variable_count, first + len(columns))
    row = np.where(known.row == program.layout.objective, layout.objective, known.row)
    more = replace(
        known,
        row=np.concatenate([row, own + links.entry_rows, sized]),
        column=np.concatenate([known.column, links.matrix.indices, columns]),
        size=np.concatenate([known.size, np.abs(links.matrix.data), np.ones(len(columns))]),
        constant_row=np.concatenate([known.constant_row, own + constant, sized]),
        constant=np.concatenate([known.constant, np.abs(links.constant[constant]), sizes]),
        bounds=bounds,
        layout=layout,
    )
    return find_scales(more, _ROOM).columns
