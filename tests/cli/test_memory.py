"""A lack of memory ends a command with one line."""

import pytest

from pyomo_uncertain.cli.main import main
from tests.helpers import ROOT

MPS, LP, TABLE, ANSWERS = (
    str(ROOT / "examples" / name)
    for name in ("blend.mps", "blend.lp", "blend_uncertainty.csv", "harvest_answers.csv")
)


def exhausted(*_, **__):
    raise MemoryError


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ("chunks.read_blocks", ["solve", MPS]),
        ("mps.reader.Sections", ["solve", MPS]),
        ("lp.reader.sections_of", ["solve", LP]),
        ("read_model.program_maker", ["solve", MPS]),
        ("uncertain.standard_program", ["solve", MPS]),
        ("text._read_bytes", ["fit", ANSWERS]),
        ("tables.reader._rows", ["solve", MPS, "--uncertainty", TABLE]),
        ("tables.reader._rows", ["fit", ANSWERS]),
    ],
)
def test_a_file_that_does_not_fit_is_named(step, words, monkeypatch, capsys):
    monkeypatch.setattr(f"pyomo_uncertain.files.{step}", exhausted)
    assert main(words) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert line.startswith(f"error: {words[-1]}: there is not enough memory to read it.")


def test_a_later_lack_of_memory_is_told_too(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr("pyomo_uncertain.files.write_crisp.lp_lines", exhausted)
    assert main(["convert", MPS, "-o", str(tmp_path / "crisp.lp")]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert "not enough memory" in line and list(tmp_path.iterdir()) == []
