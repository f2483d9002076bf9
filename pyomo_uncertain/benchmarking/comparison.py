"""Summarise the runs of a benchmark: means, disagreements and a performance profile."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations
from statistics import median
from typing import Any

import numpy as np

from pyomo_uncertain.plots.canvas import Destination
from pyomo_uncertain.plots.profile import plot_profile
from pyomo_uncertain.results.table import Table, Tabular, shown

Run = Mapping[str, str]

_SHIFT_SECONDS = 1.0  # Of the geometric mean, so that noise in very short runs does not dominate.
_LEAST_SECONDS = 1e-6  # Keeps the ratios of times finite.
_TOLERANCE = 1e-6  # Of a disagreement, absolute and relative. It equals the default gap.
_SETTLED = ("optimal", "infeasible", "unbounded")


class Comparison(Tabular):
    """The outcome of `bench`. It prints each contender's mean time, and has `plot`.

    A problem is an instance at one level, and a contender is a method, warm or cold.

    Attributes:
        runs: The rows of the CSV file that belong to this benchmark, as dicts of text.
        disagreements: One sentence for each problem on which two runs contradict each other.
        missing: One sentence for each run that was lost or not started. Another call does those.
    """

    def __init__(self, runs: Sequence[Run], missing: Sequence[str]) -> None:
        self.runs, self.missing = list(runs), list(missing)
        self._problems: dict[str, dict[str, list[Run]]] = defaultdict(lambda: defaultdict(list))
        for run in runs:
            level = f" at alpha {run['alpha']}" if run["alpha"] else ""
            self._problems[run["instance"] + level][_contender(run)].append(run)
        self._contenders = list(dict.fromkeys(map(_contender, runs)))
        self.disagreements = [
            f"{problem}: {clash}"
            for problem, groups in self._problems.items()
            if (clash := _first_clash([run for group in groups.values() for run in group]))
        ]

    def plot(self, path: Destination = None, *, ax: Any = None) -> Any:
        """Draw the Dolan-Moré performance profile, save it if given a path, and return the Axes."""
        times = np.array([self._times(contender) for contender in self._contenders], ndmin=2)
        return plot_profile(self._contenders, times, path, ax)

    def _times(self, contender: str, charge_limit: bool = False) -> list[float]:
        """Each problem's median time. A failure takes for ever, or its limit if `charge_limit`."""

        def seconds(run: Run) -> float:
            if run["status"] in _SETTLED:
                return max(float(run["seconds"]), _LEAST_SECONDS)
            if charge_limit:
                return max(float(run["time_limit"]), float(run["seconds"]))
            return math.inf

        groups = [groups.get(contender, []) for groups in self._problems.values()]
        return [median(map(seconds, group)) if group else math.inf for group in groups]

    def _table(self) -> Table:
        rows: list[list[Any]] = []
        for contender in self._contenders:
            times = np.array(self._times(contender, charge_limit=True))
            times = times[np.isfinite(times)]
            mean = math.exp(np.log(times + _SHIFT_SECONDS).mean()) - _SHIFT_SECONDS
            solved = int(np.isfinite(self._times(contender)).sum())
            rows.append([contender, solved, len(times), mean])
        best = min((row[-1] for row in rows), default=1)
        rows = [[*row[:-1], float(f"{row[-1]:.3g}"), round(row[-1] / best, 2)] for row in rows]
        notes = [
            f"Geometric means, shifted by {_SHIFT_SECONDS:g} s. A failure counts as its time limit."
        ]
        notes += [f"DISAGREEMENT on {text}" for text in self.disagreements]
        notes += [f"Missing: {text}" for text in self.missing]
        return Table(("contender", "solved", "of", "mean seconds", "ratio"), rows, notes)


def _contender(run: Run) -> str:
    return f"{run['method']}, {run['start']}"


def _first_clash(runs: list[Run]) -> str | None:
    """Each run confines the optimum to an interval. Describe the first two that are disjoint."""
    for one, other in combinations([run for run in runs if run["bound"]], 2):
        (low, high), (other_low, other_high) = _interval(one), _interval(other)
        start, end = max(low, other_low), min(high, other_high)
        allowance = _TOLERANCE * (1 + abs(end)) if math.isfinite(end) else 0.0
        if start > end + allowance:
            return " but ".join(
                f"{_contender(run)} has {run['status']} {shown(float(run['objective'] or 'nan'))}"
                for run in (one, other)
            )
    return None


def _interval(run: Run) -> tuple[float, float]:
    sense = -1 if run["sense"] == "max" else 1
    bound = sense * float(run["bound"])
    if run["status"] == "unbounded":
        return bound, bound
    return bound, sense * float(run["objective"]) if run["objective"] else math.inf
