"""The cuts of an outer approximation, and the rows that they become."""

from dataclasses import replace

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.affine import Affine, collect_with_sizes
from pyomo_uncertain.arrays.sparse import Matrix
from pyomo_uncertain.program.layout import Layout
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.program.names import Extended
from pyomo_uncertain.program.scaling import ScaleFactors, scales_for_columns

# A cut's row gets this share of the scale factor that its entries suggest. Cuts near convergence
# are violated by little, and that must still exceed HiGHS's tolerance.
_FINER = 2.0**-6


class CutPool:
    """Cut k is a linear function of the certain nodes, below the epigraph variable variables[k]."""

    def __init__(self, node_count: int) -> None:
        self._cuts = Affine(Matrix.zeros(0, node_count), np.zeros(0))
        self.variables: Ints = np.zeros(0, dtype=np.int64)

    def add(self, offered: Affine, nodes: Floats, least_gain: Floats) -> Floats:
        """Of one cut for each variable, keep those that exceed the known ones at a point.

        Return the excess of each cut that is kept, and 0 for the others.
        """
        known = np.full(len(offered), -np.inf)
        np.maximum.at(known, self.variables, self._cuts(nodes))
        gains = offered(nodes) - known
        chosen = np.flatnonzero(gains > least_gain)
        self._cuts = Affine.stacked([self._cuts, offered.take(chosen)])
        self.variables = np.append(self.variables, chosen)
        return np.where(gains > least_gain, gains, 0.0)

    def of(self, variables: range) -> Affine:
        """The cuts of some epigraph variables."""
        is_own = (variables.start <= self.variables) & (self.variables < variables.stop)
        return self._cuts.take(np.flatnonzero(is_own))

    def rows(self, images: Affine, epigraph_columns: Ints) -> Affine:
        """cut - η for each cut, given each node in a program's columns, and each η's column."""
        matrix, count = self._cuts.matrix, len(self.variables)
        # Row k is the image of the node in the cuts' entry k, with its constant as an entry.
        image = Matrix.of_entries(*images.entries(), images.matrix.shape).take(matrix.indices)
        values = np.append(matrix.data[image.rows] * image.data, -np.ones(count))
        return collect_with_sizes(
            np.append(matrix.rows[image.rows], np.arange(count)),
            np.append(image.indices, epigraph_columns[self.variables]),
            values,
            100 * np.abs(values),  # They come from quadrature, and so have fewer digits.
            (count, image.width),
        )


def with_rows(
    program: LoweredProgram, rows: Affine, owners: Ints, columns: Floats
) -> LoweredProgram:
    """The program with the constraints rows <= 0 after its own, and these column scale factors.

    Each new row goes by the name of its owner, a function of the nested program.
    """
    own, count, names = program.layout.constraint_count, len(rows), program.names.rows
    assert isinstance(names, Extended)
    layout = Layout(program.layout.variable_count, own + count)
    longer = replace(
        program,
        layout=layout,
        b=Affine.stacked([program.b.first(own), rows, program.b.take(np.array([own]))]),
        terms=replace(program.terms, row=program.terms.row + count * (program.terms.row == own)),
        row_lower=np.append(program.row_lower, np.full(count, -np.inf)),
        row_upper=np.append(program.row_upper, np.zeros(count)),
        alpha=np.append(program.alpha, np.full(count, np.nan)),
        row_sign=np.insert(program.row_sign, own, np.ones(count)),
        names=replace(program.names, rows=names.with_indices(own, owners)),
        scales=ScaleFactors.ones(layout),
    )
    scales = scales_for_columns(longer.sizes(), columns)
    scales.rows[own:] *= _FINER
    return replace(longer, best_scales=scales)
