"""Choose scale factors, so that a program's answer does not depend on the user's units.

A solver's tolerances are absolute, so they mean something only where a step of 1 is an ordinary
step for each variable and each row. Such scale factors are found in three steps:

1. Rows and continuous columns are fitted together, so that their entries come near 1. This is the
   least-squares fit of Curtis and Reid, on logarithms.
2. That leaves a common factor open in each connected component. It comes from the *magnitudes*:
   the sides, constants, bounds and integers' coefficients, which show how large the values are.
   The small ones decide, since a large one may be a big-M or stand for "no bound".
3. Each row, and the cost, is divided by its typical entry.

Entries that decay geometrically, as those of a stock with losses do, are fitted exactly by factors
that drift far from the magnitudes. The fit is then repeated with only the largest entries.

Every factor is a power of two, so that no number is rounded. An integer variable's factor is 1.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain.arrays.graphs import connected_components, solve_laplacian
from pyomo_uncertain.arrays.sparse import add_up
from pyomo_uncertain.program.layout import Layout
from pyomo_uncertain.program.sizes import Sizes

# These thresholds are heuristics. All but the last three are logarithms to the base 2.
# A program whose numbers all lie in this range is not scaled: the default tolerances suit it.
_ORDINARY = (-4, 13)
# A factor may stay this far below the ideal if that is nearer to 1, since it only adds accuracy.
_ROOM = 10
# Magnitudes above a gap this wide are taken for big-Ms or for "no bound".
_GAP = 14
# A magnitude is rounding noise if it lies this far below the median, and is this small unscaled.
_NOISE, _NOISE_UNSCALED = 40, -27
# A factor below the ideal may not raise large magnitudes past this, as their rounding grows too.
_LARGEST_MAGNITUDE = 16
# Scaled entries stay near the first at most, as HiGHS rejects 1e15. Costs are raised to the second.
_STEEPEST, _STEEPEST_COST = 46, 24
# A second fit is tried if the first has this misfit, and is taken if its own is this much less.
_MISFIT = 2
# From this many entries on, a mostly ordinary LP skips the fit, to save time.
_LARGE_LP = 1000
# The weight of a magnitude in the fit. It stops the factors from drifting along a chain of rows.
_MAGNITUDE_WEIGHT = 1 / 16
# An entry that adds less than this share to its row is far below the solvers' tolerances.
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class ScaleFactors:
    """Each of the user's variables and constraints, and the cost, is this times the scaled one."""

    columns: Floats
    rows: Floats
    cost: float

    @classmethod
    def ones(cls, layout: Layout) -> "ScaleFactors":
        """The factors that leave a program unscaled."""
        return cls(np.ones(layout.variable_count), np.ones(layout.constraint_count), 1.0)

    @property
    def functions(self) -> Floats:
        """The scale factor of each function: the constraints', then the cost's."""
        return np.append(self.rows, self.cost)

    @property
    def are_ones(self) -> bool:
        """Whether every factor is 1."""
        return bool(np.all(self.columns == 1) and np.all(self.rows == 1) and self.cost == 1)


ScaleChoice = Callable[[Sizes], ScaleFactors]


def power_of_two(sizes: Any, rounding: Callable[[Any], Any] = np.round) -> Any:
    """The scale factor for a size, or for each of an array. Dividing by it loses no digit."""
    return 2.0 ** rounding(np.log2(sizes))


def find_scales(sizes: Sizes, room: int = _ROOM) -> ScaleFactors:
    """Scale factors that bring the program's numbers as near to the ordinary range as possible.

    A column's factor may stay 2^`room` times below the ideal, if that is nearer to 1.
    """
    low, high = _ORDINARY[0], _ORDINARY[1] - (_ROOM - room)
    if all(_share_within(each, low, high) == 1 for each in (sizes.size, sizes.magnitudes)):
        return ScaleFactors.ones(sizes.layout)
    if _is_large_and_mostly_ordinary(sizes):
        scales = _in_own_units(sizes)
        return ScaleFactors(scales.columns, np.minimum(scales.rows, 1.0), min(scales.cost, 1.0))
    counted = ~_is_negligible(sizes)
    scales = _fitted_scales(sizes, counted, room)
    if (misfit := _misfit(sizes, scales)) > _MISFIT:
        other = _fitted_scales(sizes, counted & _is_dominant(sizes), room)
        scales = other if misfit > _misfit(sizes, other) + _MISFIT else scales
    return _with_visible_costs(sizes, counted, scales)


def other_scales(sizes: Sizes) -> Iterator[ScaleFactors]:
    """Those to try if the best have failed: the user's own units, and the two plain fits."""
    yield _in_own_units(sizes)
    counted = ~_is_negligible(sizes)
    for fitted in (counted & _is_dominant(sizes), counted):
        yield _fitted_scales(sizes, fitted, _ROOM)


def _in_own_units(sizes: Sizes) -> ScaleFactors:
    return scales_for_columns(sizes, 2.0 ** _within_bounds(np.zeros(len(sizes.integer)), sizes))


