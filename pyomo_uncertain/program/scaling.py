"""Choose the units in which a program is solved, so that its answer does not depend on the user's.

A solver's tolerances are absolute, so they mean something only where a step of 1 is an ordinary
step for each variable and each row. Such units are found in three moves:

1. Rows and continuous columns are fitted together, so that their entries come near 1. This is the
   least-squares fit of Curtis and Reid, on logarithms.
2. That fixes the units of linked variables only relative to each other. Their common factor comes
   from the *marks*: the sides, constants, bounds and integers' coefficients that show how large the
   values are. The small marks decide, since a large one may be a big-M or stand for "no bound".
3. Each row, and the cost, is divided by its typical entry.

Every unit is a power of two, so that no number is rounded. An integer's unit is 1.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain.arrays.graphs import balance, connected_groups
from pyomo_uncertain.arrays.sparse import add_up
from pyomo_uncertain.program.layout import Layout
from pyomo_uncertain.program.sizes import Sizes

# Sizes below are logarithms to the base 2.
# A program whose numbers all lie in this range keeps the user's units.
_ORDINARY = (-4, 13)
# From this many entries on, an LP keeps the units of its variables if most numbers are ordinary.
_LARGE_LP = 1000
# A unit stays this far below the ideal if the user's does, since a finer unit loses nothing.
_ROOM = 10
# A gap this wide parts two kinds of marks.
_GAP = 14
# A mark is rounding noise if it lies this far below most others, and is this small as typed.
_NOISE, _NOISE_AS_TYPED = 40, -27
# A unit is not made finer than the ideal if that makes the large marks larger than this.
_LARGEST_MARK = 16
# The largest number that a function is left with. A cost is made larger only up to the second.
_STEEPEST, _STEEPEST_COST = 46, 24
# The weight of a mark in the fit. It stops the units from drifting along a chain of rows.
_MARK_WEIGHT = 1 / 16


@dataclass(frozen=True)
class ScaleFactors:
    """Each of the user's variables and constraints, and the cost, is this times the scaled one."""

    columns: Floats
    rows: Floats
    cost: float

    @classmethod
    def ones(cls, layout: Layout) -> "ScaleFactors":
        """The user's own units."""
        return cls(np.ones(layout.variable_count), np.ones(layout.constraint_count), 1.0)

    @property
    def functions(self) -> Floats:
        """The unit of each function."""
        return np.append(self.rows, self.cost)

    @property
    def are_ones(self) -> bool:
        """Whether these are the user's own units."""
        return bool(np.all(self.columns == 1) and np.all(self.rows == 1) and self.cost == 1)


ScaleChoice = Callable[[Sizes], ScaleFactors]


def power_of_two(sizes: Any, rounding: Callable[[Any], Any] = np.round) -> Any:
    """The scale factor for a size, or for each of an array. Dividing by it loses no digit."""
    return 2.0 ** rounding(np.log2(sizes))


def find_scales(sizes: Sizes) -> ScaleFactors:
    """Units in which the program's numbers are as near to ordinary as they can be."""
    if all(_share_within(each, *_ORDINARY) == 1 for each in (sizes.size, sizes.marks)):
        return ScaleFactors.ones(sizes.layout)
    if _is_large_and_mostly_ordinary(sizes):
        columns = _within_bounds(np.zeros(len(sizes.integer)), sizes)
        scales = scales_for_columns(sizes, 2.0**columns)
        return ScaleFactors(scales.columns, np.minimum(scales.rows, 1.0), min(scales.cost, 1.0))
    counted, in_cost = ~_is_negligible(sizes), sizes.row == sizes.layout.objective
    columns, group, is_marked = _column_scales(sizes, counted & ~in_cost)

    # Variables that nothing marks take their common factor from the cost.
    priced, cost = sizes.column[counted & in_cost], np.log2(sizes.size[counted & in_cost])
    cost, is_free = cost + columns[priced], ~is_marked[group[priced]]
    anchor = 0.0 if is_free.all() else cost[~is_free].min()
    cheapest = _least(group[priced[is_free]], cost[is_free], len(is_marked))
    columns += np.round(np.where(cheapest < np.inf, anchor - cheapest, 0.0))[group]
    return _with_zeros_tamed(scales_for_columns(sizes, 2.0**columns), sizes)


