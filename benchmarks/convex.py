"""Netlib LPs at spread 0.001 and alpha 0.95, where no term is concave."""

import tempfile
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from benchmarks import netlib, peers
from benchmarks.measure import optimum, race, show
from pyomo_uncertain import read_model, solve, write_crisp

ALPHA = 0.95


def ours(lp: netlib.Netlib) -> float:
    """Build the Pyomo model, solve it and load the answer."""
    return optimum(solve(netlib.uncertain_model(lp, ALPHA)))


def against_peers(folder: Path) -> None:
    """Seconds to build, solve and load, and their ratios."""
    rows = []
    for name in ("afiro", "israel", "e226", "pilot4", "perold", "25fv47", "80bau3b"):
        lp = netlib.load(folder, name)
        contenders = {
            "ours": partial(ours, lp),
            "hand": partial(peers.by_hand, lp, ALPHA),
            "floor": partial(peers.floor, peers.crisp_arrays(lp, ALPHA)),
            "cvxpy": partial(peers.with_cvxpy, lp, ALPHA),
            "rsome": partial(peers.with_rsome, lp, ALPHA),
        }
        t = race(contenders, repeats=9)
        pairs = (("ours", "hand"), ("ours", "floor"), ("rsome", "ours"), ("cvxpy", "floor"))
        rows.append([name, *t.values(), *(t[one] / t[other] for one, other in pairs)])
    del rows[0]  # It only warms up everyone's imports.
    means = [geometric_mean(column) for column in list(zip(*rows, strict=True))[1:]]
    show(["LP", *t, *map("/".join, pairs)], [*rows, ["geometric mean", *means]])


def against_pyros(folder: Path) -> None:
    """Seconds against PyROS with a BoxSet, on the small LPs."""
    rows = []
    for name in ("afiro", "adlittle"):
        lp = netlib.load(folder, name)
        t = race({"ours": partial(ours, lp), "pyros": partial(peers.with_pyros, lp, ALPHA)}, 3)
        rows.append([name, t["ours"], t["pyros"], t["pyros"] / t["ours"]])
    show(["LP", "ours", "pyros", "pyros/ours"], rows)


def from_files(folder: Path) -> None:
    """Seconds from file to answer, against HiGHS reading and solving the crisp file."""

    def from_file(path: Path) -> float:
        result = solve(read_model(path, spread=netlib.SPREAD, alpha=ALPHA))
        dict(result.values)
        return optimum(result)

    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("25fv47", "80bau3b", "pilot"):
            path, crisp = folder / f"{name}.mps.gz", f"{scratch}/{name}.mps.gz"
            write_crisp(read_model(path, spread=netlib.SPREAD, alpha=ALPHA), crisp)
            t = race({"ours": partial(from_file, path), "highs": partial(peers.floor, crisp)}, 9)
            rows.append([name, t["ours"], t["highs"], t["ours"] / t["highs"]])
    show(["LP", "ours", "highs", "ours/highs"], rows)
