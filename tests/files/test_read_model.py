import gzip
import random

import pytest

import pyomo_uncertain as pu
from benchmarks.concave import family_model
from pyomo_uncertain.files import text
from tests.helpers import NETLIB, ROOT, needs_netlib, refusal
from tests.netlib_cases import COUNTS

without_warning = pytest.mark.filterwarnings("error::UserWarning")

MPS = """NAME test
ROWS
 N cost
 L cap
COLUMNS
 x cost -1 cap 2
RHS
 rhs cap 11
BOUNDS
 UP bnd x 9
ENDATA
"""
LP = "Minimize\n cost: - x\nSubject To\n cap: 2 x <= 11\nBounds\n x <= 9\nEnd\n"
WHOLE = " m 'MARKER' 'INTORG'\n x cost -1 cap 2\n m 'MARKER' 'INTEND'\n"


@pytest.fixture
def read(tmp_path):
    def read(sample, *changes, **options):
        content = sample
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in content
            content = content.replace(old, new)
        path = tmp_path / ("model.mps" if sample is MPS else "model.lp")
        path.write_text(content)
        return pu.read_model(path, **options)

    return read


@pytest.mark.parametrize(
    ("sample", "changes", "optimum"),
    [
        (MPS, (), -5.5),
        (MPS, ("ROWS", "OBJSENSE MAXIMIZE\nROWS", "-1", "1"), 5.5),
        (MPS, ("ROWS", "objsense\n  max\nrows", "-1", "1"), 5.5),
        (MPS, ("NAME", "*SENSE:Maximize\nNAME", "-1", "1"), 5.5),
        (MPS, ("cap 11", "cap 11 cost 100"), -105.5),
        (MPS, (" rhs cap", " cap", "UP bnd", "UP"), -5.5),
        (MPS, ("11", "1.1D1"), -5.5),
        (MPS, (" x cost -1 cap 2\n", WHOLE), -5),
        (MPS, ("UP bnd x 9", "BV bnd x"), -1),
        (MPS, ("UP bnd x 9", "MI bnd x\n UP bnd x -2"), 2),
        (MPS, ("BOUNDS", "RANGES\n r cap 4\nBOUNDS", "-1", "1"), 3.5),
        (MPS, ("BOUNDS", "RANGES\n r cap 4\nBOUNDS", "L cap", "E cap"), -7.5),
        (MPS, ("BOUNDS", "RANGES\n r cap -4\nBOUNDS", "L cap", "E cap"), -5.5),
        (MPS, ("BOUNDS", "RANGES\n r cap -4\nBOUNDS", "L cap", "G cap"), -7.5),
        (MPS, ("ROWS", "OBJNAME cost\nROWS\n N other"), -5.5),
        (MPS, ("cap 2", "cap 2 $note", "L cap", "L cap $ in kg", "x 9", "x 5 $ 9"), -5),
        (MPS, (" cap 2", " $cap 3\n x cap 2", " rhs cap 11", " cap 11 $a note"), -5.5),
        (MPS, ("cap", "$cap", "x", "$x", "$cap 2", "$cap 2 $note", "$x 9", "$x 5"), -5),
        (LP, (), -5.5),
        (LP, ("\n", "  \n"), -5.5),
        (LP, ("Min", "\\ File written by HiGHS\nMin", "End", " unused free\nEnd"), -5.5),
        (LP, ("Minimize\n cost: - x", "\\* two\nlines *\\ MAX x + 3 \\ remark"), 8.5),
        (LP, ("2 x <= 11", "x + 1 +\n x =< 12"), -5.5),
        (LP, ("2 x <= 11", "-11 <= -2x <= 0"), -5.5),
        (LP, ("End", "General\n x\nEnd"), -5),
        (LP, ("End", "Binaries x\nEnd"), -1),
        (LP, ("x <= 9", "-inf <= x <= -2"), 2),
        (LP, (" x <= 9", " bin free", "x", "bin", "2 bin <= 11", "2 bin <= -4"), 2),
    ],
)
@without_warning
def test_a_file_means_what_it_says(read, sample, changes, optimum):
    assert pu.solve(read(sample, *changes)).objective == optimum