def _with_visible_costs(sizes: Sizes, counted: Bools, scales: ScaleFactors) -> ScaleFactors:
    """Shrink the columns whose costs dwarf the least one, unless the rows need them as they are.

    A column with only tiny entries gets a huge factor from the fit, and so a huge cost.
    """
    in_cost = counted & (sizes.row == sizes.layout.objective)
    costed = sizes.column[in_cost]
    costs = np.log2(sizes.size[in_cost] * scales.columns[costed])
    excess = np.ceil(costs - costs.min(initial=np.inf) - _STEEPEST_COST)
    excess[sizes.integer[costed]] = 0
    if excess.max(initial=0.0) <= _ROOM:
        return scales
    columns = scales.columns / 2.0 ** _greatest(costed, excess, len(sizes.integer)).clip(0)
    shrunk = _with_zero_columns_scaled(scales_for_columns(sizes, columns), sizes)
    return shrunk if _misfit(sizes, shrunk) <= _misfit(sizes, scales) + _MISFIT else scales


def _fitted_scales(sizes: Sizes, counted: Bools, room: int) -> ScaleFactors:
    """The three steps, with the columns' factors fitted to the `counted` entries."""
    in_cost = sizes.row == sizes.layout.objective
    columns, group, is_fixed = _column_scales(sizes, counted & ~in_cost, room)

    # A component without a magnitude takes its common factor from the cost.
    costed, cost = sizes.column[counted & in_cost], np.log2(sizes.size[counted & in_cost])
    cost, is_free = cost + columns[costed], ~is_fixed[group[costed]]
    anchor = 0.0 if is_free.all() else cost[~is_free].min()
    cheapest = _least(group[costed[is_free]], cost[is_free], len(is_fixed))
    columns += np.round(np.where(cheapest < np.inf, anchor - cheapest, 0.0))[group]
    return _with_zero_columns_scaled(scales_for_columns(sizes, 2.0**columns), sizes)


def scales_for_columns(sizes: Sizes, columns: Floats) -> ScaleFactors:
    """The scale factors of the rows and the cost that go with these factors of the columns.

    A row's factor is its largest continuous entry. For a row without one, and for the cost, the
    smallest number decides, since that must not be lost in the tolerance.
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


def _with_zero_columns_scaled(scales: ScaleFactors, sizes: Sizes) -> ScaleFactors:
    """A variable that its bounds hold at zero has no size of its own, so its entries decide."""
    largest = _greatest(sizes.column, sizes.size / scales.functions[sizes.row], len(scales.columns))
    is_zero = ~sizes.bounds.any(axis=0) & (largest > 0)
    columns = scales.columns.copy()
    columns[is_zero] = 1 / power_of_two(largest[is_zero])
    return replace(scales, columns=columns)


def _is_large_and_mostly_ordinary(sizes: Sizes) -> bool:
    """Whether it is a large LP with no extreme number, and at least 3 in 4 numbers moderate.

    HiGHS's own scaling serves such an LP, and is faster than ours.
    """
    if len(sizes.size) < _LARGE_LP or sizes.integer.any():
        return False
    costs, values = sizes.size[sizes.row == sizes.layout.objective], sizes.magnitudes
    if np.any(values < values.max(initial=0.0)):
        values = values[values < values.max()]  # The largest may stand for "no bound", many times.
    return (
        _share_within(sizes.size, -20, 20) == _share_within(values, -20, np.inf) == 1
        and min(_share_within(each, -10, 14) for each in (sizes.size, costs, values)) >= 0.75
    )


def _share_within(numbers: Floats, low: float, high: float) -> float:
    inside = np.count_nonzero((numbers >= 2.0**low) & (numbers <= 2.0**high))
    return float(inside / len(numbers)) if len(numbers) else 1.0


def _within_bounds(columns: Floats, sizes: Sizes) -> Floats:
    """Cap each column's log scale factor at its largest absolute bound, and round it."""
    reach = sizes.bounds.max(axis=0, initial=0)
    return np.asarray(np.round(np.minimum(columns, np.log2(np.where(reach > 0, reach, np.inf)))))


def _is_negligible(sizes: Sizes) -> Bools:
    """The entries that can add next to nothing to their row. They would only mislead the fit."""
    reach = sizes.size * sizes.bounds.max(axis=0, initial=0)[sizes.column]
    height = sizes.layout.function_count
    largest = np.maximum(
        _greatest(sizes.row, reach, height), _greatest(sizes.constant_row, sizes.constant, height)
    )
    return np.asarray(reach <= (_NEGLIGIBLE * np.minimum(largest, 1.0))[sizes.row])


def _is_dominant(sizes: Sizes) -> Bools:
    """The cost's entries, and those of the others that are the largest of their row or column."""
    in_cost = sizes.row == sizes.layout.objective
    size = np.where(in_cost, 0.0, sizes.size)
    of_row = _greatest(sizes.row, size, sizes.layout.function_count)[sizes.row]
    of_column = _greatest(sizes.column, size, len(sizes.integer))[sizes.column]
    return np.asarray(in_cost | (size == of_row) | (size == of_column))


