"""Infeasible LPs: a proof, and an irreducible conflict."""

from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import highspy
import pyomo.environ as pyo

from benchmarks.measure import race, show
from benchmarks.storage import storage_system
from pyomo_uncertain import explain, read_model, solve

_FROM_LP_AND_IRREDUCIBLE = 6


def against_iis(netlib: Path) -> None:
    """Seconds to read an LP and prove it infeasible, or find a conflict, and HiGHS's `getIis`."""
    rows, sizes = [], dict[str, int]()
    for path in sorted((netlib.parent / "infeasible").glob("*.mps.gz")):
        contenders = {"solve": _proved, "explain": _explained, "highs": _with_get_iis}
        seconds = race({key: partial(run, path, sizes) for key, run in contenders.items()}, 3)
        ratio = seconds["explain"] / seconds["highs"]
        rows.append([path.name, *seconds.values(), ratio, sizes["explain"], sizes["highs"]])
    if not rows:
        raise SystemExit(f"Netlib's infeasible LPs are not in {netlib.parent / 'infeasible'}.")
    rows.append(["geometric mean", *[None] * 3, geometric_mean(r[4] for r in rows), None, None])
    show(["LP", "solve", "explain", "getIis", "ratio", "our rows", "HiGHS's rows"], rows)


def against_crisp_storage(_: Path) -> None:
    """Seconds to find a storage system of 8,760 hours infeasible, without building it."""
    rows = []
    for fuel_share in (0.1, 0.6):
        ours, crisp = (storage_system(8760, fuel_share, by_hand) for by_hand in (False, True))
        seconds = race({"ours": partial(_solved, ours), "highs": partial(_with_highs, crisp)}, 1)
        rows.append([fuel_share, *seconds.values(), seconds["ours"] / seconds["highs"]])
    show(["fuel / demand", "ours", "Pyomo's highs", "ratio"], rows)


def _proved(path: Path, _: dict[str, int]) -> float:
    return _solved(read_model(path))


def _solved(model: Any) -> float:
    return _require(solve(model).status == "infeasible", "solve")


def _with_highs(model: Any) -> float:
    results = pyo.SolverFactory("highs").solve(model, load_solutions=False)
    return _require(str(results.solver.termination_condition) == "infeasible", "Pyomo's highs")


def _explained(path: Path, sizes: dict[str, int]) -> float:
    why = explain(read_model(path))
    sizes["explain"] = len(why.conflict)
    return _require(why.irreducible, "explain")


def _with_get_iis(path: Path, sizes: dict[str, int]) -> float:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("iis_strategy", _FROM_LP_AND_IRREDUCIBLE)
    highs.readModel(str(path))
    highs.run()
    sizes["highs"] = len(highs.getIis()[1].row_index_)
    return _require(sizes["highs"] > 0, "getIis")


def _require(has_answered: bool, who: str) -> float:
    """Stop the benchmark without an answer. Otherwise return 0, on which all contenders agree."""
    if not has_answered:
        raise SystemExit(f"{who} has not shown the LP to be infeasible.")
    return 0.0
