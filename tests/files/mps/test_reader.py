"""Neither the model nor a fault depends on where the text is cut into chunks."""

import sys
import tracemalloc

import numpy as np
import pytest

import pyomo_uncertain as pu
from pyomo_uncertain.files import chunks
from pyomo_uncertain.files.mps.lines import Run
from tests.helpers import refusal

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

# The optimum has x = 3 and y = 2.5.
SAMPLE = """NAME          sample
ROWS
 N  cost
 L  cap

 G  $need
COLUMNS
    m         'MARKER'                 'INTORG'
    x         cost                -3   cap                  2
* A comment
    x         $need                1   $ another
    m         'MARKER'                 'INTEND'
    y         cost                -1
    y         cap                  2
RHS
    rhs       cap                 11
    rhs       $need                1
RANGES
    rng       $need              2.5
BOUNDS
 PL bnd       x
 FR bnd       y
 UP bnd       y                    9
ENDATA
"""


@pytest.fixture(params=[1, 70, 10_000])
def read(request, tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_SIZE", request.param)

    def read(*changes, content=SAMPLE):
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in content
            content = content.replace(old, new)
        (tmp_path / "model.mps").write_bytes(content.encode())
        return pu.read_model(tmp_path / "model.mps")

    return read


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ((), "y"),
        (("\n", "\r\n"), "y"),
        (("\n", "\r"), "y"),
        (("\n    ", "\n", "\n ", "\n"), "y"),
        (("  ", "\t"), "y"),
        (("  ", "\u00a0\u3000"), "y"),
        (("ENDATA\n", "ENDATA"), "y"),
        (("y   ", "NAME", "y\n", "NAME\n"), "NAME"),
        (("cap ", "MARKER", "cap\n", "MARKER\n"), "y"),
        (("y    ", "é ü 王", "y\n", "é ü 王\n"), "é ü 王"),
        (("y  ", "y z", "y\n", "y z\n", "-1\n", "-1" + " " * 36 + "0013\n"), "y z"),
        (("    y         cap ", "RHS\nCOLUMNS\n    y         cap "), "y"),
        ((" L  cap\n", "", "ENDATA", "ROWS\n L  cap\nENDATA"), "y"),
        ((" PL bnd       x\n", "", "COLUMNS", "BOUNDS\n PL bnd       x\nCOLUMNS"), "y"),
    ],
)
def test_the_model_is_the_same(read, changes, name):
    assert dict(pu.solve(read(*changes)).values) == {"x": 3, name: 2.5}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ((" G  $need", " G  $need\n E  cap"), ["line 7", "'cap' is repeated"]),
        (("INTEND", "INTORG"), ["line 12", "markers come as"]),
        (("y         cap ", "x         cap "), ["line 14", "of 'x' in 'cap' repeats line 9"]),
        (("y         cap ", "y         cup "), ["line 14", "Did you mean 'cap'"]),
        (("-1\n", "-l\n", "-3", "3-"), ["line 9", "'3-' is not a number"]),
        (("-3", "3-", "y         cap ", "y         cup "), ["line 14", "'cup' is unknown"]),
        (("cost                -1", "cost", "RANGES", "RANGE"), ["line 18", "no section"]),
        (("rhs       $need", "two       $need"), ["line 17", "'two' is a second set beside 'rhs'"]),
        ((" FR bnd ", " FX bnd "), ["line 22", "has no value"]),
        ((" FR bnd ", " PL bnd "), ["line 23", "repeats line 22"]),
        ((" PL bnd       x\n", ""), ["line 9", "'x' has no bounds"]),
        (("m  ", "m m", "ENDATA", " " * 14 + "$ a\nENDATA"), ["line 24", "a bound is a type"]),
        (("ENDATA\n", "\n"), ["line 24", "ENDATA is missing"]),
    ],
)
def test_a_fault_is_the_same(read, changes, words):
    refusal(lambda: read(*changes), *words)


def test_words_are_parted_where_python_parts_them():
    letters = (chr(point) for point in range(1, sys.maxunicode + 1) if point != ord("\n"))
    for line in ("a".join(map(chr, range(11, 128))) + "\t\x01", "a".join(letters)):
        lines = Run("", 1, f"\n{line}", False).lines()
        each = np.arange(lines.count[0])
        assert lines.take(np.zeros_like(each)).word(each).strings() == line.split()


def test_rows_times_columns_may_pass_32_bits(tmp_path):
    places = range(70_000)
    rows = "".join(f" L r{place}\n" for place in places)
    columns = "".join(f" x{place} r{69_999 - place} {place + 1}.0001\n" for place in places)
    (tmp_path / "model.mps").write_text(f"ROWS\n N cost\n{rows}COLUMNS\n{columns}ENDATA\n")
    row, column, value = pu.read_model(tmp_path / "model.mps")._program.b.entries()
    assert np.array_equal(row, places) and np.array_equal(column, places[::-1])
    assert np.allclose(value, column + 1.0001, rtol=1e-15)
    uncertain = pu.read_model(tmp_path / "model.mps", spread=0.1, alpha=0.9)._program
    assert (uncertain.b.matrix.nnz, len(uncertain.terms.row)) == (0, 70_000)


def test_the_text_is_never_held_as_a_whole(tmp_path):
    rows = [f"{'r' * 200}{place}" for place in range(200)]
    with (tmp_path / "model.mps").open("w") as file:
        file.writelines(["ROWS\n N cost\n", *(f" L {row}\n" for row in rows), "COLUMNS\n"])
        file.writelines(f" x{place} {row} 1\n" for place in range(500) for row in rows)
        file.write("ENDATA\n")
    read_model = pu.read_model
    tracemalloc.start()
    try:
        read_model(tmp_path / "model.mps")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < (tmp_path / "model.mps").stat().st_size / 2
