"""An affine relaxation of a nested program, which is tightened at the points that it leads to.

Tangents only add rows, so the next LP starts from the last one's basis. A program without means of
maxima and without variances has no floors: its relaxation is exact.
"""

import math
from collections import Counter
from copy import copy
from dataclasses import replace
from itertools import groupby

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.arrays.linear_program import LARGE
from pyomo_uncertain.arrays.sparse import add_up
from pyomo_uncertain.expressions.evaluator import NodeValues
from pyomo_uncertain.expressions.graph import UNITY, Op, below
from pyomo_uncertain.expressions.summands import Summand
from pyomo_uncertain.program.nested import NestedProgram
from pyomo_uncertain.program.scaling import find_scales
from pyomo_uncertain.reductions.epigraphs import EpigraphForm
from pyomo_uncertain.reductions.outer_approximation.cuts import Tangents, with_rows
from pyomo_uncertain.reductions.outer_approximation.underestimators import CellTable, Floor, Floors

# A floor that falls short by less than this share of its size is left as it is.
_CLOSE = 1e-10
# That size is its value's, and this share of the value's parts, which may cancel.
_FOR_ROUNDING = 1e-5
# A floor's unit is its size over this.
_STEPS = 2.0**8
# It is at least this share of its tangents' slopes, since a mean can all but vanish at one point.
_FINEST = 2.0**-36
# Tangents have stopped paying if so many rounds have not halved the shortfall.
_PATIENCE = 3
_MOST_NEW_SLICES = 4
# A variance that exceeds its column by this factor is too far out to take a tangent or a unit from.
_OVERSHOOT = 2.0**20


