"""The picture of a distribution."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pyomo_uncertain.plots.canvas import BLUE, RED, Destination, canvas
from pyomo_uncertain.theory.piecewise import Empirical
from pyomo_uncertain.theory.text import as_distribution


def plot_distribution(
    distribution: Any,
    values: Iterable[float] | None = None,
    beliefs: Iterable[float] | None = None,
    *,
    path: Destination = None,
    ax: Any = None,
) -> Any:
    """Draw Φ with the experts' points, save it if given a path, and return the Axes."""
    distribution = as_distribution(distribution)
    if values is None and isinstance(distribution, Empirical):
        values, beliefs = distribution.values, distribution.beliefs
    points, levels = ([] if given is None else list(given) for given in (values, beliefs))
    span = [distribution.ppf(0.01), distribution.ppf(0.99), *points]
    margin = (max(span) - min(span)) / 10 or 1.0
    x = np.linspace(min(span) - margin, max(span) + margin, 600)
    with canvas(path, ax) as ax:
        name = repr(distribution)
        name = name if len(name) <= 45 else name.partition("(")[0].replace("combine", "combined")
        ax.plot(x, distribution._cdf_each(x), color=BLUE, label=name)
        if points:
            ax.plot(points, levels, "o", color=RED, ms=5, label="experts' points")
        ax.set(
            xlabel="value", ylabel="belief that the quantity is at most this", ylim=(-0.03, 1.03)
        )
        ax.grid(alpha=0.25)
        ax.legend(frameon=False, loc="lower right")
    return ax