def scales_for_columns(sizes: Sizes, columns: Floats) -> ScaleFactors:
    """The units of the rows and the cost that go with these units of the columns.

    A row's is its largest continuous entry. For any other row, and for the cost, the smallest
    number decides, since that must not be lost in the tolerance.
    """
    layout, cost = sizes.layout, sizes.layout.objective
    height, counted = layout.function_count, ~_is_negligible(sizes)
    row, size = sizes.row, sizes.size * columns[sizes.column]
    smallest = _least(row, np.where(counted, size, np.inf), height)
    size[~counted] = -np.inf
    largest = _greatest(row, size, height)
    size[sizes.integer[sizes.column]] = -np.inf
    continuous = _greatest(row, size, height)
    continuous[cost] = 0.0
    constant = _least(sizes.constant_row, sizes.constant, height)
    ideal = np.where(smallest < np.inf, smallest, np.where(constant < np.inf, constant, 1.0))
    scales = np.where(continuous > 0, continuous, np.clip(1.0, ideal / 2.0**_ROOM, ideal))
    scales[cost] = max(scales[cost], min(largest[cost] / 2.0**_STEEPEST_COST, 1.0))
    scales = power_of_two(np.maximum(scales, largest / 2.0**_STEEPEST))
    return ScaleFactors(columns, scales[layout.constraints], float(scales[cost]))


def _with_zeros_tamed(scales: ScaleFactors, sizes: Sizes) -> ScaleFactors:
    """A variable that its bounds hold at zero has no size of its own, so its entries decide."""
    largest = _greatest(sizes.column, sizes.size / scales.functions[sizes.row], len(scales.columns))
    is_zero = ~sizes.bounds.any(axis=0) & (largest > 0)
    columns = scales.columns.copy()
    columns[is_zero] = 1 / power_of_two(largest[is_zero])
    return replace(scales, columns=columns)


def _is_large_and_mostly_ordinary(sizes: Sizes) -> bool:
    """HiGHS's own scaling serves such an LP, and is faster than ours."""
    if len(sizes.size) < _LARGE_LP or sizes.integer.any():
        return False
    costs, marks = sizes.size[sizes.row == sizes.layout.objective], sizes.marks
    if np.any(marks < marks.max(initial=0.0)):
        marks = marks[marks < marks.max()]  # The largest may stand for "no bound" many times over.
    return (
        _share_within(sizes.size, -20, 20) == _share_within(marks, -20, np.inf) == 1
        and min(_share_within(each, -10, 14) for each in (sizes.size, costs, marks)) >= 0.75
    )


def _share_within(numbers: Floats, low: float, high: float) -> float:
    inside = np.count_nonzero((numbers >= 2.0**low) & (numbers <= 2.0**high))
    return float(inside / len(numbers)) if len(numbers) else 1.0


def _within_bounds(columns: Floats, sizes: Sizes) -> Floats:
    """No variable's unit is larger than the variable can be."""
    reach = sizes.bounds.max(axis=0, initial=0)
    return np.asarray(np.round(np.minimum(columns, np.log2(np.where(reach > 0, reach, np.inf)))))


def _is_negligible(sizes: Sizes) -> Bools:
    """The entries that can add next to nothing to their row. They would only mislead the fit."""
    reach = sizes.size * sizes.bounds.max(axis=0, initial=0)[sizes.column]
    height = sizes.layout.function_count
    largest = np.maximum(
        _greatest(sizes.row, reach, height), _greatest(sizes.constant_row, sizes.constant, height)
    )
    return np.asarray(reach <= (1e-9 * np.minimum(largest, 1.0))[sizes.row])


