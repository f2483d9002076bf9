"""Read a model file. Python is recognised by its extension, and MPS and LP by their content."""

import math
import warnings
from collections.abc import Callable, Sequence
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from pyomo_uncertain._errors import ArgumentError, ModelError
from pyomo_uncertain._gc_pause import collector_paused
from pyomo_uncertain.driver.array_model import ArrayModel
from pyomo_uncertain.files.chunks import Chunks
from pyomo_uncertain.files.lp.reader import read_lp
from pyomo_uncertain.files.lp.tokens import starts_as_lp
from pyomo_uncertain.files.mps.bounds import INTEGER_DEFAULTS
from pyomo_uncertain.files.mps.reader import read_mps
from pyomo_uncertain.files.mps.sections import starts_as_mps
from pyomo_uncertain.files.nominal import Nominal
from pyomo_uncertain.files.tables.distributions import by_table
from pyomo_uncertain.files.text import FileError, FilePath, within_memory
from pyomo_uncertain.files.uncertain import by_spread, program_maker
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.theory.levels import checked_alpha


def read_model(
    path: FilePath,
    data: FilePath | Sequence[FilePath] = (),
    *,
    alpha: float | None = None,
    spread: float | None = None,
    uncertainty: FilePath | None = None,
    integer_default: str | None = None,
    encoding: str | None = None,
) -> Any:
    """Read a model that `solve`, `sweep`, `max_belief`, `explain` and `write_crisp` take.

    A Python file is run, and gives its Pyomo model. An MPS or LP file, gzipped or not, goes
    straight to arrays, and its `to_pyomo()` makes a Pyomo model of them.

    Args:
        path: A file whose name ends in .py, or an MPS or LP file of any name.
        data: The .dat files of an abstract model.
        alpha: The level of the rows that get no other. For a Python file, of all its rows.
        spread: Makes each inexact coefficient a of an inequality L(a - spread·|a|, a + spread·|a|).
        uncertainty: A table with the header row,column,distribution,p1,p2,p3,alpha.
        integer_default: What an MPS file's integer without bounds is: "binary" or "nonnegative".
        encoding: The code page of the files, such as "cp1251" or "gbk", if they are not in Unicode.
    """
    data = [data] if isinstance(data, str | PathLike) else list(data)
    alpha = None if alpha is None else checked_alpha(alpha)
    if format_of(path) == ".py":
        if spread is not None or uncertainty is not None:
            raise FileError(
                path, None, "a spread or a table is for MPS and LP files. Use UncertainParam here."
            )
        from pyomo_uncertain.files.python_model import read_python

        return read_python(path, data, alpha, encoding)
    if data:
        raise FileError(data[0], None, f"data files are for Python models, and {path} is none.")
    _check_arguments(alpha, spread, uncertainty, integer_default)
    nominal = within_memory(path, _nominal, path, integer_default, encoding)
    if uncertainty is None:
        replacements = within_memory(path, by_spread, nominal, spread or 0.0, alpha or 1.0)
        if spread and not len(replacements.row):
            cause = f"{path} has no inexact coefficient in an inequality"
            warnings.warn(f"{cause}, so nothing is uncertain.", stacklevel=2)
    else:
        replacements = within_memory(uncertainty, by_table, nominal, uncertainty, alpha, encoding)
    make = within_memory(path, program_maker, nominal, replacements)
    del nominal, replacements  # Free the file's entries first, to lower the peak of memory.
    return within_memory(path, _array_model, path, make)


def _array_model(path: FilePath, make: Callable[[], Program]) -> ArrayModel:
    try:
        return ArrayModel(make())
    except ModelError as error:
        raise FileError(path, None, str(error)) from None


def format_of(path: FilePath) -> str:
    """The file's extension, in lower case and without .gz."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


def _nominal(path: FilePath, integer_default: str | None, encoding: str | None) -> Nominal:
    """The first word decides the format. Failing that, the extension picks the reader to try."""
    chunks = Chunks(path, encoding)
    kind = ".mps"
    if not starts_as_mps(chunks):
        text = chunks.joined()
        kind = ".lp" if starts_as_lp(text) else format_of(path)
    if kind not in (".mps", ".lp"):
        raise FileError(
            path,
            None,
            "its format is unknown. An MPS file starts with NAME or ROWS, an LP file starts with "
            "Minimize or Maximize, and a Python file's name ends in .py.",
        )
    with collector_paused():
        return read_mps(path, chunks, integer_default) if kind == ".mps" else read_lp(path, text)


def _check_arguments(alpha: Any, spread: Any, uncertainty: Any, integer_default: Any) -> None:
    if spread is not None and uncertainty is not None:
        raise ArgumentError("Both a spread and an uncertainty table are given. Give one of them.")
    if spread is not None and not (isinstance(spread, Real) and 0 <= float(spread) < math.inf):
        raise ArgumentError(f"The spread is {spread!r}. Give a share of 0 or more, such as 0.001.")
    if spread is not None and alpha is None:
        raise ArgumentError("A spread needs a level of belief. Give one, as in --alpha 0.95.")
    if integer_default not in (None, *INTEGER_DEFAULTS):
        raise ArgumentError(
            f"integer_default is {integer_default!r}. Use 'binary' or 'nonnegative'."
        )
