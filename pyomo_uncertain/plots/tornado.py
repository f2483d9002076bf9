"""The picture of a sensitivity analysis."""

from collections.abc import Sequence
from typing import Any

from pyomo_uncertain._digits import short
from pyomo_uncertain.plots.canvas import BLUE, GREY, Destination, canvas
from pyomo_uncertain.results.result import Result

_MOST_BARS = 20  # More names would not be readable.


def plot_tornado(
    base: Result, lines: Sequence[tuple[str, Result]], path: Destination, ax: Any
) -> Any:
    """A bar for each name, from the objective with all beliefs to that of its result.

    Where there is no bar, because one of the two has no plan, the result is given in words.
    """
    count, lines = len(lines), lines[:_MOST_BARS]
    start = 0.0 if base.objective is None else base.objective
    with canvas(path, ax, (6.4, 1.4 + 0.35 * len(lines))) as ax:
        widths, labels = (
            zip(*(_bar(base, result) for _, result in lines), strict=True) if lines else ((), ())
        )
        colours = [BLUE if result.status == "optimal" else GREY for _, result in lines]
        bars = ax.barh(range(len(lines)), widths, left=start, height=0.6, color=colours)
        ax.bar_label(bars, labels, padding=4)
        ax.set_yticks(range(len(lines)), [name for name, _ in lines])
        ax.set_ylim(len(lines) - 0.4, -0.6)
        ax.use_sticky_edges = False
        ax.margins(x=0.18)
        ax.ticklabel_format(axis="x", useOffset=False)
        ax.locator_params(axis="x", nbins=5)
        title = f"With all beliefs: {base.status if base.objective is None else short(start)}"
        more = (
            f" ({count - len(lines):,} smaller savings are not shown)" if count > len(lines) else ""
        )
        ax.set_title(title + more, fontsize="medium")
        ax.set_xlabel(f"{base._objective_name}, with one parameter certain at its median")
        if base.objective is None:
            ax.set_xticks([])
        else:
            ax.axvline(start, color="black", linewidth=0.8)
    return ax


def _bar(base: Result, result: Result) -> tuple[float, str]:
    """A bar's signed length, and its label."""
    if result.objective is None:
        return 0.0, result.status
    if base.objective is None:
        return 0.0, f"{result.status}: {short(result.objective)}"
    change = result.objective - base.objective
    return change, f"{'+' * (change > 0)}{short(change)}"
