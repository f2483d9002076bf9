"""The arguments that several commands share."""

import argparse
import math
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyomo_uncertain
from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.engine.search.settings import METHODS

_MOST_LEVELS = 100_000  # A range with more is taken for a mistyped step, and is refused.


def share(text: str) -> float:
    """A number, or a percentage such as 90%."""
    try:
        return float(Decimal(text.removesuffix("%")) / (100 if text.endswith("%") else 1))
    except (ArithmeticError, ValueError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 0.9 or 90%") from None


def levels(text: str) -> list[float]:
    """Levels with commas between them, each a number or FIRST:LAST:STEP."""
    found = []
    for part in text.split(","):
        if ":" not in part:
            found.append(share(part))
            continue
        try:
            first, last, step = (Decimal(repr(share(word))) for word in part.split(":"))
            count = math.floor((last - first) / step) + 1
        except (ArithmeticError, ValueError):
            count = 0
        if not 0 < count <= _MOST_LEVELS:
            raise argparse.ArgumentTypeError(
                f"{part!r} is not FIRST:LAST:STEP, as 0.5:0.95:0.05 is"
            )
        found += [float(first + k * step) for k in range(count)]
    return found


def add_model(parser: argparse.ArgumentParser) -> None:
    """Add the model's files, and the options of `add_uncertainty`."""
    parser.add_argument("model", help="a .py file, or an MPS or LP file, which may be gzipped")
    parser.add_argument("data", nargs="*", help="the .dat files of an abstract model")
    add_uncertainty(parser)


def add_uncertainty(parser: argparse.ArgumentParser) -> None:
    """Add the options that say how an MPS or LP file is read and made uncertain."""
    group = parser.add_mutually_exclusive_group()
    group.add_argument(
        "--spread",
        type=share,
        metavar="S",
        help="make each inexact coefficient a of an inequality L(a - S|a|, a + S|a|)",
    )
    group.add_argument(
        "--uncertainty",
        metavar="TABLE.csv",
        help="a table with the header row,column,distribution,p1,p2,p3,alpha",
    )
    parser.add_argument(
        "--integer-default",
        choices=("binary", "nonnegative"),
        help="what an MPS file's integer without bounds is",
    )
    add_encoding(parser)


def add_encoding(parser: argparse.ArgumentParser) -> None:
    """Add --encoding, the code page of the input files."""
    parser.add_argument(
        "--encoding", metavar="NAME", help="of input that is not in Unicode, such as cp1251 or gbk"
    )


def add_alpha(parser: argparse.ArgumentParser) -> None:
    """Add --alpha, for one level of belief."""
    parser.add_argument(
        "--alpha", type=share, help="the belief with which each uncertain row must hold"
    )


def add_alphas(parser: argparse.ArgumentParser, required: bool) -> None:
    """Add --alphas, for several levels of belief."""
    parser.add_argument(
        "--alphas",
        "--alpha",
        type=levels,
        nargs="+",
        action="extend",
        required=required,
        metavar="LEVELS",
        help="such as 0.8,0.9 or 0.5:0.95:0.05",
    )


def alphas_of(arguments: argparse.Namespace) -> list[float] | None:
    """The levels that were given, if any."""
    return arguments.alphas and [alpha for group in arguments.alphas for alpha in group]


def add_search(parser: argparse.ArgumentParser) -> None:
    """Add the options that are passed to `solve`, and --json."""
    parser.add_argument("--method", choices=METHODS, default="auto", help="default: auto")
    parser.add_argument("--solver", metavar="NAME", help="a Pyomo solver, in place of HiGHS")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="for each solve")
    parser.add_argument("--node-limit", type=int, metavar="N", help="for each solve")
    parser.add_argument("--gap", type=share, help="relative; default: 1e-6")
    parser.add_argument("--cold", action="store_true", help="reuse no bases")
    parser.add_argument(
        "--option",
        type=_option,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="for HiGHS, or for the solver",
    )
    parser.add_argument("--json", action="store_true", help="print JSON and nothing else")


def search_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `solve`."""
    names = ("method", "time_limit", "node_limit", "gap", "solver")
    chosen = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    return chosen | {"warm_start": not arguments.cold, "options": dict(arguments.option)}


def model_of(
    arguments: argparse.Namespace, path: str, data: Sequence[str], alpha: float | None
) -> Any:
    """Read a model. What its own code prints goes to standard error."""
    is_crisp = arguments.spread is None and arguments.uncertainty is None
    if alpha is not None and is_crisp and not path.lower().endswith(".py") and Path(path).exists():
        raise ArgumentError(
            f"Nothing in {path} is uncertain. Add --spread or --uncertainty, or omit alpha."
        )
    names = ("spread", "uncertainty", "integer_default", "encoding")
    options = {name: getattr(arguments, name) for name in names}
    with redirect_stdout(sys.stderr):
        return pyomo_uncertain.read_model(path, data, alpha=alpha, **options)


def check_outputs(inputs: Sequence[str | None], output: str | None, plot: str | None) -> None:
    """Refuse, before any work, a file that cannot be written or that is one of the inputs."""
    taken = [Path(name).resolve() for name in inputs if name]
    for name in filter(None, (output, plot)):
        target = Path(name).resolve()
        if target in taken:
            raise ArgumentError(
                f"{name} would be overwritten, though this command uses it. Name another file."
            )
        if target.is_dir() or not target.parent.is_dir():
            raise ArgumentError(f"{name} cannot be written. Name a file in a folder that exists.")
        taken.append(target)
    if plot is not None:
        from pyomo_uncertain.plots.canvas import check_picture

        check_picture(plot)


def _option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE, as presolve=off is")
    for kind in (int, float):
        with suppress(ValueError):
            return name, kind(value)
    return name, value