class Relaxation:
    """`program` is the relaxation as it stands. Its first variables and rows are the user's."""

    form: EpigraphForm
    _floors: list[Floor]

    def __init__(self, nested: NestedProgram) -> None:
        self.source, self._norms, self._graph = nested, nested.evaluator.norms, nested.graph
        self._cells: CellTable = {}
        self._edges: dict[Summand, Floats] = {}
        self._shortfalls: list[float] = []
        self._touch: NodeValues | None = None
        self._lower()
        self._nodes = np.array([floor.node for floor in self._floors], dtype=np.int64)
        self._owners = np.array([self._graph.owners[each.node] for each in self._floors], np.int64)
        self._tangents = Tangents(len(self._floors), len(self._graph.nodes))
        self._sizes = np.zeros(len(self._floors))
        self._truths = self._gains = self._sizes
        self._is_wide = np.array([f.group is not None for f in self._floors], dtype=bool)
        self._roots = {  # The deviation under each variance, by the variance's place in `_floors`.
            index: root
            for index, node in enumerate(self._nodes.tolist())
            if self._graph.nodes[node].op is Op.SQUARE
            for _, root in self._graph.nodes[node].forms[0]
        }
        self.is_exact = not self._floors and not self._cells
        self.program = self.form.program

    @property
    def nonconvex_columns(self) -> Ints:
        """The variables on which the pieces that are not convex depend."""
        nodes = below(self._graph.nodes, [summand.form for summand, _ in self._cells])
        return np.array(
            [self._graph.columns[k] for k in nodes if k in self._graph.columns], np.int64
        )

    @property
    def is_convex(self) -> bool:
        """Whether every piece of a mean is convex."""
        return not self._cells

    def linearised(self, at: NodeValues) -> "Relaxation":
        """A copy with the tangents at a point in place of the pieces that are not convex.

        They move to each point at which it is refined. It gives no bound.
        """
        twin = copy(self)
        twin._cells, twin._edges, twin._shortfalls = {}, dict(self._edges), []
        twin._tangents, twin._touch = copy(self._tangents), at
        twin._lower()
        twin.seed(at)
        return twin

    def bisect_at_kinks(self, at: NodeValues) -> None:
        """Cut the cells at the kinks of a good plan, since the bound has to meet its value."""
        are_cut = [cells.cut_at(at.values) for cells in self._cells.values()]
        if any(are_cut):
            self._lower()
            self._update()

    def seed(self, at: NodeValues) -> None:
        """Add first tangents, at any point, so that no floor starts out empty."""
        self._add_tangents(at, is_ray=False)
        self._update()

    def restart_at_sides(self, at: NodeValues) -> bool:
        """Start again, with tangents and units for variances that have reached their rows' sides.

        In the units of a point far below it, such a side is too large for HiGHS. False means that
        no row limits a variance.
        """
        variances = self._variances_at_sides()
        if not variances:
            return False
        self._tangents = Tangents(len(self._floors), len(self._graph.nodes))
        self._add_tangents_with(variances, at)
        self._update()
        base, scales = self.form.program, find_scales(self.program.sizes())
        base = replace(base, best_scales=replace(base.best_scales, columns=scales.columns))
        self.form = replace(self.form, program=base)
        self._update()
        return True

    def refine(self, point: Floats, at: NodeValues, *, is_ray: bool = False) -> bool:
        """Tighten at a solution, or along a ray, of `program`. False means that it is exact there.

        `at` holds the true values that belong to the point's variables.
        """
        columns = np.append(point, 0.0)[self.form.indices]
        are_cut = [
            cells.refine(at.values, columns, at.sizes[cells.summand.measure])
            for cells in self._cells.values()
        ]
        if is_ray:
            has_grown = self._add_tangents(at, is_ray=True)
        else:
            # If a point has v far below d², the tangent at d = √v cuts it off and is flatter.
            found = {k: point[self._columns[k]] for k in self._roots}
            far = {k: v for k, v in found.items() if 0 < _OVERSHOOT * v < at.values[self._nodes[k]]}
            has_grown = self._add_tangents_with(far, at) or self._add_tangents(at, is_ray=False)
        has_copies = not is_ray and self._add_copies(point, at)
        if self._touch is not None:
            self._touch = at
        if has_copies or any(are_cut) or self._touch is not None:
            self._lower()
        self._update()
        return has_grown or any(are_cut)

    def _lower(self) -> None:
        lowering = Floors(self.source, self._cells, self._edges, self._touch)
        self.form = base = lowering.lower()
        self._floors = sorted(lowering.floors, key=lambda floor: floor.node * (not floor.group))
        self._columns = base.indices[[min(floor.column) for floor in self._floors]]
        images = [lowering.images.get(index, {}) for index in range(len(self._graph.nodes))]
        self._images = base.affine(images if self._floors else [])

    def _variances_at_sides(self) -> dict[int, float]:
        """The least s / c of each variance v, by its place, over its rows c·v + ... <= s."""
        program, least = self.source, np.full(len(self._graph.nodes), np.inf)
        for row, form in self._graph.functions.items():
            if row == program.layout.objective:
                continue
            for (_, node), c in form.items():
                side = program.row_upper[row] if c > 0 else program.row_lower[row]
                if (value := (side - program.b.constant[row]) / c) > 0:
                    least[node] = min(least[node], value)
        of_floors = least[self._nodes].tolist()
        return {index: of_floors[index] for index in self._roots if of_floors[index] < math.inf}

    def _add_tangents_with(self, variances: dict[int, float], at: NodeValues) -> bool:
        """Take tangents and units as if some variances, by their places, had these values."""
        if not variances:
            return False
        values, sizes = at.values.copy(), at.sizes.copy()
        roots = [self._roots[index] for index in variances]
        values[roots] = sizes[roots] = [math.sqrt(v) for v in variances.values()]
        has_grown = self._add_tangents(replace(at, values=values, sizes=sizes), is_ray=False)
        self._sizes = np.where(np.isin(self._nodes, roots), values[self._nodes], self._sizes)
        return has_grown

    def _add_tangents(self, at: NodeValues, *, is_ray: bool) -> bool:
        """Add a tangent to each floor that falls short of the truth."""
        if not self._floors:
            return False
        found: list[Affine] = []
        for group, run in groupby(enumerate(self._floors), lambda pair: pair[1].group):
            if group is None:
                found += [self._tangent(index, floor.node, at, is_ray) for index, floor in run]
            else:
                subintervals, signs = np.array([(floor.slice, floor.sign) for _, floor in run]).T
                found.append(
                    at.integrals[group]
                    .linear.take(subintervals)
                    .times(signs / group.masses[subintervals])
                )
        tangents, nodes = Affine.stacked(found), self._nodes
        # All slices of a mean are judged by their average size, since one of them may be zero.
        self._truths = tangents(at.values)
        each = np.abs(self._truths) + _FOR_ROUNDING * tangents.size(at.sizes)
        totals = add_up(nodes, each, len(at.sizes))
        sizes = totals[nodes] / np.bincount(nodes)[nodes]
        if not is_ray:
            self._sizes = np.where(sizes > 0, sizes, self._sizes)
        self._gains = self._tangents.add(tangents, at.values, _CLOSE * sizes)
        return bool(self._gains.any())

    def _add_copies(self, point: Floats, at: NodeValues) -> bool:
        """Where tangents have stopped paying, give the worst slices copies on each side of a kink.

        Many kinks can meet in one slice. A copy knows every mix of their sides, and a tangent one.
        """
        shortfalls = (self._truths - point[self._columns]) / np.where(self._sizes, self._sizes, 1.0)
        known = (
            np.minimum(shortfalls, self._gains / np.where(self._sizes, self._sizes, 1.0))
            * self._is_wide
        )
        history = self._shortfalls
        history.append(float(known.clip(0).sum()))
        if (
            len(history) <= _PATIENCE
            or not 2 * min(history[-_PATIENCE:]) > min(history[:-_PATIENCE]) > 0
        ):
            return False
        del history[:-1]
        counts: Counter[Summand] = Counter()
        for index in np.argsort(-known)[: np.count_nonzero(known > 0.1 * known.max())].tolist():
            _, _, group, own, _ = self._floors[index]
            assert group is not None
            starts = group.integration.starts
            line = int(np.searchsorted(starts, own, side="right")) - 1
            summand, ends = group.summands[line], group.subintervals[line][own - starts[line] :][:2]
            counts[summand] += 1
            if counts[summand] <= _MOST_NEW_SLICES:
                edges = np.append(ends, at.integrals[group].kinks[own])
                self._edges[summand] = np.union1d(self._edges[summand], edges[~np.isnan(edges)])
        return bool(counts)

    def _tangent(self, floor: int, index: int, at: NodeValues, is_ray: bool) -> Affine:
        """The tangent to a deviation, or to its square."""
        if index in self._norms:
            parts = self._norms[index](at.values)
            slopes = self._norms[index].matrix.combine_rows(parts / (np.linalg.norm(parts) or 1.0))
            columns = np.flatnonzero(slopes)
            slopes = slopes[columns]
        else:
            [(_, root)] = self._graph.nodes[index].forms[0]
            touch = at.values[root]
            if is_ray and touch > _CLOSE * at.sizes[root]:  # Only a steeper one can stop the ray.
                touch = max(touch, 2 * self._tangents.steepest(floor, root))
            columns, slopes = np.array([UNITY, root]), np.array([-(touch**2), 2 * touch])
        return Affine.collect(np.zeros_like(columns), columns, slopes, (1, len(at.values)))

    def _update(self) -> None:
        self.program, floors = self.form.program, self._tangents.floors
        if len(floors):
            scales, is_known = self.program.best_scales.columns.copy(), self._sizes > 0
            scales[self._columns[is_known]] = 2.0 ** np.round(
                np.log2(self._sizes[is_known] / _STEPS)
            )
            rows = self._tangents.rows(self._images, self._columns)
            slopes = np.abs(rows.matrix.data) * scales[rows.matrix.indices]
            least = _FINEST * 2.0 ** np.ceil(np.log2(slopes.clip(_FINEST**4)))
            np.maximum.at(scales, self._columns[floors[rows.entry_rows]], least)
            # A tangent's constant is as large as its variance, and must not be taken for infinite.
            sides = np.abs([self.source.row_lower, self.source.row_upper])
            largest = sides.max(initial=LARGE, where=sides < np.inf)
            divisors = np.clip(np.abs(rows.constant), LARGE, largest) / LARGE
            rows = rows.times(2.0 ** -np.ceil(np.log2(divisors)))
            self.program = with_rows(self.program, rows, self._owners[floors], scales)
