"""Write the crisp model as an MPS or LP file, with the user's names."""

import gzip
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from pyomo_uncertain._atomic_write import replacing
from pyomo_uncertain.driver.instance import read_instance
from pyomo_uncertain.engine.concave.bounds import proved_box
from pyomo_uncertain.files.lp.writer import legal_in_lp, lp_lines
from pyomo_uncertain.files.mps.writer import legal_in_mps, mps_lines
from pyomo_uncertain.files.named_program import Named
from pyomo_uncertain.files.nominal import unused_name
from pyomo_uncertain.files.read_model import format_of
from pyomo_uncertain.files.text import FileError, FilePath
from pyomo_uncertain.program.big_m import compact_layout, compact_milp
from pyomo_uncertain.program.crisp import crisp_form
from pyomo_uncertain.program.layout import Block
from pyomo_uncertain.program.solver_range import row_factors


def write_crisp(model: Any, path: FilePath) -> None:
    """Write the exact crisp LP or MILP for any solver, as .mps or .lp, with or without .gz.

    Rows and variables keep their names, but for the characters that the format forbids. A row
    with a coefficient that solvers would drop or reject is multiplied by a power of ten. A concave
    term needs bounds that can be proved. The file is replaced whole or not at all.
    """
    kind = format_of(path)
    if kind not in (".mps", ".lp"):
        raise FileError(path, None, "its format is unknown. End the name in .mps or .lp.")
    program = read_instance(model).program
    form = crisp_form(program)
    box = proved_box(form, "Bound the variables, or use solve, which needs no bounds.")
    layout, names = compact_layout(form, box), list(program.names.rows)
    columns = [*program.names.columns, *_numbered(layout.hidden_columns)]
    rows = [*names[layout.constraints], *_numbered(layout.hidden_rows)]
    objective = names[layout.objective]
    legal = legal_in_lp if kind == ".lp" else legal_in_mps
    objective, *rows = _distinct(map(legal, [objective, *rows]))
    lp = compact_milp(form, form.lp, box)
    lp = lp.with_rows_times(row_factors(lp))
    signs = np.ones(layout.height)
    signs[layout.constraints] = program.row_sign[layout.constraints]
    named = Named(lp, _distinct(map(legal, columns)), rows, objective, signs, program.sense)
    is_packed = Path(path).suffix.lower() == ".gz"
    with (
        replacing(path) as draft,
        (gzip.open if is_packed else open)(draft, "wt", encoding="utf-8") as file,
    ):
        file.writelines(f"{line}\n" for line in (lp_lines if kind == ".lp" else mps_lines)(named))


def _numbered(blocks: Iterable[Block]) -> list[str]:
    return [f"{block.kind.value}_{member + 1}" for block in blocks for member in block.members]


def _distinct(names: Iterable[str]) -> list[str]:
    taken: set[str] = set()
    return [unused_name(name, taken) for name in names]