def _column_scales(sizes: Sizes, fitted: Bools) -> tuple[Floats, Ints, Bools]:
    """Each column's unit and its group of linked columns, and which of the groups have a mark."""
    width, height = len(sizes.integer), sizes.layout.function_count
    whole = fitted & sizes.integer[sizes.column]
    # Columns and rows are the nodes of one graph, the columns first. A mark belongs to one node.
    is_bound = (sizes.bounds > 0) & (sizes.bounds < np.inf) & ~sizes.integer
    owner = np.concatenate(
        [np.nonzero(is_bound)[1], width + sizes.constant_row, width + sizes.row[whole]]
    )
    mark = np.log2(np.concatenate([sizes.bounds[is_bound], sizes.constant, sizes.size[whole]]))
    is_link, nodes = fitted & ~whole, width + height
    row, column = width + sizes.row[is_link], sizes.column[is_link]
    count, group = connected_groups(row, column, nodes)
    entry = np.log2(sizes.size[is_link])
    pull = add_up(row, entry, nodes) - add_up(column, entry, nodes)
    scales = _fit(row, column, pull, owner, mark)
    is_telling = _is_telling(group[owner], mark - scales[owner], mark, count)
    if not is_telling.all():  # The others have bent the fit.
        owner, mark = owner[is_telling], mark[is_telling]
        scales = _fit(row, column, pull, owner, mark)

    least, quartile, most = _quantiles(group[owner], mark - scales[owner], count, (0, 0.25, 0.95))
    is_marked = ~np.isnan(least)
    coarsest = np.minimum(quartile, least + _ROOM)
    finest = np.minimum(coarsest, np.maximum(coarsest - _ROOM, most - _LARGEST_MARK))
    members = np.maximum(np.bincount(group[:width], minlength=count), 1)
    as_typed = -add_up(group[:width], scales[:width], count) / members
    shift = np.where(is_marked, np.clip(as_typed, finest, coarsest), as_typed)
    columns = _within_bounds(scales[:width] + shift[group[:width]], sizes)
    is_marked[group[:width][sizes.integer]] = True
    return np.where(sizes.integer, 0.0, columns), group[:width], is_marked


def _fit(row: Ints, column: Ints, pull: Floats, owner: Ints, mark: Floats) -> Floats:
    """Least squares for row's unit - column's unit = entry, and more weakly for unit = mark."""
    anchor = add_up(owner, np.full(len(owner), _MARK_WEIGHT), len(pull))
    pull = pull + _MARK_WEIGHT * add_up(owner, mark, len(pull))
    return balance(row, column, anchor, pull, tolerance=0.25)


def _is_telling(group: Ints, mark: Floats, as_typed: Floats, count: int) -> Bools:
    """The marks that are no noise, and lie below the first wide gap among those of their group."""
    is_real = mark > (_quantiles(group, mark, count, (0.5,))[0] - _NOISE)[group]
    is_real |= as_typed > _NOISE_AS_TYPED
    order = np.flatnonzero(is_real)[_order(group[is_real], mark[is_real])]
    past_gap = order[1:][(np.diff(mark[order]) > _GAP) & (np.diff(group[order]) == 0)]
    return np.asarray(is_real & (mark < _least(group[past_gap], mark[past_gap], count)[group]))


def _least(indices: Ints, values: Floats, count: int) -> Floats:
    """The least value at each place, or inf."""
    least = np.full(count, np.inf)
    np.minimum.at(least, indices, values)
    return least


def _greatest(indices: Ints, values: Floats, count: int) -> Floats:
    """The greatest value at each place, or -inf."""
    greatest = np.full(count, -np.inf)
    np.maximum.at(greatest, indices, values)
    return greatest


def _order(indices: Ints, values: Floats) -> Ints:
    """By place, and then by value. Equal values need keep no order, so this beats `np.lexsort`."""
    by_value = np.argsort(values)
    return by_value[np.argsort(indices[by_value], kind="stable")]


def _quantiles(indices: Ints, values: Floats, count: int, shares: tuple[float, ...]) -> Floats:
    """For each share, the value that this share of those at each place lies below, or NaN."""
    counts = np.bincount(indices, minlength=count)
    position = np.cumsum(counts) - counts + np.outer(shares, counts - 1).astype(int)
    in_order = np.append(values[_order(indices, values)], np.nan)
    return np.where(counts > 0, in_order[position], np.nan)
