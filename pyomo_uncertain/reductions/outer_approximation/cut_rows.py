"""Add cuts, which are functions of the graph's nodes, to a lowered program as rows and columns."""

from dataclasses import replace

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain.arrays.affine import Affine, collect_with_sizes
from pyomo_uncertain.arrays.sparse import Matrix
from pyomo_uncertain.program.layout import Layout
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.program.names import Extended
from pyomo_uncertain.program.scaling import ScaleFactors, power_of_two, scales_for_columns
from pyomo_uncertain.reductions.epigraphs import EpigraphForm
from pyomo_uncertain.reductions.outer_approximation.cut_pool import CutPool
from pyomo_uncertain.reductions.outer_approximation.segments import Segments
from pyomo_uncertain.reductions.outer_approximation.underestimators import Underestimation

# A mean can all but vanish at a point. So η's scale is at least this share of its cuts' entries.
_FINEST = 2.0**-36
# A cut's row gets this share of the scale factor that its entries suggest. Cuts near convergence
# are violated by little, and that must still exceed HiGHS's tolerance.
_FINER = 2.0**-6
# HiGHS drops an entry below 1e-12, which is about this share of its row's largest, once it is
# scaled.
_TINY = 2.0**-43


class CutRows:
    """Writes cuts in the columns of one lowering. `columns` has the column of each η."""

    def __init__(self, lowering: Underestimation, form: EpigraphForm) -> None:
        graph, self.base = lowering.graph, form.program
        self.variable_count = form.source.layout.variable_count  # The user's come first.
        self.columns = form.indices[lowering.columns]
        self._owners = np.array([graph.owners[node] for node in lowering.nodes], np.int64)
        images = [lowering.images.get(index, {}) for index in range(len(graph.nodes))]
        self._images = form.affine(images if lowering.columns else [])
        self._operands = np.full(len(self.columns), -1)
        self._operands[list(lowering.operands)] = list(lowering.operands.values())

    def of(self, pool: CutPool) -> Affine:
        """cut - η for each cut."""
        matrix, count, images = pool.cuts.matrix, len(pool.cuts), self._images
        # Row k is the image of the node in the cuts' entry k, with its constant as an entry.
        image = Matrix.of_entries(*images.entries(), images.matrix.shape).take(matrix.indices)
        values = np.append(matrix.data[image.rows] * image.data, -np.ones(count))
        return collect_with_sizes(
            np.append(matrix.rows[image.rows], np.arange(count)),
            np.append(image.indices, self.columns[pool.variables]),
            values,
            100 * np.abs(values),  # They come from quadrature, and so have fewer digits.
            (count, image.width),
        )

    def program(self, pool: CutPool, scales: Floats, nodes: Floats) -> LoweredProgram:
        """The program with these cuts and column scale factors. Segments start from `nodes`."""
        is_row = self._operands[pool.variables] < 0
        plain, incremental = (pool.take(np.flatnonzero(each)) for each in (is_row, ~is_row))
        rows, scales, owners = self.of(plain), scales.copy(), self._owners[plain.variables]
        entries = rows.matrix.data * scales[rows.matrix.indices]
        _coarsen(scales, self.columns[plain.variables[rows.entry_rows]], entries)
        if is_row.all():
            return _with_rows(self.base, rows, owners, scales)
        own, owner = np.unique(incremental.variables, return_inverse=True)
        segments = Segments.of(incremental.cuts, owner, nodes[self._operands[own]])
        operands = self._images.take(self._operands[own])
        steps = abs(operands.matrix) @ scales  # A δ is scaled like its z.
        steps = power_of_two(np.where(steps > 0, steps, np.abs(operands.constant) + 1))
        _coarsen(scales, self.columns[incremental.variables], segments.slope * steps[owner])
        program = _with_columns(self.base, segments.lower, segments.upper)
        rows = Affine.stacked([*segments.rows(operands, self.columns[own]), rows])
        owners = np.concatenate([self._owners[own], self._owners[own], owners])
        return _with_rows(program, rows, owners, np.append(scales, steps[owner]), len(own))


