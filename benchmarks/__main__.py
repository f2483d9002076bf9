"""Run the package and its peers side by side, check that they agree, and print ratios."""

import argparse
import importlib.metadata
import os
import platform
from pathlib import Path

from benchmarks import (
    again,
    concave,
    convex,
    growth,
    infeasible,
    integers,
    means,
    nominal,
    reading,
    reuse,
    start_up,
)

SECTIONS = {
    "convex": convex.against_peers,
    "script": start_up.small_scripts,
    "again": again.against_persistent,
    "pyros": convex.against_pyros,
    "concave": concave.against_hull,
    "hard": concave.hard_instances,
    "integers": integers.against_scip,
    "inventory": integers.inventory_at_limit,
    "means": means.against_levels,
    "many": means.with_count,
    "conflicts": infeasible.against_iis,
    "storage": infeasible.against_crisp_storage,
    "nominal": nominal.against_scaled_data,
    "warm": reuse.warm_starts,
    "sweep": reuse.sweeps,
    "files": convex.from_files,
    "reading": reading.large_files,
    "growth": growth.with_size,
    "memory": growth.on_long_runs,
}


def main() -> None:
    """Run the chosen sections."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("netlib", type=Path, help="a folder with Netlib LPs as NAME.mps.gz")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    arguments = parser.parse_args()
    if not (arguments.netlib / "pilot4.mps.gz").is_file():
        parser.error(f"{arguments.netlib} has no pilot4.mps.gz; give the Netlib folder")
    versions = (f"{name} {importlib.metadata.version(name)}" for name in ("pyomo", "highspy"))
    print(f"{', '.join(versions)}, Python {platform.python_version()}, {os.cpu_count()} cores")
    for name in arguments.only:
        print(f"\n## {name}: {SECTIONS[name].__doc__}", flush=True)
        SECTIONS[name](arguments.netlib)


if __name__ == "__main__":
    main()
