"""Write the exact crisp LP or MILP as an MPS or LP file, for any solver."""

import argparse
from pathlib import Path

import pyomo_uncertain
from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.cli import arguments as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    shared.add_model(parser)
    shared.add_alpha(parser)
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="a .mps or .lp file, with or without .gz; by default, the last file named",
    )
    parser.add_argument(
        "--points",
        type=int,
        metavar="N",
        help="approximate the mean of a maximum or minimum with N levels of belief",
    )


def run(arguments: argparse.Namespace) -> int:
    """Return the exit status."""
    if arguments.output is None and not arguments.data:
        raise ArgumentError("No output file is named. Add one, as in -o crisp.mps.")
    output = arguments.output or arguments.data.pop()
    if arguments.output is None and Path(output).exists():
        raise ArgumentError(f"{output} exists. To replace it, name it with -o.")
    shared.check_outputs([arguments.model, arguments.uncertainty, *arguments.data], output, None)
    model = shared.model_of(arguments, arguments.model, arguments.data, arguments.alpha)
    pyomo_uncertain.write_crisp(model, output, points=arguments.points)
    return 0
