"""Pictures of a sweep and of a distribution."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from pyomo_uncertain.analysis.canvas import AMBER, BLUE, GREY, RED, Destination, canvas
from pyomo_uncertain.driver.result import Result
from pyomo_uncertain.theory.piecewise import Empirical
from pyomo_uncertain.theory.text import as_distribution


def plot_levels(results: Sequence[Result], path: Destination, ax: Any) -> Any:
    """The objective against alpha. Levels without a solution are shaded, half way to the next."""
    results = sorted(results, key=lambda result: result.alpha or 0)
    alphas = np.array([result.alpha for result in results], dtype=float)
    values = np.array([result.objective for result in results], dtype=float)
    statuses = np.array([result.status for result in results], dtype=object)
    edges = np.concatenate([alphas[:1], (alphas[:-1] + alphas[1:]) / 2, alphas[-1:]])
    with canvas(path, ax) as ax:
        is_optimal = statuses == "optimal"
        ax.plot(
            alphas, np.where(is_optimal, values, np.nan), "o-", color=BLUE, ms=4, label="optimal"
        )
        if (unproved := ~is_optimal & ~np.isnan(values)).any():
            ax.plot(
                alphas[unproved], values[unproved], "o", color=GREY, mfc="none", label="not proved"
            )
        labelled = set()
        for status, run in groupby(range(len(results)), key=statuses.__getitem__):
            places = list(run)
            if np.isnan(values[places]).all():
                colour = {"infeasible": RED, "unbounded": AMBER}.get(status, GREY)
                label = None if status in labelled else status
                ax.axvspan(
                    edges[places[0]], edges[places[-1] + 1], color=colour, alpha=0.18, label=label
                )
                labelled.add(status)
        ax.set(xlabel="α, the belief that each row holds", ylabel="objective")
        ax.ticklabel_format(useOffset=False)
        ax.grid(alpha=0.25)
        ax.legend(frameon=False)
    return ax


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
