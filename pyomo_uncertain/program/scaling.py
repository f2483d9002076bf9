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
that drift far from the magnitudes. The fit is then repeated with only the largest entries. It does
not see the costs, so a column whose cost would dwarf the others is shrunk afterwards.

Every factor is a power of two, so that no number is rounded. An integer variable's factor is 1.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain.program.layout import Layout
from pyomo_uncertain.program.scale_fit import (
    ROOM,
    fitted_columns,
    greatest_by,
    least_by,
    within_bounds,
)
from pyomo_uncertain.program.sizes import Sizes

# These thresholds are heuristics. All but the last two are logarithms to the base 2.
# A program whose numbers all lie in this range is not scaled: the default tolerances suit it.
_ORDINARY = (-4, 13)
# Scaled entries stay near the first at most, as HiGHS rejects 1e15. Costs are raised to the second.
_STEEPEST, _STEEPEST_COST = 46, 24
# A second fit is tried if the first has this misfit, and is taken if its own is this much less.
_MISFIT = 2
# From this many entries on, a mostly ordinary LP skips the fit, to save time.
_LARGE_LP = 1000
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


def find_scales(sizes: Sizes, room: int = ROOM) -> ScaleFactors:
    """Scale factors that bring the program's numbers as near to the ordinary range as possible.

    A column's factor may stay 2^`room` times below the ideal, if that is nearer to 1.
    """
    low, high = _ORDINARY[0], _ORDINARY[1] - (ROOM - room)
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
        yield _fitted_scales(sizes, fitted, ROOM)


def _in_own_units(sizes: Sizes) -> ScaleFactors:
    return scales_for_columns(sizes, 2.0 ** within_bounds(np.zeros(len(sizes.integer)), sizes))


def _with_visible_costs(sizes: Sizes, counted: Bools, scales: ScaleFactors) -> ScaleFactors:
    """Shrink the columns whose costs dwarf the least one, unless the rows need them as they are.

    A column with only tiny entries gets a huge factor from the fit, and so a huge cost.
    """
    in_cost = counted & (sizes.row == sizes.layout.objective)
    costed = sizes.column[in_cost]
    costs = np.log2(sizes.size[in_cost] * scales.columns[costed])
    excess = np.ceil(costs - costs.min(initial=np.inf) - _STEEPEST_COST)
    if len(costed):  # A true penalty is large in itself, and its column keeps its factor.
        logs = np.log2(scales.columns[costed])
        excess = np.minimum(excess, logs - logs[costs.argmin()])
    excess[sizes.integer[costed]] = 0
    if excess.max(initial=0.0) <= ROOM:
        return scales
    columns = scales.columns / 2.0 ** greatest_by(costed, excess, len(sizes.integer)).clip(0)
    shrunk = _with_zero_columns_scaled(scales_for_columns(sizes, columns), sizes)
    return shrunk if _misfit(sizes, shrunk) <= _misfit(sizes, scales) + _MISFIT else scales


def _fitted_scales(sizes: Sizes, counted: Bools, room: int) -> ScaleFactors:
    """The three steps, with the columns' factors fitted to the `counted` entries."""
    in_cost = sizes.row == sizes.layout.objective
    columns, group, is_fixed = fitted_columns(sizes, counted & ~in_cost, room)

    # A component without a magnitude takes its common factor from the cost.
    costed, cost = sizes.column[counted & in_cost], np.log2(sizes.size[counted & in_cost])
    cost, is_free = cost + columns[costed], ~is_fixed[group[costed]]
    anchor = 0.0 if is_free.all() else cost[~is_free].min()
    cheapest = least_by(group[costed[is_free]], cost[is_free], len(is_fixed))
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
    smallest = least_by(row, np.where(counted, size, np.inf), height)
    size[~counted] = -np.inf
    largest = greatest_by(row, size, height)
    size[sizes.integer[sizes.column]] = -np.inf
    continuous = greatest_by(row, size, height)
    continuous[cost] = 0.0
    constant = least_by(sizes.constant_row, sizes.constant, height)
    ideal = np.where(smallest < np.inf, smallest, np.where(constant < np.inf, constant, 1.0))
    scales = np.where(continuous > 0, continuous, np.clip(1.0, ideal / 2.0**ROOM, ideal))
    scales[cost] = max(scales[cost], min(largest[cost] / 2.0**_STEEPEST_COST, 1.0))
    scales = power_of_two(np.maximum(scales, largest / 2.0**_STEEPEST))
    return ScaleFactors(columns, scales[layout.constraints], float(scales[cost]))


def _with_zero_columns_scaled(scales: ScaleFactors, sizes: Sizes) -> ScaleFactors:
    """A variable that its bounds hold at zero has no size of its own, so its entries decide."""
    largest = greatest_by(
        sizes.column, sizes.size / scales.functions[sizes.row], len(scales.columns)
    )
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


def _is_negligible(sizes: Sizes) -> Bools:
    """The entries that can add next to nothing to their row. They would only mislead the fit."""
    reach = sizes.size * sizes.bounds.max(axis=0, initial=0)[sizes.column]
    height = sizes.layout.function_count
    largest = np.maximum(
        greatest_by(sizes.row, reach, height),
        greatest_by(sizes.constant_row, sizes.constant, height),
    )
    return np.asarray(reach <= (_NEGLIGIBLE * np.minimum(largest, 1.0))[sizes.row])


def _is_dominant(sizes: Sizes) -> Bools:
    """The cost's entries, and those of the others that are the largest of their row or column."""
    in_cost = sizes.row == sizes.layout.objective
    size = np.where(in_cost, 0.0, sizes.size)
    of_row = greatest_by(sizes.row, size, sizes.layout.function_count)[sizes.row]
    of_column = greatest_by(sizes.column, size, len(sizes.integer))[sizes.column]
    return np.asarray(in_cost | (size == of_row) | (size == of_column))


def _misfit(sizes: Sizes, scales: ScaleFactors) -> float:
    """The mean distance of the scaled magnitudes' logarithms from the ordinary range."""
    constant = sizes.constant / scales.functions[sizes.constant_row]
    scaled = replace(sizes, constant=constant, bounds=sizes.bounds / scales.columns).magnitudes
    logs = np.log2(scaled)
    return float(np.abs(logs - logs.clip(*_ORDINARY)).sum() / max(len(logs), 1))
