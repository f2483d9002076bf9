"""The crisp form of a program: linear terms are folded into their rows, and the others split.

Each split h gets two non-negative auxiliary columns, its positive and negative part, and the row
h - plus + minus = 0. A term in h becomes up·plus - down·minus. That is exact where up >= down.
Otherwise one of the two parts must be zero, which is what the engine branches on.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain.arrays.affine import Affine, collect_with_sizes
from pyomo_uncertain.arrays.linear_program import NOISE, LinearProgram
from pyomo_uncertain.arrays.sparse import Matrix, add_up
from pyomo_uncertain.program.check import Checked, check_plan
from pyomo_uncertain.program.dual_values import DualValues
from pyomo_uncertain.program.layout import Auxiliary, Layout
from pyomo_uncertain.program.lowered import LoweredProgram


@dataclass(frozen=True)
class Kinks:
    """Kink k is the split `split[k]` in `row[k]`, where it adds bend[k]·|h| to a linear part."""

    row: Ints
    split: Ints
    bend: Floats


@dataclass(frozen=True)
class CrispForm:
    """The program is `lp` with the condition plus·minus = 0 for each concave split.

    `functions` are the program's functions, in the columns of `lp`. `origin` gives each split's
    index in `program.splits.h`, and `term` its first term.
    """

    program: LoweredProgram
    layout: Layout
    functions: Affine
    lp: LinearProgram
    h: Affine
    origin: Ints
    term: Ints
    kinks: Kinks

    @cached_property
    def concave(self) -> Ints:
        """The splits that are concave in some row."""
        return np.flatnonzero(np.bincount(self.kinks.split[self.kinks.bend < 0]))

    @cached_property
    def plus(self) -> Ints:
        """The column of each concave split's positive part."""
        return self.layout.indices(Auxiliary.PLUS)[self.concave]

    @cached_property
    def minus(self) -> Ints:
        """The column of each concave split's negative part."""
        return self.layout.indices(Auxiliary.MINUS)[self.concave]

    def checked_plan(self, point: Floats | None) -> Checked:
        """Check the plan in a point of `lp`, which may have further columns. None is no plan."""
        return "" if point is None else check_plan(self.program, point[self.layout.variables])

    def dual_values_of(self, duals: Floats) -> DualValues:
        """The dual values of the user's own rows and variables, from the duals of `lp`."""
        program, lp, layout = self.program, self.lp, self.layout
        reduced = lp.cost - lp.matrix.combine_rows(duals)
        reduced[np.abs(reduced) <= NOISE * abs(lp.matrix).combine_rows(np.abs(duals))] = 0.0
        rows, per_cost = layout.constraints, program.as_objective(1.0)
        return DualValues(
            per_cost * duals[rows] * program.row_sign[rows] / program.scales.rows + 0.0,
            per_cost * reduced[layout.variables] / program.scales.columns + 0.0,
            of_one_branch=len(self.concave) > 0,
        )

    def signs_at(self, x: Floats) -> Bools:
        """For each concave split, whether its h is non-negative at x."""
        return self.h(x[self.layout.variables])[self.concave] >= 0

    def with_sign_parts(self, x: Floats) -> Floats:
        """The point of `lp` that has these variables, and plus·minus = 0 for each split."""
        layout, h = self.layout, self.h(x)
        point = np.empty(layout.width)
        point[layout.variables] = x
        point[layout.indices(Auxiliary.PLUS)] = np.maximum(h, 0.0)
        point[layout.indices(Auxiliary.MINUS)] = np.maximum(-h, 0.0)
        return point

    def branch(self, positive: Bools) -> LinearProgram:
        """The linear program of one sign for each concave split."""
        upper = self.lp.upper.copy()
        upper[np.where(positive, self.minus, self.plus)] = 0.0
        return replace(self.lp, upper=upper)

    def linearised(self, positive: Bools) -> LinearProgram:
        """The LP of a branch, without its sign conditions. Each of its points is still feasible.

        A concave term is the minimum of two affine functions, so either one overestimates it on
        both sides of the kink. A split that is convex in another row keeps its sign condition.
        """
        lower = self.lp.lower.copy()
        lower[np.where(positive, self.plus, self.minus)[self._never_convex]] = -np.inf
        return replace(self.branch(positive), lower=lower)

    @cached_property
    def _never_convex(self) -> Bools:
        return ~np.isin(self.concave, self.kinks.split[self.kinks.bend > 0])


