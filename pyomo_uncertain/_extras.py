"""Import an optional dependency, or say how to install it."""

import importlib
import importlib.metadata
from typing import Any


def require(module: str, extra: str) -> Any:
    """The module. If it is missing, an ImportError with the command that installs the extra."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        is_missing = (error.name or "").partition(".")[0] == package
        raise ImportError(
            f"This needs {package}, which comes with the extra '{extra}' of pyomo-uncertain. "
            f"Install it with: {install_command(extra)}"
        ) from (None if is_missing else error)


def with_scip() -> str:
    """The remedy for a model that needs more than HiGHS."""
    return (
        'Give a solver that takes it, as in solve(model, solver="scip_direct") or --solver '
        f"scip_direct. Install SCIP with: {install_command('scip')}"
    )


def install_command(extra: str) -> str:
    """A pip command that names the extra's packages, so it works however this one was installed."""
    try:
        requirements = importlib.metadata.requires("pyomo-uncertain") or []
    except importlib.metadata.PackageNotFoundError:
        requirements = []
    wanted = [
        line.partition(";")[0].strip()
        for line in requirements
        if line.replace("'", '"').endswith(f'extra == "{extra}"')
    ]
    in_clone = f'pip install ".[{extra}]"'
    if not wanted:
        return f"{in_clone} in a clone"
    packages = " ".join(f'"{requirement}"' for requirement in wanted)
    return f"pip install {packages} (in a clone: {in_clone})"
