"""Run a Python file that defines a Pyomo model, with its .dat files, as `pyomo solve` does."""

import contextlib
import io
import logging
import sys
import tempfile
import traceback
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.common.log import LoggingIntercept

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.files.text import FileError, FilePath, read_text


def read_python(path: FilePath, data: Sequence[FilePath]) -> Any:
    """The model called `model`, or the only one, or what `pyomo_create_model` returns."""
    source = read_text(path)
    with _running(path):
        names: dict[str, Any] = {
            "__name__": Path(path).stem.replace("__main__", "model"),
            "__file__": str(path),
        }
        exec(compile(source, str(path), "exec"), names)
        create = names.get("pyomo_create_model")
        model = create(Bunch(), Bunch()) if create else _only_model(path, names)
    if model.is_constructed():
        if data:
            raise FileError(
                data[0], None, f"{path} has a concrete model, which takes no data file."
            )
        return model
    portal = pyo.DataPortal(model=model)
    for file in data:
        with tempfile.TemporaryDirectory() as folder, _running(file):
            plain = Path(folder, "data.dat")  # Pyomo reads only plain UTF-8.
            plain.write_text(read_text(file) + "\n", encoding="utf-8")
            portal.load(filename=str(plain), model=model)
    with _running(path, " Check the data files." if data else " Does it need a .dat file?"):
        return model.create_instance(portal)


def _only_model(path: FilePath, names: dict[str, Any]) -> Any:
    models = {name: found for name, found in names.items() if isinstance(found, pyo.Model)}
    if "model" in models:
        return models["model"]
    if len({id(model) for model in models.values()}) != 1:
        found = f"the models {', '.join(models)}" if models else "no Pyomo model"
        raise FileError(path, None, f"it defines {found}. Call the one to solve `model`.")
    return next(iter(models.values()))


@contextlib.contextmanager
def _running(path: FilePath, hint: str = "") -> Iterator[None]:
    """Let the file import its neighbours, and tell its faults by its own line numbers."""
    folder = str(Path(path).resolve().parent)
    sys.path.insert(0, folder)
    try:
        with LoggingIntercept(io.StringIO(), "pyomo", logging.ERROR):  # It would repeat the error.
            yield
    except FileError:
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        if isinstance(error, SyntaxError) and error.filename == str(path):
            lines.append(error.lineno)
        cause = (
            str(error)
            if isinstance(error, ModelError)
            else f"{type(error).__name__}: {error}.{hint}"
        )
        raise FileError(path, lines[-1] if lines else None, cause) from error
    finally:
        sys.path.remove(folder)
