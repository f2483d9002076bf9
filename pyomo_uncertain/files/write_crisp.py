"""Write the crisp model as an MPS or LP file, with the user's names."""

import gzip
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from pyomo_uncertain._atomic_write import replacing
from pyomo_uncertain.driver.instance import read_instance
from pyomo_uncertain.engine.concave.bounds import proved_split_bounds
from pyomo_uncertain.files.lp.writer import legal_in_lp, lp_lines
from pyomo_uncertain.files.mps.writer import legal_in_mps, mps_lines
from pyomo_uncertain.files.named_program import NamedProgram, with_constant_column, with_squares
from pyomo_uncertain.files.nominal import unused_name
from pyomo_uncertain.files.read_model import format_of
from pyomo_uncertain.files.text import FileError, FilePath
from pyomo_uncertain.program.layout import Block
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.reductions.big_m import compact_layout, compact_milp
from pyomo_uncertain.reductions.crisp import crisp_form
from pyomo_uncertain.reductions.discretisation import exported
from pyomo_uncertain.reductions.solver_range import row_factors


def write_crisp(model: Any, path: FilePath, *, points: int | None = None) -> None:
    """Write the exact crisp LP or MILP for any solver, as .mps or .lp, with or without .gz.

    Rows and variables keep their names, but for the characters that the format forbids. A row
    with a coefficient that solvers would drop or reject is multiplied by a power of ten. A concave
    term needs bounds that can be proved. The file is replaced whole or not at all.

    The objective's constant is the cost of a column `constant` that is fixed at 1. A maximisation
    in MPS gives a warning, because some readers pass over its sense.

    A variance is written as a quadratic. The mean of a maximum needs `points`, the number of levels
    of belief that approximate it.
    """
    kind = format_of(path)
    if kind not in (".mps", ".lp"):
        raise FileError(path, None, "its format is unknown. End the name in .mps or .lp.")
    legal, lines_of = (legal_in_lp, lp_lines) if kind == ".lp" else (legal_in_mps, mps_lines)
    named = _named(read_instance(model).program, points, legal)
    open_file = gzip.open if Path(path).suffix.lower() == ".gz" else open
    with replacing(path) as draft, open_file(draft, "wt", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in lines_of(named))
    if kind == ".mps" and named.sense < 0:
        warnings.warn(
            f"{path} is a maximisation, which MPS can state only by OBJSENSE. CBC and PuLP pass "
            "over that and minimise. For them, write an LP file, or set the sense there, as in "
            f"cbc {path} -max -solve.",
            stacklevel=2,
        )


def _named(own: Program, points: int | None, legal: Callable[[str], str]) -> NamedProgram:
    export = exported(own.reduced, points)
    export.require_finite_sides()
    program = export.program
    form = crisp_form(program)
    split_bounds = proved_split_bounds(
        form, "Bound the variables, or use solve, which needs no bounds."
    )
    export.warn()
    layout, names = compact_layout(form, split_bounds), list(own.names.rows)
    columns = [
        *own.names.columns,
        *_counted("hidden", layout.variable_count - own.layout.variable_count),
        *_numbered(layout.auxiliary_columns),
    ]
    rows = [
        names[own.layout.objective],
        *names[own.layout.constraints],
        *_counted("defining", layout.constraint_count - own.layout.constraint_count),
        *_numbered(layout.auxiliary_rows),
        *_counted("deviation", len(export.norms)),
    ]
    objective, *rows = _distinct(map(legal, rows))
    lp = compact_milp(form, form.lp, split_bounds)
    lp, squares = with_squares(lp.with_rows_times(row_factors(lp)), export.squares, export.norms)
    signs = np.ones(len(rows))
    signs[layout.constraints] = program.row_sign[layout.constraints]
    columns = _distinct(map(legal, columns))
    return with_constant_column(
        NamedProgram(lp, columns, rows, objective, signs, program.sense, squares)
    )


def _counted(stem: str, count: int) -> list[str]:
    return [f"{stem}_{k + 1}" for k in range(count)]


def _numbered(blocks: Iterable[Block]) -> list[str]:
    return [f"{block.kind.value}_{member + 1}" for block in blocks for member in block.members]


def _distinct(names: Iterable[str]) -> list[str]:
    taken: set[str] = set()
    return [unused_name(name, taken) for name in names]