def _misfit(sizes: Sizes, scales: ScaleFactors) -> float:
    """The mean distance of the scaled magnitudes' logarithms from the ordinary range."""
    constant = sizes.constant / scales.functions[sizes.constant_row]
    scaled = replace(sizes, constant=constant, bounds=sizes.bounds / scales.columns).magnitudes
    logs = np.log2(scaled)
    return float(np.abs(logs - logs.clip(*_ORDINARY)).sum() / max(len(logs), 1))


def _column_scales(sizes: Sizes, fitted: Bools, room: int) -> tuple[Floats, Ints, Bools]:
    """Each column's log factor and component, and which components have a magnitude or integer."""
    width, height = len(sizes.integer), sizes.layout.function_count
    discrete = fitted & sizes.integer[sizes.column]
    # Columns and rows are the nodes of one graph, the columns first. Each magnitude has a node.
    is_bound = (sizes.bounds > 0) & (sizes.bounds < np.inf) & ~sizes.integer
    owner = np.concatenate(
        [np.nonzero(is_bound)[1], width + sizes.constant_row, width + sizes.row[discrete]]
    )
    logs = np.log2(np.concatenate([sizes.bounds[is_bound], sizes.constant, sizes.size[discrete]]))
    is_link, nodes = fitted & ~discrete, width + height
    row, column = width + sizes.row[is_link], sizes.column[is_link]
    count, group = connected_components(row, column, nodes)
    entry = np.log2(sizes.size[is_link])
    pull = add_up(row, entry, nodes) - add_up(column, entry, nodes)
    scales = _fit(row, column, pull, owner, logs)
    is_useful = _is_useful(group[owner], logs - scales[owner], logs, count)
    if not is_useful.all():  # The outliers have distorted the fit.
        owner, logs = owner[is_useful], logs[is_useful]
        scales = _fit(row, column, pull, owner, logs)

    # Step 3 divides a row by its largest entry, however far tiny ones have pulled its fit down.
    scales = np.maximum(scales, _greatest(row, entry + scales[column], nodes) - _ROOM)
    least, quartile, most = _quantiles(group[owner], logs - scales[owner], count, (0, 0.25, 0.95))
    is_fixed = ~np.isnan(least)
    coarsest = np.minimum(quartile, least + _ROOM)
    finest = np.minimum(coarsest, np.maximum(coarsest - room, most - _LARGEST_MAGNITUDE))
    members = np.maximum(np.bincount(group[:width], minlength=count), 1)
    unscaled = -add_up(group[:width], scales[:width], count) / members
    shift = np.where(is_fixed, np.clip(unscaled, finest, coarsest), unscaled)
    columns = _within_bounds(scales[:width] + shift[group[:width]], sizes)
    is_fixed[group[:width][sizes.integer]] = True
    return np.where(sizes.integer, 0.0, columns), group[:width], is_fixed


def _fit(row: Ints, column: Ints, pull: Floats, owner: Ints, logs: Floats) -> Floats:
    """Least squares on logs: row's factor - column's = entry, and weakly factor = magnitude."""
    anchor = add_up(owner, np.full(len(owner), _MAGNITUDE_WEIGHT), len(pull))
    pull = pull + _MAGNITUDE_WEIGHT * add_up(owner, logs, len(pull))
    return solve_laplacian(row, column, anchor, pull, tolerance=0.25)


def _is_useful(group: Ints, logs: Floats, unscaled: Floats, count: int) -> Bools:
    """Which magnitudes are not noise, and lie below the first wide gap in their component."""
    is_real = logs > (_quantiles(group, logs, count, (0.5,))[0] - _NOISE)[group]
    is_real |= unscaled > _NOISE_UNSCALED
    order = np.flatnonzero(is_real)[_order(group[is_real], logs[is_real])]
    past_gap = order[1:][(np.diff(logs[order]) > _GAP) & (np.diff(group[order]) == 0)]
    return np.asarray(is_real & (logs < _least(group[past_gap], logs[past_gap], count)[group]))


def _least(indices: Ints, values: Floats, count: int) -> Floats:
    """The least value at each index, or inf."""
    least = np.full(count, np.inf)
    np.minimum.at(least, indices, values)
    return least


def _greatest(indices: Ints, values: Floats, count: int) -> Floats:
    """The greatest value at each index, or -inf."""
    greatest = np.full(count, -np.inf)
    np.maximum.at(greatest, indices, values)
    return greatest


def _order(indices: Ints, values: Floats) -> Ints:
    """Sort by index, then by value. Ties need keep no order, so this beats `np.lexsort`."""
    by_value = np.argsort(values)
    return by_value[np.argsort(indices[by_value], kind="stable")]


def _quantiles(indices: Ints, values: Floats, count: int, shares: tuple[float, ...]) -> Floats:
    """For each share, that quantile of the values at each index, or NaN where there are none."""
    counts = np.bincount(indices, minlength=count)
    position = np.cumsum(counts) - counts + np.outer(shares, counts - 1).astype(int)
    in_order = np.append(values[_order(indices, values)], np.nan)
    return np.where(counts > 0, in_order[position], np.nan)
