"""Solve a model at many levels of belief."""

import argparse

import pyomo_uncertain
from pyomo_uncertain.cli import arguments as shared
from pyomo_uncertain.cli.json_output import as_object, print_json
from pyomo_uncertain.cli.workers import add_workers, executor_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    shared.add_model(parser)
    shared.add_alphas(parser, required=True)
    shared.add_search(parser)
    add_workers(parser)
    parser.add_argument("-o", "--output", metavar="FILE.csv", help="write each level with its plan")
    parser.add_argument("--plot", metavar="FILE.png", help="draw the objective against alpha")


def run(arguments: argparse.Namespace) -> int:
    """Return the exit status: 0 if every level is optimal, infeasible or unbounded."""
    inputs = [arguments.model, arguments.uncertainty, *arguments.data]
    shared.check_outputs(inputs, arguments.output, arguments.plot)
    alphas = shared.alphas_of(arguments) or []
    model = shared.model_of(arguments, arguments.model, arguments.data, alphas[0])
    with executor_of(arguments) as executor:
        results = pyomo_uncertain.sweep(
            model, alphas, executor=executor, **shared.search_of(arguments)
        )
    if arguments.output:
        results.to_csv(arguments.output)
    if arguments.plot:
        results.plot(arguments.plot)
    if arguments.json:
        print_json([as_object(result) for result in results])
    else:
        print(results)
    statuses = {result.status for result in results}
    return 0 if statuses <= {"optimal", "infeasible", "unbounded"} else 1
