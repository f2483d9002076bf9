"""Fit a distribution to each expert's answers, and combine the experts."""

import argparse
import math
from typing import Any

import pyomo_uncertain
from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.cli.arguments import add_encoding, check_outputs
from pyomo_uncertain.cli.json_output import print_json

_FAMILIES = ("linear", "zigzag", "normal", "lognormal", "empirical")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "table", help="a CSV file with the columns value, belief and, optionally, expert"
    )
    parser.add_argument(
        "--family", type=str.lower, choices=_FAMILIES, default="linear", help="default: linear"
    )
    parser.add_argument(
        "--method",
        choices=("least_squares", "moments"),
        default="least_squares",
        help="default: least_squares",
    )
    add_encoding(parser)
    parser.add_argument("--json", action="store_true", help="print JSON and nothing else")
    parser.add_argument("--plot", metavar="FILE.png", help="draw the distribution and the points")


def run(arguments: argparse.Namespace) -> int:
    """Return the exit status."""
    from pyomo_uncertain.results.table import Short, Table
    from pyomo_uncertain.theory.text import family_named

    check_outputs([arguments.table], output=None, plot=arguments.plot)
    answers = pyomo_uncertain.read_beliefs(arguments.table, encoding=arguments.encoding)
    family, fitted = family_named(arguments.family), {}
    for expert, points in answers.items():
        try:
            fitted[expert] = pyomo_uncertain.fit(family, *points, arguments.method)
        except ArgumentError as error:
            source = f"{arguments.table}, expert {expert}" if expert else arguments.table
            raise ArgumentError(f"{source}: {error}") from None
    parts = list(fitted.values())
    combined = pyomo_uncertain.combine(parts) if len(parts) > 1 else parts[0]
    if arguments.plot:
        pyomo_uncertain.plot_distribution(combined, answers, path=arguments.plot)
    if arguments.json:
        experts = {expert: _summary(each) for expert, each in fitted.items() if expert}
        print_json(_summary(combined) | {"experts": experts})
        return 0
    lines = [(expert or None, str(each), each) for expert, each in fitted.items()]
    if len(parts) > 1:
        lines.append(("all", "their average", combined))
    rows = []
    for label, text, each in lines:
        _, *figures = _summary(each).values()
        rows.append([label, text, *(figure and Short(figure) for figure in figures)])
    print(Table(["expert", *_summary(combined)], rows))
    return 0


def _summary(distribution: Any) -> dict[str, Any]:
    mean = distribution.mean()
    summary = {"distribution": repr(distribution), "mean": mean if math.isfinite(mean) else None}
    return summary | {f"at {level}": distribution.ppf(level) for level in (0.1, 0.5, 0.9)}
