"""Run a Python file that defines a Pyomo model, with its .dat files, as `pyomo solve` does."""

import contextlib
import io
import logging
import sys
import tempfile
import traceback
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.common.log import LoggingIntercept
from pyomo.gdp import Disjunct

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.files.dat import read_dat
from pyomo_uncertain.files.text import FileError, FilePath, read_text
from pyomo_uncertain.modeling.constraint import UncertainRow


def read_python(
    path: FilePath, data: Sequence[FilePath], alpha: float | None, encoding: str | None
) -> Any:
    """Build the result of `pyomo_create_model`, or else the model called `model`, or the only one.

    `alpha`, if given, becomes the level of every uncertain row.
    """
    source = read_text(path, encoding)
    # Dataclasses and pickle look a module up by its name.
    module = sys.modules["_uncertain_model"] = ModuleType("_uncertain_model")
    module.__file__, names = str(path), vars(module)
    with _running(path):
        exec(compile(source, str(path), "exec"), names)
        create = names.get("pyomo_create_model")
        model = _only_model(path, {"model": create(Bunch(), Bunch())} if create else names)
    for hook in ("pyomo_create_dataportal", "pyomo_create_modeldata"):
        if hook in names:
            cause = f"{hook} is not supported. Load data in pyomo_create_model."
            raise FileError(path, None, cause)
    if model.is_constructed() and data:
        raise FileError(data[0], None, f"{path} has a concrete model, which takes no data file.")
    instance = model if model.is_constructed() else _instance(path, model, data, encoding)
    if modify := names.get("pyomo_modify_instance"):
        with _running(path):
            modify(options=Bunch(), model=model, instance=instance)
    if alpha is not None:
        blocks = (pyo.Block, Disjunct)
        for row in instance.component_data_objects(pyo.Constraint, descend_into=blocks):
            if isinstance(row, UncertainRow):
                row.alpha = alpha
    return instance


def _instance(path: FilePath, model: Any, data: Sequence[FilePath], encoding: str | None) -> Any:
    portal = pyo.DataPortal(model=model)
    for file in data:
        with tempfile.TemporaryDirectory() as folder, _running(file):
            plain = Path(folder, "data.dat")  # Pyomo reads only plain UTF-8.
            plain.write_text(read_dat(file, encoding) + "\n", encoding="utf-8")
            portal.load(filename=str(plain), model=model)
    hint = f" Check {', '.join(map(str, data))}." if data else " Does it need a .dat file?"
    with _running(path, hint):
        instance = model.create_instance(portal)
    if next(instance.component_data_objects(pyo.Var), None) is None:
        raise FileError(path, None, f"the model has no variables once it is built.{hint}")
    return instance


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
    """Let the file import its neighbours, and turn its exceptions into FileErrors with a line."""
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
        cause = str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}."
        line = lines[-1] if lines else None
        raise FileError(path, line, " ".join(cause.split()) + hint) from error
    finally:
        sys.path.remove(folder)
