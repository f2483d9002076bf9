"""The picture of a distribution."""

from collections.abc import Iterable, Mapping
from itertools import cycle
from os import PathLike
from typing import Any

import numpy as np

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.plots.canvas import AMBER, BLUE, GREEN, GREY, RED, Destination, canvas
from pyomo_uncertain.theory.piecewise import Empirical
from pyomo_uncertain.theory.text import as_distribution

Points = tuple[Iterable[float], Iterable[float]]
_LONGEST_LABEL = 45  # A longer legend would cover the curve.
_COLOURS, _MARKERS = (RED, GREEN, AMBER, GREY, "#7b4fa3"), "os^Dv<>"


def plot_distribution(
    distribution: Any,
    values: Iterable[float] | Mapping[str, Points] | None = None,
    beliefs: Iterable[float] | None = None,
    *,
    path: Destination = None,
    ax: Any = None,
) -> Any:
    """Draw Φ with the experts' points, save it if given a path, and return the Axes.

    It takes a distribution or one uncertain parameter. The points are two lists, `values` and
    `beliefs`. Or give, as `values`, what `read_beliefs` returns, and each expert gets a colour.
    """
    if isinstance(values, str | PathLike):
        raise ArgumentError(f"values is {values!r}. To save the picture, give it as path=.")
    distribution = as_distribution(getattr(distribution, "distribution", distribution))
    if values is None and isinstance(distribution, Empirical):
        values, beliefs = distribution.values, distribution.beliefs
    given: Any = values if isinstance(values, Mapping) else {"": (values, beliefs)}
    experts = {
        name: [[] if each is None else list(each) for each in own] for name, own in given.items()
    }
    points = [value for own, _ in experts.values() for value in own]
    span = [distribution.ppf(0.01), distribution.ppf(0.99), *points]
    margin = (max(span) - min(span)) / 10 or 1.0
    x = np.linspace(min(span) - margin, max(span) + margin, 600)
    with canvas(path, ax) as ax:
        ax.plot(x, distribution._cdf_each(x), color=BLUE, label=_label(str(distribution)))
        if points:
            for name, colour, marker in zip(experts, cycle(_COLOURS), cycle(_MARKERS)):
                ax.plot(*experts[name], marker, color=colour, ms=5, label=name or "experts' points")
        ax.set(xlabel="value", ylabel="belief that the quantity is at most this")
        ax.set_ylim(-0.03, 1.03)
        ax.grid(alpha=0.25)
        ax.legend(frameon=False, loc="lower right")
    return ax


def _label(name: str) -> str:
    if name.startswith("combine("):
        return "combined"
    if name.startswith("distribution_of("):
        name = name.removeprefix("distribution_of(").removesuffix(")")
    return name if len(name) <= _LONGEST_LABEL else f"{name[:_LONGEST_LABEL]}…"
