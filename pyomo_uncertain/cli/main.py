"""`pyomo-uncertain`: choose the command, and turn bad input into a message and exit status 2.

A command imports the library only when it runs, so that `--help` answers at once.
"""

import argparse
import os
import sys
import traceback
import warnings
from collections.abc import Sequence

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.cli import bench, convert, fit, solve, sweep


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    parser = argparse.ArgumentParser(
        prog="pyomo-uncertain",
        description="Solve linear and mixed-integer models whose data are experts' beliefs.",
        epilog="Exit status: 0 optimal, 1 any other outcome of a solve, 2 bad input.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version and exit")
    commands = parser.add_subparsers(required=True, metavar="COMMAND", dest="command")
    modules = {"solve": solve, "sweep": sweep, "convert": convert, "bench": bench, "fit": fit}
    parsers = {}
    for name, module in modules.items():
        parsers[name] = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(parsers[name])
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or words[0] not in parsers:
        parser.parse_args(words)  # It prints the help or the error, and exits.
    arguments = parsers[words[0]].parse_intermixed_args(words[1:])
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name may not fit the encoding.
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: print(f"warning: {message}", file=sys.stderr)
            status = int(modules[words[0]].run(arguments))
        sys.stdout.flush()
    except BrokenPipeError:  # As after `| head`. Python would complain once more at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ModelError, ImportError, OSError) as error:
        lacks_file = type(error) is ModelError and hasattr(arguments, "model")
        print(f"error: {f'{arguments.model}: ' if lacks_file else ''}{error}", file=sys.stderr)
        return 2
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)
        print(
            "error: there is not enough memory. Allow more, or use a larger machine.",
            file=sys.stderr,
        )
        return 1
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 1
    return status


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"pyomo-uncertain {version('pyomo-uncertain')}")
        parser.exit()
