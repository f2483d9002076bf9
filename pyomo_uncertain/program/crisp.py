"""The crisp form of a program: linear terms are folded into their rows, and the others split.

With h = plus - minus and both halves non-negative, a term becomes up·plus - down·minus. That is
exact where up >= down. Otherwise one half must be zero, which is what the engine branches on.

Columns: x, then every plus, then every minus. Rows: the program's, then h - plus + minus = 0.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain.program.affine import Affine, add_up, collect_with_sizes
from pyomo_uncertain.program.linear import LinearProgram
from pyomo_uncertain.program.program import Program


@dataclass(frozen=True)
class Kinks:
    """Kink k is the split `split[k]` in `row[k]`, where it adds bend[k]·|h| to a linear part."""

    row: Ints
    split: Ints
    bend: Floats


@dataclass(frozen=True)
class CrispForm:
    """The program is `lp` with the demand that each concave split has a half at zero.

    `origin` gives each split's place in `program.splits.h`, and `term` its first term. `rows` are
    the left sides of the rows of `lp`, with their constants and with the objective last.
    """

    program: Program
    rows: Affine
    lp: LinearProgram
    h: Affine
    origin: Ints
    term: Ints
    kinks: Kinks

    @cached_property
    def concave(self) -> Ints:
        """The splits that are concave in some row."""
        return np.unique(self.kinks.split[self.kinks.bend < 0])

    @cached_property
    def plus(self) -> Ints:
        """The column of each concave split's positive half."""
        return len(self.program.lower) + self.concave

    @cached_property
    def minus(self) -> Ints:
        """The column of each concave split's negative half."""
        return self.plus + len(self.h)

    def place(self, row: int) -> int:
        """Where one of the program's rows, or its objective, stands in `rows`."""
        return len(self.rows) - 1 if row == self.program.objective_row else row

    def signs_at(self, x: Floats) -> Bools:
        """For each concave split, whether its h is non-negative at x."""
        return self.h(x[: len(self.program.lower)])[self.concave] >= 0

    def branch(self, positive: Bools) -> LinearProgram:
        """The linear program of one sign for each concave split."""
        upper = self.lp.upper.copy()
        upper[np.where(positive, self.minus, self.plus)] = 0.0
        return replace(self.lp, upper=upper)

    def lines(self, positive: Bools) -> LinearProgram:
        """The branch, extended across its kinks. Each of its points is still feasible.

        A concave term is the lesser of its two lines, so either line is a safe stand-in for it on
        both sides. That fails only for a split that is convex in another row.
        """
        lower = self.lp.lower.copy()
        lower[np.where(positive, self.plus, self.minus)[self._never_convex]] = -np.inf
        return replace(self.branch(positive), lower=lower)

    @cached_property
    def _never_convex(self) -> Bools:
        return ~np.isin(self.concave, self.kinks.split[self.kinks.bend > 0])


def crisp_form(program: Program) -> CrispForm:
    """The compact crisp form at the program's levels of belief."""
    terms, splits, (up, down) = program.terms, program.splits, program.slopes
    width, height = len(program.lower), program.objective_row
    kinked = np.flatnonzero(program.kinked)
    origin, first, split = np.unique(splits.split[kinked], return_index=True, return_inverse=True)
    h = splits.h if len(origin) == len(splits.h) else splits.h.take(origin)
    count = len(h)

    slope = np.where(splits.sign >= 0, up, down)
    spread = terms.distributions.spreads[terms.parameter]
    slope_size = np.abs(slope) + spread
    slope[kinked] = slope_size[kinked] = 0.0
    scale, row = splits.scale[kinked], terms.row[kinked]
    on_plus = scale * np.where(scale > 0, up[kinked], down[kinked])
    on_minus = -scale * np.where(scale > 0, down[kinked], up[kinked])
    half_size = np.abs(scale) * spread[kinked]

    # The objective moves below the split rows, so that it is still the last row.
    place = np.append(np.arange(height), height + count)
    b_row, b_column, b_value = program.b.entries()
    g_term, g_column, g_value = terms.g.entries()
    h_row, h_column, h_value = h.entries()
    each, ones = np.arange(count), np.ones(count)
    blocks = [
        (place[b_row], b_column, b_value, np.abs(b_value)),
        (
            place[terms.row[g_term]],
            g_column,
            slope[g_term] * g_value,
            slope_size[g_term] * np.abs(g_value),
        ),
        (place[row], width + split, on_plus, np.abs(on_plus) + half_size),
        (place[row], width + count + split, on_minus, np.abs(on_minus) + half_size),
        (height + h_row, h_column, h_value, np.abs(h_value)),
        (height + each, width + each, -ones, ones),
        (height + each, width + count + each, ones, ones),
    ]
    entry_rows, entry_columns, values, sizes = map(np.concatenate, zip(*blocks, strict=True))
    shape = (height + count + 1, width + 2 * count)
    rows = collect_with_sizes(entry_rows, entry_columns, values, sizes, shape)

    pairs, pair = np.unique(row * max(count, 1) + split, return_inverse=True)
    bend = add_up(pair, (on_plus + on_minus) / 2, len(pairs))
    kinks = Kinks(pairs // max(count, 1), pairs % max(count, 1), bend)
    return CrispForm(program, rows, linear_program(program, rows), h, origin, kinked[first], kinks)


def linear_program(program: Program, rows: Affine) -> LinearProgram:
    """The program with these crisp rows, the objective last. Further columns are halves."""
    matrix, constant = rows.matrix, rows.constant[:-1]
    height, width = len(constant), matrix.shape[1]
    halves = np.zeros(width - len(program.lower))
    sides = np.zeros(height - program.objective_row)
    end = matrix.indptr[-2]
    cost = np.zeros(width)
    cost[matrix.indices[end:]] = matrix.data[end:]
    return LinearProgram(
        cost=cost,
        offset=float(rows.constant[-1]),
        lower=np.concatenate([program.lower, halves]),
        upper=np.concatenate([program.upper, halves + np.inf]),
        integer=np.concatenate([program.integer, halves.astype(bool)]),
        matrix=csr_array(
            (matrix.data[:end], matrix.indices[:end], matrix.indptr[:-1]), shape=(height, width)
        ),
        row_lower=np.concatenate([program.row_lower, sides]) - constant,
        row_upper=np.concatenate([program.row_upper, sides]) - constant,
        cost_unit=float(program.units.rows[-1]),
    )
