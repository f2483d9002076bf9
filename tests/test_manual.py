"""Run every example, and every code block of the manual, in a copy of the examples."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def run(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "MPLBACKEND": "agg"}

    def run(*words):
        done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture
def run_here(tmp_path, monkeypatch, capsys):
    """Run a script as `python` would, but without importing Pyomo anew, and return its output."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")

    def run_here(path):
        monkeypatch.setattr(sys, "argv", [str(path)])
        runpy.run_path(str(path), run_name="__main__")
        return capsys.readouterr().out

    return run_here


def blocks(page, language):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.M | re.S)
    assert {kind for kind, _ in found} <= {"python", "sh"}
    return "\n".join(code for kind, code in found if kind == language)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_python_blocks_run(page, run_here, tmp_path):
    (tmp_path / "page.py").write_text(blocks(page, "python"), encoding="utf-8")
    output = run_here("page.py")
    assert page.name != "README.md" or "-3.43939394" in output


# The README's own commands install the package, so .ci/run runs those.
@pytest.mark.parametrize("page", [p for p in PAGES[1:] if blocks(p, "sh")], ids=lambda p: p.name)
def test_the_shell_blocks_run(page, run):
    assert run("bash", "-e", "-c", blocks(page, "sh"))


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_the_links_lead_somewhere(page):
    links = re.findall(r"\]\(([\w/.-]+)(?:#[\w-]+)?\)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).is_file()] == []


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("paper", "example_4_2: unbounded"),
        ("drug_production", "8294.56684"),
        ("inventory", "44272.8275"),
        ("transportation", "2810"),
        ("harvest", "Chosen: alpha 0.72"),
    ],
)
def test_each_example_prints_its_answer(name, answer, run_here):
    assert answer in run_here(f"examples/{name}.py")