def _coarsen(scales: Floats, columns: Ints, entries: Floats) -> None:
    """Raise the scale factors of these columns to at least `_FINEST` times these scaled entries."""
    sizes = np.abs(entries).clip(_FINEST**4)  # No log of 0.
    np.maximum.at(scales, columns, _FINEST * power_of_two(sizes, np.ceil))


def _with_columns(program: LoweredProgram, lower: Floats, upper: Floats) -> LoweredProgram:
    """The program with further continuous variables, which are in no row yet and have no scales."""
    count, names = len(lower), program.names

    def widened(functions: Affine) -> Affine:
        return Affine(functions.matrix.widened(count), functions.constant)

    return replace(
        program,
        layout=Layout(program.layout.variable_count + count, program.layout.constraint_count),
        lower=np.append(program.lower, lower),
        upper=np.append(program.upper, upper),
        integer=np.append(program.integer, np.zeros(count, dtype=bool)),
        b=widened(program.b),
        terms=replace(program.terms, g=widened(program.terms.g)),
        splits=replace(program.splits, h=widened(program.splits.h)),
        names=replace(names, columns=Extended(names.columns, ["a hidden value"] * count)),
    )


def _with_rows(
    program: LoweredProgram, rows: Affine, owners: Ints, columns: Floats, equalities: int = 0
) -> LoweredProgram:
    """The program with the constraints rows <= 0 after its own, and these column scale factors.

    Each new row goes by the name of its owner, a function of the nested program. The first few, as
    many as `equalities`, are equal to 0.
    """
    own, count, names = program.layout.constraint_count, len(rows), program.names.rows
    assert isinstance(names, Extended)
    # A tangent's constant is as large as its square, and must not be taken for infinite.
    entries = np.abs(rows.matrix.data) * columns[rows.matrix.indices]
    rows = rows.times(1 / power_of_two(np.maximum.reduceat(entries, rows.matrix.indptr[:-1])))
    is_equality = np.arange(count) < equalities
    rows = _without_tiny_entries(rows, ~is_equality, program, columns)
    layout = Layout(program.layout.variable_count, own + count)
    longer = replace(
        program,
        layout=layout,
        b=Affine.stacked([program.b.first(own), rows, program.b.take(np.array([own]))]),
        terms=replace(program.terms, row=program.terms.row + count * (program.terms.row == own)),
        row_lower=np.append(program.row_lower, np.where(is_equality, 0.0, -np.inf)),
        row_upper=np.append(program.row_upper, np.zeros(count)),
        alpha=np.append(program.alpha, np.full(count, np.nan)),
        row_sign=np.insert(program.row_sign, own, np.ones(count)),
        names=replace(program.names, rows=names.with_indices(own, owners)),
        scales=ScaleFactors.ones(layout),
    )
    scales = scales_for_columns(longer.sizes(), columns)
    scales.rows[own:] *= _FINER
    return replace(longer, best_scales=scales)


def _without_tiny_entries(
    rows: Affine, cuts: Bools, program: LoweredProgram, columns: Floats
) -> Affine:
    """Weaken the cuts so that HiGHS sees them as they are. Each one's largest scaled entry is 1.

    Lowering a coefficient keeps a cut valid where x >= 0, and raising it where x <= 0.
    """
    matrix, least = rows.matrix, _TINY / columns[rows.matrix.indices]
    sign = (1.0 * (program.lower >= 0) - (program.upper <= 0))[matrix.indices] * cuts[matrix.rows]
    weaker = np.where(sign * matrix.data > 0, 0.0, -sign * least)
    data = np.where((np.abs(matrix.data) < least) & (sign != 0), weaker, matrix.data)
    return Affine(matrix.with_data(data).without_zeros(), rows.constant)
