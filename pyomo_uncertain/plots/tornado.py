"""The picture of a sensitivity analysis."""

import textwrap
from collections.abc import Sequence
from typing import Any

from pyomo_uncertain._digits import short
from pyomo_uncertain.plots.canvas import BLUE, GREY, Destination, canvas
from pyomo_uncertain.results.result import Result

_MOST_BARS = 20  # More names would not be readable.
_NAME_WIDTH = 28  # Longer lines would leave no room for the bars.


def plot_tornado(
    base: Result, lines: Sequence[tuple[str, Result]], path: Destination, ax: Any
) -> Any:
    """A bar for each name, from the objective with all beliefs to that of its result.

    Where there is no bar, because one of the two has no plan, the result is given in words.
    """
    count, lines = len(lines), lines[:_MOST_BARS]
    start = 0.0 if base.objective is None else base.objective
    changes = [_change(base, result) for _, result in lines]
    with canvas(path, ax, (7.2, 1.4 + 0.45 * len(lines))) as ax:
        colours = [BLUE if result.status == "optimal" else GREY for _, result in lines]
        ax.barh(range(len(lines)), changes, left=start, height=0.6, color=colours)
        ax.set_yticks(range(len(lines)), [_wrapped(name) for name, _ in lines])
        ax.set_ylim(len(lines) - 0.4, -0.6)
        # The labels stand in a column of their own, where no bar or name can meet them.
        place = {"xycoords": ax.get_yaxis_transform(), "textcoords": "offset points"}
        for height, (_, result) in enumerate(lines):
            ax.annotate(_label(base, result), (1, height), (4, 0), va="center", **place)
        ax.use_sticky_edges = False
        ax.ticklabel_format(axis="x", useOffset=False)
        ax.locator_params(axis="x", nbins=4)
        title = f"With all beliefs: {base.status if base.objective is None else short(start)}"
        if count > len(lines):
            title += f"\n{count - len(lines):,} smaller savings are not shown"
        ax.set_title(title, fontsize="medium")
        ax.set_xlabel(f"{base._objective_name}, with one parameter at its median")
        if base.objective is None:
            ax.set_xticks([])
        else:
            ax.axvline(start, color="black", linewidth=0.8)
    return ax


def _change(base: Result, result: Result) -> float:
    if base.objective is None or result.objective is None:
        return 0.0
    return result.objective - base.objective


def _label(base: Result, result: Result) -> str:
    """The objective at the end of a bar, and the status unless it is optimal."""
    if result.objective is None:
        return result.status
    is_plain = result.status == base.status == "optimal"
    return short(result.objective) + ("" if is_plain else f" ({result.status})")


def _wrapped(name: str) -> str:
    """A name in at most two lines. Of a longer one, the middle is left out."""
    if len(name) > 2 * _NAME_WIDTH:
        name = f"{name[: _NAME_WIDTH - 1]}…{name[-_NAME_WIDTH:]}"
    return "\n".join(textwrap.wrap(name, _NAME_WIDTH))
