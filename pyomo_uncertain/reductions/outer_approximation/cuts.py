"""Linear functions that lie below the floors of a relaxation, and the rows that they become."""

from dataclasses import replace

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.affine import Affine, collect_with_sizes
from pyomo_uncertain.arrays.sparse import Matrix
from pyomo_uncertain.program.layout import Layout
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.program.names import Extended
from pyomo_uncertain.program.scaling import ScaleFactors, scales_for_columns

# A tangent's row is this much finer than its entries suggest, so that HiGHS sees a small miss.
_FINER = 2.0**-6


class Tangents:
    """Tangent k is a function of the certain nodes, and lies below the floor `floors[k]`."""

    def __init__(self, floor_count: int, node_count: int) -> None:
        self._floor_count = floor_count
        self._functions = Affine(Matrix.zeros(0, node_count), np.zeros(0))
        self.floors: Ints = np.zeros(0, dtype=np.int64)

    def add(self, offered: Affine, nodes: Floats, allowed: Floats) -> Floats:
        """Of one tangent for each floor, keep those that beat the known ones at this point.

        Return by how much each that was kept does, and 0 for the others.
        """
        known = np.full(self._floor_count, -np.inf)
        np.maximum.at(known, self.floors, self._functions(nodes))
        gains = offered(nodes) - known
        chosen = np.flatnonzero(gains > allowed)
        self._functions = Affine.stacked([self._functions, offered.take(chosen)])
        self.floors = np.append(self.floors, chosen)
        return np.where(gains > allowed, gains, 0.0)

    def steepest(self, floor: int, node: int) -> float:
        """The greatest slope in a node that a tangent to this floor has."""
        own = self._functions.take(np.flatnonzero(self.floors == floor)).matrix
        return float(own.data[own.indices == node].max(initial=0.0))

    def rows(self, images: Affine, floors: Ints) -> Affine:
        """tangent - floor, given each node in the columns of a program, and each floor's column."""
        matrix = self._functions.matrix
        node_rows, columns, numbers = images.entries()
        order = np.argsort(node_rows, kind="stable")
        starts = np.searchsorted(node_rows[order], np.arange(len(images) + 1))
        counts = np.diff(starts)[matrix.indices]
        entry = np.repeat(np.arange(matrix.nnz), counts)
        offset = np.arange(len(entry)) - np.repeat(np.cumsum(counts) - counts, counts)
        image = order[starts[matrix.indices[entry]] + offset]
        values = np.append(matrix.data[entry] * numbers[image], -np.ones(len(self.floors)))
        return collect_with_sizes(
            np.append(self._functions.entry_rows[entry], np.arange(len(self.floors))),
            np.append(columns[image], floors[self.floors]),
            values,
            100 * np.abs(values),  # They come from quadrature, and so have fewer digits.
            (len(self.floors), images.matrix.shape[1]),
        )


def with_rows(
    program: LoweredProgram, rows: Affine, owners: Ints, columns: Floats
) -> LoweredProgram:
    """The program with the constraints rows <= 0 after its own, and these units for its columns.

    Each new row goes by the name of its owner, a function of the nested program.
    """
    own, count, names = program.layout.constraint_count, len(rows), program.names.rows
    assert isinstance(names, Extended)
    layout = Layout(program.layout.variable_count, own + count)
    b = Affine.stacked([program.b.first(own), rows, program.b.take(np.array([own]))])
    terms = replace(program.terms, row=program.terms.row + count * (program.terms.row == own))
    lower = np.append(program.row_lower, np.full(count, -np.inf))
    upper = np.append(program.row_upper, np.zeros(count))
    longer = replace(
        program,
        layout=layout,
        b=b,
        terms=terms,
        row_lower=lower,
        row_upper=upper,
        alpha=np.append(program.alpha, np.full(count, np.nan)),
        row_sign=np.insert(program.row_sign, own, np.ones(count)),
        names=replace(program.names, rows=names.with_indices(own, owners)),
        scales=ScaleFactors.ones(layout),
    )
    scales = scales_for_columns(longer.sizes(), columns)
    scales.rows[own:] *= _FINER
    return replace(longer, best_scales=scales)
