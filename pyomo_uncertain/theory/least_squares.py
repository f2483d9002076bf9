"""The global minimum of Σ (Φ(x) - belief)², for ascending x that run from 0 to 1.

Φ is clipped at 0 and 1, so the sum has a local minimum for each run of points that the curve
passes through unclipped. Every function here therefore tries each such run.
"""

from typing import Any

import numpy as np
from scipy.optimize import least_squares, minimize_scalar
from scipy.special import expit, logit

from pyomo_uncertain._arrays import Floats

# How many of the best starting points get a local search. More cost time; fewer may miss the best.
_POLISHED = 20


def best_line(x: Floats, beliefs: Floats) -> Floats:
    """The best Linear's (a, b). It is the regression line of one of the runs, so this is exact."""
    centre, slope = _run_lines(x, beliefs, 0.5)
    errors = [
        np.sum((np.clip(0.5 + s * (x - c), 0, 1) - beliefs) ** 2)
        for c, s in zip(centre, slope, strict=True)
    ]
    best = int(np.argmin(errors))
    return np.asarray(centre[best] + np.array([-0.5, 0.5]) / slope[best])


def best_zigzag(x: Floats, beliefs: Floats) -> Floats:
    """The best Zigzag's (a, b, c). Given b, each side is solved exactly, so only b is searched."""

    def halves(b: float) -> list[tuple[float, float]]:
        left, right = x < b, x > b
        return [
            _best_half((b - x[left])[::-1], (0.5 - beliefs[left])[::-1]),
            _best_half(x[right] - b, beliefs[right] - 0.5),
        ]

    def error(b: float) -> float:
        return sum(part for part, _ in halves(b)) + float(np.sum((beliefs[x == b] - 0.5) ** 2))

    # Beside a point, the error changes on the scale of the nearest gap, which may be much smaller.
    # The counts 300, 200 and 500 limit the grid, and so the time, when there are many points.
    near = 0.5 ** np.arange(2, 2 + min(20, 300 // len(x)))
    shares = np.concatenate([np.linspace(0, 1, 2 + 200 // len(x)), near, 1 - near])
    between = (x[:-1] + np.outer(shares, np.diff(x))).ravel()
    centres = _run_lines(x, beliefs, 0.5)[0]
    outside = centres[(centres < 0) | (centres > 1)]
    outside = outside[:: 1 + len(outside) // 500]
    grid = np.unique(np.concatenate([x, between, outside, -near, 1 + near]))
    errors = np.array([error(b) for b in grid])
    candidates = []
    padded = np.pad(errors, 1, constant_values=np.inf)
    minima = np.flatnonzero((errors <= padded[:-2]) & (errors <= padded[2:]))
    for index in minima[np.argsort(errors[minima])][:_POLISHED]:
        candidates.append(grid[index])
        for other in grid[max(index - 1, 0)], grid[min(index + 1, len(grid) - 1)]:
            ends = min(grid[index], other), max(grid[index], other)
            found = minimize_scalar(error, bounds=ends, method="bounded", options={"xatol": 1e-12})
            candidates.append(found.x)
    b = min(candidates, key=error)
    (_, left), (_, right) = halves(b)
    left, right = left or right, right or left  # A half without points mirrors the other.
    return np.array([b - 0.5 / left, b, b + 0.5 / right])


def best_logistic(x: Floats, beliefs: Floats) -> tuple[float, float]:
    """(centre, scale) of the curve 1 / (1 + exp((centre - x) / scale))."""

    def residuals(curve: Floats) -> Floats:
        return np.asarray(expit((x - curve[0]) * np.exp(curve[1])) - beliefs)

    # The clip keeps the logits finite, and the tilt makes them rise strictly.
    heights = logit(np.clip(beliefs, 1e-3, 1 - 1e-3) + 1e-9 * x)
    centre, slope = _run_lines(x, heights, 0.0)
    starts = np.column_stack([centre, np.clip(np.log(slope), -19, 19)])
    starts = starts[np.argsort([np.sum(residuals(start) ** 2) for start in starts])[:_POLISHED]]
    tight: dict[str, Any] = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14}
    limits = ([-np.inf, -20], [np.inf, 20])  # On ln(slope), which diverges if a step fits best.
    ends = [least_squares(residuals, start, bounds=limits, **tight) for start in starts]
    best = min(ends, key=lambda end: end.cost).x
    return float(best[0]), float(np.exp(-best[1]))


def _run_lines(x: Floats, y: Floats, level: float) -> tuple[Floats, Floats]:
    """The rising regression lines of all runs: where each is at `level`, and its slope."""
    first, last = np.triu_indices(len(x), 1)
    rising = (x[last] > x[first]) & (y[last] > y[first])
    first, last = first[rising], last[rising]
    sums = np.cumsum([np.append(0.0, column) for column in (x, y, x * x, x * y)], axis=1)
    mean_x, mean_y, mean_xx, mean_xy = (sums[:, last + 1] - sums[:, first]) / (last + 1 - first)
    spread, covariance = mean_xx - mean_x**2, mean_xy - mean_x * mean_y
    sound = (spread > 0) & (covariance > 0)
    slope = covariance[sound] / spread[sound]
    return mean_x[sound] + (level - mean_y[sound]) / slope, slope


def _best_half(distance: Floats, rise: Floats) -> tuple[float, float]:
    """The least Σ (min(slope·distance, ½) - rise)² over ascending distances, and its slope."""
    if not len(distance):
        return 0.0, 0.0
    slopes = np.maximum(np.cumsum(distance * rise) / np.cumsum(distance**2), 1e-6)  # Never flat.
    errors = np.sum((np.minimum(slopes[:, None] * distance, 0.5) - rise) ** 2, axis=1)
    return float(errors.min()), float(slopes[errors.argmin()])