@pytest.mark.parametrize(
    ("sample", "changes", "words"),
    [
        (MPS, ("cap 2", "cup 2"), ["line 6", "'cup'", "Did you mean 'cap'"]),
        (MPS, ("cap 2", "cap 2,5"), ["line 6", "not a number"]),
        (MPS, ("cap 2", "cap nan"), ["line 6", "not a number"]),
        (MPS, ("cap 2", "cap 2\n x cap 3"), ["line 7", "repeats line 6"]),
        (MPS, ("cap 11", "cap 11\n other cap 12"), ["line 9", "second set"]),
        (MPS, ("bnd x", "xx"), ["line 10", "Did you mean 'x'"]),
        (MPS, ("bnd x", "bnd"), ["line 10", "'bnd' is unknown"]),
        (MPS, ("UP bnd x 9", "BV x 1"), ["line 10", "'1' is unknown"]),
        (MPS, ("x 9", "x"), ["line 10", "no value"]),
        (MPS, ("x 9", "x -9"), ["line 10", "negative upper bound"]),
        (MPS, ("x 9", "x 9\n UP bnd x 8"), ["line 11", "repeats line 10"]),
        (MPS, ("UP", "SC"), ["line 10", "'SC'", "semi-continuous", "binary"]),
        (MPS, ("UP", "XX"), ["line 10", "'XX' is not one of"]),
        (MPS, ("x 9", "x 9\n UP other x 8"), ["line 11", "'other' is a second set"]),
        (MPS, ("BOUNDS", "BOUNDZ"), ["line 9", "Did you mean 'BOUNDS'"]),
        (MPS, ("ENDATA", "QUADOBJ\n x x 1\nENDATA"), ["line 11", "not linear"]),
        (MPS, ("ENDATA\n", ""), ["ENDATA is missing"]),
        (LP, ("2 x", "2,5 x"), ["line 4", "'2,5'"]),
        (LP, ("2 x", "2 x y"), ["line 4", "'y'"]),
        (LP, ("11", "11 - y"), ["line 4", "left"]),
        (LP, ("2 x", "[ x ^ 2 ]"), ["line 4", "linear"]),
        (LP, ("Bounds", " cap: x >= 0\nBounds"), ["line 5", "repeated"]),
        (LP, ("2 x", "x/2"), ["line 4", "arithmetic"]),
        (LP, ("2 x", "2(x + y)"), ["line 4", "arithmetic"]),
        (LP, ("2 x", "2 x + bin", "End", "General\n bin\nEnd"), ["line 8", "heading or"]),
        (MPS, ("RHS\n rhs", " RHS"), ["line 7", "heading RHS"]),
        (LP, ("End\n", ""), ["End is missing"]),
        (MPS, ("ENDATA", "ENDATA\nNAME q\nQUADOBJ\n x x 1\nENDATA"), ["line 13", "QUADOBJ stands"]),
        (MPS, ("BOUNDS", "ENDATA\nbounds"), ["line 10", "BOUNDS stands after ENDATA"]),
        (MPS, ("ENDATA", "ENDATA\nOBJSENSE MAX"), ["line 12", "after ENDATA"]),
        (LP, ("End", "End\nGeneral\n x"), ["line 8", "'General' stands after End"]),
        (LP, ("Bounds", "End\nBounds"), ["line 6", "'Bounds' stands after End"]),
    ],
)
def test_a_fault_is_told_with_its_file_and_line(read, sample, changes, words):
    refusal(lambda: read(sample, *changes), "model.", *words)


def test_an_integer_without_bounds_needs_a_decision(read):
    changes = (" x cost -1 cap 2\n", WHOLE, " UP bnd x 9\n", "")
    refusal(lambda: read(MPS, *changes), "line 7", "--integer-default")
    assert pu.solve(read(MPS, *changes, integer_default="binary")).objective == -1
    assert pu.solve(read(MPS, *changes, integer_default="nonnegative")).objective == -5


