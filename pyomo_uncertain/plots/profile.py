"""The performance profile of Dolan and Moré."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.plots.canvas import Destination, canvas


def plot_profile(contenders: Sequence[str], times: Floats, path: Destination, ax: Any) -> Any:
    """Draw the profile of `times[contender, problem]`, in which a failure is inf."""
    with np.errstate(invalid="ignore"):
        ratios = times / times.min(axis=0, initial=np.inf)
    widest = max(2.0, 1.3 * ratios[np.isfinite(ratios)].max(initial=1))
    with canvas(path, ax) as ax:
        for contender, own, style in zip(contenders, ratios, cycle(("-", "--", "-.", ":"))):
            steps = np.concatenate([[1.0], np.sort(own[np.isfinite(own)]), [widest]])
            shares = [np.mean(own <= step) for step in steps]
            ax.step(steps, shares, style, where="post", label=contender)
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.set(xlim=(1, widest), ylim=(0, 1.03), ylabel="share of problems solved")
        ax.set_xlabel("within this many times the fastest contender's time")
        ax.grid(alpha=0.25)
        ax.legend(frameon=False, loc="lower right")
    return ax
