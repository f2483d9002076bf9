"""Reading large MPS files, beside HiGHS's own reader. The files are invented, from a seed."""

import gzip
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import highspy
import numpy as np

from benchmarks.measure import alone, peak_megabytes, show
from pyomo_uncertain import read_model

_ENTRIES = 1_000_000


@dataclass(frozen=True)
class _Shape:
    """With `digits`, all numbers differ. `is_bounded` adds a range to each row, and bounds."""

    rows: int
    columns: int
    digits: int = 0
    per_line: int = 1
    is_fixed: bool = False
    has_long_names: bool = False
    has_integers: bool = False
    is_bounded: bool = False
    is_packed: bool = False


_SHAPES = {
    "free, few numbers": _Shape(20_000, 100_000),
    "fixed, gzipped": _Shape(20_000, 100_000, digits=9, per_line=2, is_fixed=True, is_packed=True),
    "long names": _Shape(50_000, 100_000, digits=17, has_long_names=True),
    "long columns": _Shape(10_000, 200, digits=12, per_line=2),
    "integers, bounds": _Shape(100_000, 250_000, has_integers=True, is_bounded=True),
}


def large_files(_: Path) -> None:
    """CPU seconds and peak MB above start-up to read a million entries, and ours over HiGHS's."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, shape in _SHAPES.items():
            path = Path(folder, "model.mps.gz" if shape.is_packed else "model.mps")
            content = "\n".join(_lines(shape)).encode()
            path.write_bytes(gzip.compress(content, 1) if shape.is_packed else content)
            seconds, memory, theirs = alone(_by_highs, path)
            row = [name, seconds, memory]
            for options in ({}, {"spread": 0.001, "alpha": 0.95}):
                own_seconds, own_memory, ours = alone(_by_us, path, options)
                row += [own_seconds / seconds, own_memory / memory]
                if not options and not all(map(np.array_equal, ours, theirs)):
                    raise SystemExit(f"The two readers disagree on the file with {name}.")
            rows.append(row)
    header = ["file", "HiGHS seconds", "HiGHS MB", "time", "memory"]
    show([*header, "time with a spread", "memory with a spread"], rows)


def _by_highs(path: Path) -> tuple[float, float, list[np.ndarray]]:
    highs = highspy.Highs()
    highs.silent()
    before, started = peak_megabytes(), time.process_time()
    highs.readModel(str(path))
    seconds, memory = time.process_time() - started, peak_megabytes() - before
    lp = highs.getLp()
    matrix, columns = lp.a_matrix_, np.arange(lp.num_col_)
    row = np.append(matrix.index_, np.full(lp.num_col_, lp.num_row_))
    column = np.append(np.repeat(columns, np.diff(matrix.start_)), columns)
    value = np.append(matrix.value_, lp.col_cost_)
    order = np.lexsort((column, row))
    integers = np.flatnonzero([kind == highspy.HighsVarType.kInteger for kind in lp.integrality_])
    sides = lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_
    return seconds, memory, [row[order], column[order], value[order], integers, *sides]


def _by_us(path: Path, options: dict[str, float]) -> tuple[float, float, list[np.ndarray]]:
    before, started = peak_megabytes(), time.process_time()
    program = read_model(path, **options)._program
    seconds, memory = time.process_time() - started, peak_megabytes() - before
    sides = program.lower, program.upper, program.row_lower, program.row_upper
    return seconds, memory, [*program.b.entries(), np.flatnonzero(program.integer), *sides]


def _lines(shape: _Shape) -> Iterator[str]:
    rng = np.random.default_rng(0)
    row_name, column_name = (
        ("balance_of_flow(plant_{},north)", "shipment(customer_{},by_road)")
        if shape.has_long_names
        else ("R{}", "C{}")
    )
    rows = [row_name.format(place) for place in range(shape.rows)]
    columns = [column_name.format(place) for place in range(shape.columns)]
    # Beside its cost, a column has one entry in each band of rows.
    bands = _ENTRIES // shape.columns - 1
    height = shape.rows // bands
    places = height * np.arange(bands) + rng.integers(height, size=(shape.columns, bands))
    numbers = iter(_numbers(rng, _ENTRIES + 2 * shape.rows, shape.digits))

    def with_numbers(head: str, names: list[str]) -> Iterator[str]:
        for start in range(0, len(names), shape.per_line):
            pairs = ((name, next(numbers)) for name in names[start : start + shape.per_line])
            if shape.is_fixed:
                yield f"    {head:8}  " + "   ".join(f"{name:8}  {x:>12}" for name, x in pairs)
            else:
                yield f" {head} " + " ".join(f"{name} {x}" for name, x in pairs)

    yield from ("NAME invented", "ROWS", " N  COST")
    yield from (f" {'LGE'[place % 3]}  {row}" for place, row in enumerate(rows))
    yield "COLUMNS"
    for place, (column, own) in enumerate(zip(columns, places.tolist(), strict=True)):
        if shape.has_integers and place % 10 == 0:
            yield f" M{place} 'MARKER' '{'INTEND' if place % 20 else 'INTORG'}'"
        yield from with_numbers(column, ["COST", *(rows[row] for row in own)])
    yield "RHS"
    yield from with_numbers("RHS", rows)
    if shape.is_bounded:
        yield "RANGES"
        yield from with_numbers("RNG", rows)
        yield "BOUNDS"
        yield from (f" UP BND {column} {1 + place % 9}" for place, column in enumerate(columns))
    yield "ENDATA\n"


def _numbers(rng: np.random.Generator, count: int, digits: int) -> list[str]:
    if not digits:
        return rng.choice(["1", "-1", "2", "0.5", "10", "-3.25", "1.0371"], count).tolist()
    values = rng.uniform(0.1, 100, count) * rng.choice([-1, 1], count)
    return [f"{value:.{digits}g}" for value in values.tolist()]