def test_a_second_free_row_is_passed_over_with_a_warning(read):
    with pytest.warns(UserWarning, match="'cost', is the objective"):
        model = read(MPS, " L cap", " N other\n L cap", "cap 11", "cap 11 other 5")
    assert pu.solve(model).objective == -5.5


def test_fixed_mps_may_have_spaces_in_names_and_comments(tmp_path):
    path = tmp_path / "blend.mps"
    content = (ROOT / "examples/blend.mps").read_text().replace("maize  ", "my corn")
    path.write_text(content.replace("fibre     6", "fibre     6              $the most, in kg"))
    assert pu.solve(pu.read_model(path)).values["my corn"] > 0


def test_a_ranged_row_counts_as_two(read):
    changes = ("BOUNDS", "RANGES\n r cap 4\nBOUNDS", "cap 2", "cap 2.0001")
    assert pu.solve(read(MPS, *changes, spread=0.1, alpha=1)).objective == pytest.approx(
        -11 / 2.20011
    )
    model = read(MPS, *changes, "-1", "1", spread=0.1, alpha=1)
    assert pu.solve(model).objective == pytest.approx(7 / 1.80009)
    assert list(model.to_pyomo().uncertain) == ["cap", "cap_lower"]


@needs_netlib
@pytest.mark.parametrize("name", COUNTS)
def test_the_spread_finds_the_inexact_coefficients(name):
    model = pu.read_model(NETLIB / f"{name}.mps.gz", spread=0.001, alpha=0.9)
    assert f"{COUNTS[name]} uncertain terms" in repr(model)


def test_size_is_limited_packed_and_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MOST_BYTES", 10_000)
    content = (MPS + "\n" * 20_000).encode()
    for name, data in (("plain.mps", content), ("packed.mps.gz", gzip.compress(content))):
        (tmp_path / name).write_bytes(data)
        refusal(lambda name=name: pu.read_model(tmp_path / name), name, "limit")
    (tmp_path / "cut.mps.gz").write_bytes(gzip.compress(MPS.encode())[:-12])
    refusal(lambda: pu.read_model(tmp_path / "cut.mps.gz"), "cut short")


@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_files_that_pyomo_writes_are_read(ending, tmp_path):
    import pyomo.environ as pyo

    model = family_model((4, 2, 2), 0)
    optimum = pu.solve(model).objective
    pyo.TransformationFactory("uncertain.crisp").apply_to(model)
    model.write(str(tmp_path / f"crisp.{ending}"), io_options={"symbolic_solver_labels": True})
    assert pu.solve(pu.read_model(tmp_path / f"crisp.{ending}")).objective == pytest.approx(optimum)


def mutations(sample, count):
    """Seeded damage: words and lines dropped, doubled or replaced."""
    rng, pieces = random.Random(0), sample.replace("\n", " \n ").replace(",", " , ").split(" ")
    odd = ["", "\n", '"', "1e999", "-", "nan", ":", "<=", "'MARKER'", "é", ",", ";", "%", "0", "["]
    for _ in range(count):
        words = list(pieces)
        for _ in range(rng.randint(1, 4)):
            words[rng.randrange(len(words))] = rng.choice(rng.choice((odd, pieces)))
        yield " ".join(words).replace(" \n ", "\n")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["blend.mps", "blend.lp"])
def test_a_damaged_model_gives_a_result_or_our_error(name, tmp_path):
    refused = 0
    for content in mutations((ROOT / "examples" / name).read_text(), 800):
        (tmp_path / name).write_text(content, encoding="utf-8")
        try:
            result = pu.solve(pu.read_model(tmp_path / name, spread=0.01, alpha=0.9))
            assert result.status in ("optimal", "infeasible", "unbounded")
        except pu.ModelError:
            refused += 1
    assert 100 < refused < 790


