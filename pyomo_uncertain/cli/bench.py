"""Time methods against each other. Running the same command again resumes it."""

import argparse
from itertools import product
from typing import Any

import pyomo_uncertain
from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.cli import arguments as shared
from pyomo_uncertain.cli.workers import add_workers, executor_of

_STARTS = {"warm": [True], "cold": [False], "both": [True, False]}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("instances", nargs="*", help="model files; a .dat follows its .py file")
    shared.add_uncertainty(parser)
    parser.add_argument(
        "--concave",
        type=_size,
        action="append",
        default=[],
        metavar="N,M,R",
        help="add the concave family with N variables, M rows and R terms a row",
    )
    parser.add_argument(
        "--seeds",
        "--seed",
        type=int,
        nargs="+",
        default=[0],
        metavar="SEED",
        help="of the family; default: 0",
    )
    parser.add_argument(
        "--methods",
        "--method",
        nargs="+",
        default=["branch,milp"],
        metavar="METHOD",
        help="default: branch,milp",
    )
    shared.add_alphas(parser, required=False)
    parser.add_argument("--start", choices=_STARTS, default="warm", help="default: warm")
    parser.add_argument("--repeats", type=int, default=1, metavar="N", help="default: 1")
    parser.add_argument(
        "--time-limit",
        type=float,
        default=300.0,
        metavar="SECONDS",
        help="for each run; default: 300",
    )
    parser.add_argument("--gap", type=shared.share, default=1e-6, help="relative; default: 1e-6")
    add_workers(parser)
    parser.add_argument("-o", "--output", required=True, metavar="FILE.csv", help="one row a run")
    parser.add_argument("--plot", metavar="FILE.png", help="draw the performance profile")


def run(arguments: argparse.Namespace) -> int:
    """Return the exit status: 0 if every run was made and no two disagree."""
    inputs = [*arguments.instances, arguments.uncertainty]
    shared.check_outputs(inputs, arguments.output, arguments.plot)
    instances = _instances(arguments)
    with executor_of(arguments, tasks_are_processes=True) as executor:
        comparison = pyomo_uncertain.bench(
            instances,
            arguments.output,
            methods=",".join(arguments.methods).split(","),
            alphas=shared.alphas_of(arguments),
            warm_starts=_STARTS[arguments.start],
            repeats=arguments.repeats,
            time_limit=arguments.time_limit,
            gap=arguments.gap,
            executor=executor,
        )
    print(comparison)
    if arguments.plot and comparison.runs:
        comparison.plot(arguments.plot)
    return int(bool(comparison.disagreements or comparison.missing))


def _instances(arguments: argparse.Namespace) -> dict[str, Any]:
    from pyomo_uncertain.benchmarking.concave_family import concave_family
    from pyomo_uncertain.driver.array_model import ArrayModel

    groups: list[list[str]] = []
    for path in arguments.instances:
        if groups and path.lower().endswith(".dat"):
            groups[-1].append(path)
        else:
            groups.append([path])
    alpha = arguments.alphas[0][0] if arguments.alphas else None
    instances = {
        " ".join(files): shared.model_of(arguments, files[0], files[1:], alpha) for files in groups
    }
    for (n, m, r), seed in product(arguments.concave, arguments.seeds):
        instances[f"concave-{n}-{m}-{r}-seed{seed}"] = ArrayModel(concave_family(n, m, r, seed))
    if not instances:
        raise ArgumentError("There is nothing to run. Name model files, or add --concave 10,5,4.")
    return instances


def _size(text: str) -> tuple[int, int, int]:
    try:
        n, m, r = map(int, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not three whole numbers, as 10,5,4 is"
        ) from None
    return n, m, r
