"""The cuts of an outer approximation, and the rows that they become."""

from dataclasses import replace

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.affine import Affine, collect_with_sizes
from pyomo_uncertain.arrays.sparse import Matrix
from pyomo_uncertain.expressions.graph import UNITY
from pyomo_uncertain.program.layout import Layout
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.program.names import Extended
from pyomo_uncertain.program.scaling import ScaleFactors, power_of_two, scales_for_columns

# A cut's row gets this share of the scale factor that its entries suggest. Cuts near convergence
# are violated by little, and that must still exceed HiGHS's tolerance.
_FINER = 2.0**-6
# HiGHS drops an entry below 1e-12, which is about this share of its row's largest, once it is
# scaled.
_TINY = 2.0**-43


class CutPool:
    """Cut k is a linear function of the certain nodes, below the epigraph variable variables[k]."""

    def __init__(self, node_count: int) -> None:
        self.cuts = Affine(Matrix.zeros(0, node_count), np.zeros(0))
        self.variables: Ints = np.zeros(0, dtype=np.int64)

    def add(self, offered: Affine, variables: Ints, nodes: Floats, least_gain: Floats) -> Floats:
        """Of one cut for each of these variables, keep those that exceed the known ones at a point.

        Return the excess of each cut that is kept, and 0 for the others.
        """
        known = np.full(max(self.variables.max(initial=0), variables.max(initial=0)) + 1, -np.inf)
        np.maximum.at(known, self.variables, self.cuts(nodes))
        gains = offered(nodes) - known[variables]
        chosen = np.flatnonzero(gains > least_gain)
        self.cuts = Affine.stacked([self.cuts, offered.take(chosen)])
        self.variables = np.append(self.variables, variables[chosen])
        return np.where(gains > least_gain, gains, 0.0)

    def drop_below(self, least: Floats) -> None:
        """Drop each cut whose constant is below its variable's `least`, unless that is 0."""
        unity = np.arange(self.cuts.matrix.width) == UNITY
        limits = least[self.variables]
        kept = np.flatnonzero((self.cuts(1.0 * unity) >= limits) | (limits == 0))
        self.cuts, self.variables = self.cuts.take(kept), self.variables[kept]

    def steepest(self, count: int, nodes: Ints) -> Floats:
        """For each of `count` epigraph variables, its cuts' greatest slope in these nodes, or 0."""
        matrix, found = self.cuts.matrix, np.zeros(count)
        entries = np.isin(matrix.indices, nodes)
        np.maximum.at(found, self.variables[matrix.rows[entries]], matrix.data[entries])
        return found


def cut_rows(cuts: Affine, images: Affine, epigraph_columns: Ints) -> Affine:
    """cut - η for each cut, given each node in a program's columns, and the column of each η."""
    matrix, count = cuts.matrix, len(cuts)
    # Row k is the image of the node in the cuts' entry k, with its constant as an entry.
    image = Matrix.of_entries(*images.entries(), images.matrix.shape).take(matrix.indices)
    values = np.append(matrix.data[image.rows] * image.data, -np.ones(count))
    return collect_with_sizes(
        np.append(matrix.rows[image.rows], np.arange(count)),
        np.append(image.indices, epigraph_columns),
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
    # A tangent's constant is as large as its square, and must not be taken for infinite.
    entries = np.abs(rows.matrix.data) * columns[rows.matrix.indices]
    rows = rows.times(1 / power_of_two(np.maximum.reduceat(entries, rows.matrix.indptr[:-1])))
    rows = _without_tiny_entries(rows, program, columns)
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


def _without_tiny_entries(rows: Affine, program: LoweredProgram, columns: Floats) -> Affine:
    """Weaken the rows so that HiGHS sees them as they are. Each one's largest scaled entry is 1.

    Lowering a coefficient keeps a cut valid where x >= 0, and raising it where x <= 0.
    """
    matrix, least = rows.matrix, _TINY / columns[rows.matrix.indices]
    sign = (1.0 * (program.lower >= 0) - (program.upper <= 0))[matrix.indices]
    weaker = np.where(sign * matrix.data > 0, 0.0, -sign * least)
    data = np.where((np.abs(matrix.data) < least) & (sign != 0), weaker, matrix.data)
    return Affine(matrix.with_data(data).without_zeros(), rows.constant)
