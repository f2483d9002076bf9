"""Fit the columns' scale factors to a program's entries and magnitudes, on logarithms.

These are the first two steps of `scaling.py`: a least-squares fit, and a common factor for each
connected component.
"""

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain.arrays.graphs import connected_components, solve_laplacian
from pyomo_uncertain.arrays.sparse import add_up
from pyomo_uncertain.program.sizes import Sizes

# These thresholds are heuristics. All but the last are logarithms to the base 2.
# A factor may stay this far below the ideal if that is nearer to 1, since it only adds accuracy.
ROOM = 10
# Magnitudes above a gap this wide are taken for big-Ms or for "no bound".
_GAP = 14
# A magnitude is rounding noise if it lies this far below the median, and is this small unscaled.
_NOISE, _NOISE_UNSCALED = 40, -27
# A factor below the ideal may not raise large magnitudes past this, as their rounding grows too.
_LARGEST_MAGNITUDE = 16
# The weight of a magnitude in the fit. It stops the factors from drifting along a chain of rows.
_MAGNITUDE_WEIGHT = 1 / 16


def fitted_columns(sizes: Sizes, fitted: Bools, room: int) -> tuple[Floats, Ints, Bools]:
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

    # A row is later divided by its largest entry, however far tiny ones have pulled its fit.
    scales = np.maximum(scales, greatest_by(row, entry + scales[column], nodes) - ROOM)
    least, quartile, most = _quantiles(group[owner], logs - scales[owner], count, (0, 0.25, 0.95))
    is_fixed = ~np.isnan(least)
    coarsest = np.minimum(quartile, least + ROOM)
    finest = np.minimum(coarsest, np.maximum(coarsest - room, most - _LARGEST_MAGNITUDE))
    members = np.maximum(np.bincount(group[:width], minlength=count), 1)
    unscaled = -add_up(group[:width], scales[:width], count) / members
    shift = np.where(is_fixed, np.clip(unscaled, finest, coarsest), unscaled)
    columns = within_bounds(scales[:width] + shift[group[:width]], sizes)
    is_fixed[group[:width][sizes.integer]] = True
    return np.where(sizes.integer, 0.0, columns), group[:width], is_fixed


def within_bounds(columns: Floats, sizes: Sizes) -> Floats:
    """Cap each column's log scale factor at its largest absolute bound, and round it."""
    reach = sizes.bounds.max(axis=0, initial=0)
    return np.asarray(np.round(np.minimum(columns, np.log2(np.where(reach > 0, reach, np.inf)))))


def least_by(indices: Ints, values: Floats, count: int) -> Floats:
    """The least value at each index, or inf."""
    least = np.full(count, np.inf)
    np.minimum.at(least, indices, values)
    return least


def greatest_by(indices: Ints, values: Floats, count: int) -> Floats:
    """The greatest value at each index, or -inf."""
    greatest = np.full(count, -np.inf)
    np.maximum.at(greatest, indices, values)
    return greatest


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
    return np.asarray(is_real & (logs < least_by(group[past_gap], logs[past_gap], count)[group]))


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
