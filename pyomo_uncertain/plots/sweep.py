"""The picture of a sweep."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from pyomo_uncertain.driver.result import Result
from pyomo_uncertain.plots.canvas import AMBER, BLUE, GREY, RED, Destination, canvas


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
