"""The picture of a sweep."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyomo_uncertain.plots.canvas import AMBER, BLUE, GREY, RED, Destination, canvas
from pyomo_uncertain.results.result import Result


def plot_levels(results: Sequence[Result], name: str, path: Destination, ax: Any) -> Any:
    """The objective against alpha. Only what is known of the levels that were not tried is shaded.

    A higher level allows no more plans. So all levels above an infeasible one are infeasible, and
    all below an unbounded one are unbounded.
    """
    results = sorted(results, key=lambda result: result.alpha or 0)
    alphas = np.array([result.alpha for result in results], dtype=float)
    values = np.array([result.objective for result in results], dtype=float)
    statuses = np.array([result.status for result in results], dtype=object)
    has_no_scale = ax is None and np.isnan(values).all()  # Given axes may hold other curves.
    with canvas(path, ax) as ax:
        is_optimal = statuses == "optimal"
        label = "optimal" if is_optimal.any() else None
        ax.plot(alphas, np.where(is_optimal, values, np.nan), "o-", color=BLUE, ms=4, label=label)
        if has_no_scale:
            ax.set_yticks([])
        if (unproved := ~is_optimal & ~np.isnan(values)).any():
            x, y = alphas[unproved], values[unproved]
            ax.plot(x, y, "o", color=GREY, mfc="none", label="not proved")
        for status in dict.fromkeys(statuses[np.isnan(values)]):
            levels = alphas[np.isnan(values) & (statuses == status)]
            if status == "infeasible":
                ax.axvspan(levels[0], 1.0, color=RED, alpha=0.18, label=status)
            elif status == "unbounded":
                ax.axvspan(alphas[0], levels[-1], color=AMBER, alpha=0.18, label=status)
            else:
                whole_height = ax.get_xaxis_transform()
                ax.vlines(levels, 0, 1, GREY, "dotted", label=status, transform=whole_height)
        if "infeasible" in statuses:
            ax.set_xlim(right=1.0 if alphas[statuses == "infeasible"][0] < 1 else None)
        ax.set(xlabel="α, the level of belief", ylabel=name)
        ax.ticklabel_format(useOffset=False)
        ax.grid(alpha=0.25)
        ax.legend(frameon=False)
    return ax
