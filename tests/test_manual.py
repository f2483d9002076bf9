"""The manual's code runs and prints what is shown, and its links and its reference hold."""

import re
import runpy
import sys

import pyomo.environ as pyo
import pytest

import pyomo_uncertain
from pyomo_uncertain.driver.external.solver_record import Scope
from pyomo_uncertain.driver.external.solver_table import SOLVERS
from tests.helpers import ROOT, SCIP
from tests.manual import PAGES, blocks_of, outputs_of, pictures_of
from tests.reference import GROUPS, reference_page

NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[+-]?\d+)?)")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def content(output):
    """The words and the numbers, without the layout, and without the work that a search took."""
    output = re.sub(r"^(Search: [^,]*).*|^[- ]+$", r"\1", output, flags=re.M)
    parts = NUMBER.split(output)
    return [part.split() for part in parts[::2]], [float(part) for part in parts[1::2]]


@pytest.mark.parametrize("page", [*filter(blocks_of, PAGES)], ids=lambda page: page.name)
def test_the_code_prints_and_draws_what_is_shown(page, tmp_path):
    blocks = blocks_of(page)
    if SCIP not in pyo.SolverFactory and any(SCIP in code for _, code, _ in blocks):
        pytest.skip("this version of Pyomo has no interface scip_direct")
    for (language, code, shown), output in zip(blocks, outputs_of(page, tmp_path), strict=True):
        if shown is not None or language == "python":
            (words, numbers), (right_words, right_numbers) = content(shown or ""), content(output)
            assert words == right_words, code
            assert numbers == pytest.approx(right_numbers, rel=1e-4, abs=1e-6), code
    if page.name != "README.md":
        assert all((tmp_path / picture.name).is_file() for picture in pictures_of(page))


@each_page
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w/.-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_is_that_of_the_docstrings():
    assert sorted(" ".join(GROUPS.values()).split()) == sorted(pyomo_uncertain.__all__)
    assert (ROOT / "docs" / "reference.md").read_text("utf-8") == reference_page()


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("paper", "example_4_2: unbounded"),
        ("drug_production", "8294.56684"),
        ("inventory", "44272.8275"),
        ("transportation", "2810"),
        ("harvest", "Chosen: alpha 0.7, profit 125927"),
    ],
)
def test_each_example_prints_its_answer(name, answer, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name])
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    assert answer in capsys.readouterr().out


def test_the_solver_table_is_that_of_the_code():
    page = (ROOT / "docs" / "other-solvers.md").read_text("utf-8")
    table = page.split("## The solver table")[1].split("\n\n")[2].splitlines()[2:]
    lines = {
        name: line.split("|") for line in table for name in line.split("|")[1].split("`")[1::2]
    }
    assert lines.keys() == {name for record in SOLVERS for name in record.names}
    for record in SOLVERS:
        for _, _, *cells, start, scope, _, _ in map(lines.get, record.names):
            options = record.time_limit, record.gap, record.threads
            for cell, option in zip(cells, options, strict=True):
                names = (option.name, *option.aliases) if option else ()
                assert any(f"`{name}`" in cell for name in names) or cell in (" no ", " has one ")
                assert ("`" in cell) == (option is not None)
            assert (start == " yes ") == bool(record.takes_start)
            assert (scope == " none ") == (record.scope is Scope.LOCAL)
