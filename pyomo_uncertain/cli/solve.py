"""Solve a model, and print the result with its whole plan."""

import argparse
import sys
from contextlib import redirect_stdout

import pyomo_uncertain
from pyomo_uncertain.cli import arguments as shared
from pyomo_uncertain.cli.json_output import as_object, print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    shared.add_model(parser)
    shared.add_alpha(parser)
    shared.add_search(parser)
    parser.add_argument("--tee", action="store_true", help="print the log, to standard error")
    parser.add_argument("-o", "--output", metavar="FILE.csv", help="write the result and the plan")


def run(arguments: argparse.Namespace) -> int:
    """Return the exit status."""
    from pyomo_uncertain.results.result import result_table

    inputs = [arguments.model, arguments.uncertainty, *arguments.data]
    shared.check_outputs(inputs, arguments.output, plot=None)
    model = shared.model_of(arguments, arguments.model, arguments.data, arguments.alpha)
    with redirect_stdout(sys.stderr):
        result = pyomo_uncertain.solve(model, tee=arguments.tee, **shared.search_of(arguments))
    if arguments.output:
        result.to_csv(arguments.output)
    if arguments.json:
        print_json(as_object(result))
    else:
        print(result_table(result, most=None))
        if result.leaves:
            print(f"\n{result.table()}")
    return int(result.status != "optimal")