def crisp_form(program: LoweredProgram) -> CrispForm:
    """The crisp form of a program, whether that is scaled or not."""
    terms, splits = program.terms, program.splits
    up, down, spread = terms.up, terms.down, terms.xi_spreads
    kinked = np.flatnonzero(program.kinked)
    origin, first, split = np.unique(splits.split[kinked], return_index=True, return_inverse=True)
    h = splits.h if len(origin) == len(splits.h) else splits.h.take(origin)
    each = np.arange(len(h))
    layout = program.layout.with_columns(Auxiliary.PLUS, each).with_columns(Auxiliary.MINUS, each)
    layout = layout.with_rows(Auxiliary.SPLIT, each)
    plus, minus = layout.indices(Auxiliary.PLUS), layout.indices(Auxiliary.MINUS)

    slope = np.where(splits.sign >= 0, up, down)
    slope_size = np.abs(slope) + spread
    slope[kinked] = slope_size[kinked] = 0.0
    scale, row = splits.scale[kinked], terms.row[kinked]
    on_plus = scale * np.where(scale > 0, up[kinked], down[kinked])
    on_minus = -scale * np.where(scale > 0, down[kinked], up[kinked])
    part_size = np.abs(scale) * spread[kinked]

    b_row, b_column, b_value = program.b.entries()
    g_term, g_column, g_value = terms.g.entries()
    folded = slope[g_term] * g_value
    blocks = [
        (b_row, b_column, b_value, np.abs(b_value)),
        (terms.row[g_term], g_column, folded, slope_size[g_term] * np.abs(g_value)),
        (row, plus[split], on_plus, np.abs(on_plus) + part_size),
        (row, minus[split], on_minus, np.abs(on_minus) + part_size),
    ]
    rows, columns, values, sizes = map(np.concatenate, zip(*blocks, strict=True))
    shape = (layout.function_count, layout.width)
    functions = collect_with_sizes(rows, columns, values, sizes, shape)

    lp = _linear_program(program, layout, functions)
    if len(h):
        lp = lp.with_rows(_split_rows(h, layout), -h.constant, -h.constant)
    pairs, pair = np.unique(row * max(len(h), 1) + split, return_inverse=True)
    bend = add_up(pair, (on_plus + on_minus) / 2, len(pairs))
    kinks = Kinks(*np.divmod(pairs, max(len(h), 1)), bend)
    return CrispForm(program, layout, functions, lp, h, origin, kinked[first], kinks)


def certain_lp(program: LoweredProgram) -> LinearProgram:
    """The LP of a program that has no terms."""
    return _linear_program(program, program.layout, program.b)


def _linear_program(program: LoweredProgram, layout: Layout, functions: Affine) -> LinearProgram:
    """The constraints and the cost. Each auxiliary column is continuous and non-negative."""
    cost, added = np.zeros(layout.width), layout.width - layout.variable_count
    columns, slopes, offset = functions.row(layout.objective)
    cost[columns] = slopes
    constraints = functions.first(layout.constraint_count)
    return LinearProgram(
        cost=cost,
        offset=offset,
        lower=np.append(program.lower, np.zeros(added)),
        upper=np.append(program.upper, np.full(added, np.inf)),
        integer=np.append(program.integer, np.zeros(added, dtype=bool)),
        matrix=constraints.matrix,
        row_lower=program.row_lower - constraints.constant,
        row_upper=program.row_upper - constraints.constant,
        cost_scale=program.scales.cost,
    )


def _split_rows(h: Affine, layout: Layout) -> Matrix:
    """h - plus + minus, without the constants."""
    ends = np.repeat(h.matrix.indptr[1:], 2)
    parts = np.column_stack([layout.indices(Auxiliary.PLUS), layout.indices(Auxiliary.MINUS)])
    return Matrix(
        np.insert(h.matrix.data, ends, np.tile([-1.0, 1.0], len(h))),
        np.insert(h.matrix.indices, ends, parts.ravel()),
        h.matrix.indptr + 2 * np.arange(len(h) + 1),
        layout.width,
    )