@pytest.mark.parametrize("name", ["p0033", "p0033.gz", "model.txt", "model.lp", "model.mps"])
@pytest.mark.parametrize(
    "content",
    [MPS, f"*NAME: p0033\n*\n\n * min\n{MPS}", MPS[10:], LP, f"\\* NAME\nROWS *\\\n\\ ROWS\n{LP}"],
    ids=["mps", "mps under comments", "mps without a name", "lp", "lp under comments"],
)
def test_the_format_is_told_from_the_content(name, content, tmp_path):
    pack = gzip.compress if name.endswith(".gz") else bytes
    (tmp_path / name).write_bytes(pack(content.encode()))
    assert pu.solve(pu.read_model(tmp_path / name)).objective == -5.5


@pytest.mark.parametrize("content", ["", "minutes of a meeting", "raise SystemExit"])
def test_other_content_is_refused_and_never_run(content, tmp_path):
    (tmp_path / "model").write_text(content)
    refusal(lambda: pu.read_model(tmp_path / "model"), "format is unknown", "NAME", ".py")


@pytest.mark.parametrize(
    ("sample", "changes", "words"),
    [
        (MPS, ("ENDATA", "ENDATA\nIMPORTANCES\nx  2"), "line 12: .*'IMPORTANCES'.*passed over"),
        (MPS, ("ENDATA", "ENDATA\n\nRows are in tonnes."), "line 13: .*'Rows'.*passed over"),
        (LP, ("End", "End\n\nSent by Ann [2/3]"), "line 9: .*'Sent'.*passed over"),
    ],
)
def test_text_after_the_end_is_passed_over_with_one_warning(read, sample, changes, words):
    with pytest.warns(UserWarning, match=words) as caught:
        assert pu.solve(read(sample, *changes)).objective == -5.5
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("sample", "changes", "name"),
    [
        (MPS, ("ENDATA", " FX bnd spare 3\nENDATA"), "spare"),
        (MPS, ("ENDATA", " LI bnd spare 2.5\n UI bnd spare 3.5\nENDATA"), "spare"),
        (MPS, ("x", "x1", "ENDATA", " FX bnd x12 3\nENDATA"), "x12"),
        (MPS, ("NAME", "* Generated by OR-Tools\nNAME", "ENDATA", " FX bnd xx 3\nENDATA"), "xx"),
        (LP, ("End", " spare = 3\nEnd"), "spare"),
        (LP, ("End", " 2.5 <= spare <= 3.5\nGeneral\n spare\nEnd"), "spare"),
        (LP, ("x", "x1", "End", " +3 <= x12 <= +3\nEnd"), "x12"),
    ],
)
@without_warning
def test_a_variable_may_stand_only_under_bounds(read, sample, changes, name):
    result = pu.solve(read(sample, *changes))
    assert (result.objective, result.values[name]) == (-5.5, 3)


@pytest.mark.parametrize(
    ("sample", "changes", "words"),
    [
        (MPS, ("bnd x", "bnd xx"), "line 10: .*'xx' is in no row. Did you mean 'x'"),
        (MPS, ("x", "x1", "bnd x1", "bnd x11"), "line 10: .*Did you mean 'x1'"),
        (LP, (" x <= 9", " xx <= 9"), "line 6: .*'xx' is in no row. Did you mean 'x'"),
        (LP, ("End", "General\n X\nEnd"), "line 8: .*Did you mean 'x'"),
        (LP, ("End", "General\nBinarys\nEnd"), "line 8: .*Did you mean 'Binary'"),
    ],
)
def test_such_a_variable_gives_a_warning_where_it_looks_like_a_slip(read, sample, changes, words):
    with pytest.warns(UserWarning, match=words):
        assert pu.solve(read(sample, *changes)).objective == -5.5


def test_a_negative_upper_bound_alone_in_lp_is_told_as_the_cause_of_infeasibility(read):
    with pytest.warns(UserWarning, match="line 6: 'x' .*lower bound of 0.*-inf <= x <= -2"):
        assert pu.solve(read(LP, "x <= 9", "x <= -2")).status == "infeasible"
