"""What reusing bases saves: between nodes, and between the levels of a sweep."""

from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from benchmarks import netlib
from benchmarks.concave import SEEDS, family_model
from benchmarks.measure import optimum, race, show
from pyomo_uncertain import solve, sweep


def warm_starts(_: Path) -> None:
    """Simplex iterations per node, cold over warm."""
    rows = []
    for method, size in (("branch", (20, 10, 4)), ("enumerate", (20, 3, 2))):
        ratios = []
        for seed in SEEDS:
            cold, warm = (
                solve(family_model(size, seed), method=method, warm_start=start)
                for start in (False, True)
            )
            race({"cold": partial(optimum, cold), "warm": partial(optimum, warm)}, 1)
            ratios.append((cold.iterations / cold.nodes) / (warm.iterations / warm.nodes))
        rows.append([method, str(size), geometric_mean(ratios), min(ratios)])
    show(["method", "size", "cold/warm", "worst"], rows)


def sweeps(folder: Path) -> None:
    """Seconds for 50 levels from 0.5 to 0.99 on pilot4, by sweep and by 50 calls of solve."""
    model = netlib.uncertain_model(netlib.load(folder, "pilot4"), 0.9)
    levels = np.linspace(0.5, 0.99, 50).tolist()

    def one_by_one() -> float:
        total = 0.0
        for model.less.alpha in levels:
            total += optimum(solve(model))
        return total

    contenders = {"sweep": lambda: sum(map(optimum, sweep(model, levels))), "solve": one_by_one}
    t = race(contenders, repeats=3, tolerance=1e-8)
    show(["sweep", "50 solves", "ratio"], [[t["sweep"], t["solve"], t["solve"] / t["sweep"]]])
