import re

import numpy as np
import pytest

import pyomo_uncertain as pu
from tests.files.test_read_model import mutations
from tests.helpers import ROOT, refusal

ANSWERS = "expert,value,belief\nZoé,1.5,0.1\nZoé,1250.25,0.9\n"
TABLE = """row,column,distribution,p1,p2,p3,alpha
protein,soy,linear,0.4,0.5,,0.9
fibre,RHS,zigzag,5,6,6.5,0.8
"""
BLEND = ROOT / "examples" / "blend.mps"
# All three rows bind, with 0.41 for the protein of soy and 5.4 for the limit on fibre.
CRISP_ROWS = [[1, 1, 1], [0.087, 0.41, 0.153], [0.023, 0.063, 0.109]]
OPTIMUM = np.linalg.solve(CRISP_ROWS, [100, 20, 5.4]) @ [0.2, 0.45, 0.12]


def reversed_columns(text):
    return "\n".join(",".join(line.split(",")[::-1]) for line in text.splitlines())


VARIANTS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted commas": lambda text: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text),
    "tabs": lambda text: text.replace(",", "\t"),
    "capitals": lambda text: text.upper().replace("ZOÉ", "Zoé"),
    "spaces": lambda text: text.replace(",", " , ").replace("\n", " \n "),
    "empty rows": lambda text: "\n,,\n" + text.replace("\n", "\n\n,,\n"),
    "title": lambda text: "Survey, the value of each row\nsep=,\n" + text,
    "percent": lambda text: text.replace("0.9", "90 %"),
    "full width": lambda text: text.replace("0.9", "９０％").replace("0.4", "０．４"),
    "thousands": lambda text: text.replace("1250.25", '"1,250.25"'),
    "long note": lambda text: text.replace("\n", ",note\n", 1).replace("0.9\n", '0.9,"a\nb, c"\n'),
    "order": reversed_columns,
    "notes": lambda text: "# remark\n" + text.replace("\n", ",note\n") + "# the end",
}


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return saved


def solved(path, **options):
    return pu.solve(pu.read_model(BLEND, uncertainty=path, **options)).objective


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("variant", VARIANTS)
def test_ordinary_variants_read_alike(variant, saved):
    assert pu.read_beliefs(saved(VARIANTS[variant](ANSWERS))) == {
        "Zoé": ([1.5, 1250.25], [0.1, 0.9])
    }
    assert solved(saved(VARIANTS[variant](TABLE))) == pytest.approx(OPTIMUM)


def test_a_line_replaces_its_number(saved):
    assert solved(saved(TABLE)) == pytest.approx(OPTIMUM)
    short = "row,column,distribution,p1,p2\nprotein,soy,L,0.4,0.5\nfibre,RHS,L,5.3,6.3\n"
    assert solved(saved(short), alpha=0.9) == pytest.approx(OPTIMUM)
    assert solved(saved(TABLE + 'cost,soy,"Z(0.3,0.4,0.7)"\n')) == pytest.approx(OPTIMUM)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("protein", "protien", ["line 2", "Did you mean 'protein'"]),
        ("soy", "soya", ["line 2", "Did you mean 'soy'"]),
        ("linear", "lineer", ["line 2", "Did you mean linear"]),
        ("alpha", "alpah", ["line 1", "Did you mean 'alpha'"]),
        ("protein", "weight", ["line 2", "equality"]),
        ("0.4,0.5", "0.5,0.4", ["line 2", "a <= b"]),
        ("0.4,", "0.4x,", ["line 2", "'0.4x' is not a number"]),
        ("0.4,0.5", "0,4,0,5", ["line 2", "decimal comma"]),
        ("0.5,,", "0.5,7,", ["line 2", "takes 2 numbers"]),
        ("0.9", "90", ["line 2", "did you mean 0.9"]),
        ("0.9", "", ["line 2", "--alpha"]),
        ("fibre,RHS", "protein,SOY", ["line 3", "repeats line 2"]),
        ("fibre,RHS", "protein,RHS", ["line 3", "alpha 0.9 in line 2"]),
    ],
)
def test_a_fault_in_an_uncertainty_table_has_its_line(old, new, words, saved):
    refusal(lambda: solved(saved(TABLE.replace(old, new))), "table.csv", *words)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("value\tbelief\n1,234\t10%\n2,345\t90%", ["line 2", "1.234 or 1234"]),
        ("value;belief\n1.234;10%\n2.345;90%", ["line 2", "1.234 or 1234"]),
        ("value,belief\n1,0.5\n2,0.4", ["line 3", "falls", "line 2"]),
        ("value,belief\n1,0.5\n1,0.6", ["line 3", "repeats line 2"]),
        ("value,belief\n1,50", ["line 2", "Did you mean 0.5"]),
        ("value,belief\n1,", ["line 2", "empty"]),
        ("value,belief,note\n950,0.1\n1,000,0.5", ["line 3", "thousands comma"]),
        ("expert,value,belief\na,1,0.1\n#a,30,0.95", ["line 3", "comment"]),
        ('value,belief,note\n1,0.1,"open\n2,0.5,\n', ["line 2", "quotation"]),
        ("value,belief\n", ["nothing stands below"]),
        ("1,0.5\n2,0.6", ["no header"]),
    ],
)
def test_a_fault_in_experts_answers_has_its_line(content, words, saved):
    refusal(lambda: pu.read_beliefs(saved(content)), "table.csv", *words)


def test_the_tables_other_numbers_settle_a_thousands_separator(saved):
    assert pu.read_beliefs(saved("value;belief\n2,345;0,1\n1.234;0,9"))[""][0] == [2.345, 1234]


@pytest.mark.parametrize(("sample", "read"), [(ANSWERS, pu.read_beliefs), (TABLE, solved)])
def test_a_damaged_table_gives_a_result_or_our_error(sample, read, saved):
    refused = 0
    for content in [*mutations(sample, 800), bytes(range(256)), b"\xff\xfe\x00", b"\x1f\x8b", b""]:
        try:
            read(saved(content))
        except pu.ModelError:
            refused += 1
    assert 100 < refused < 800


@pytest.mark.parametrize("second", ["2,0.4", "1,0.6"])
def test_answers_that_clash_suggest_the_expert_column_where_it_is_missing(second, saved):
    refusal(lambda: pu.read_beliefs(saved(f"value,belief\n1,0.5\n{second}")), "column expert")
    with pytest.raises(pu.ModelError, match="line 3") as caught:
        pu.read_beliefs(saved(f"expert,value,belief\na,1,0.5\na,{second}"))
    assert "column expert" not in str(caught.value)


@pytest.mark.parametrize("slip", ["buyer.", "ｂｕｙｅｒ"])
def test_a_name_that_is_nearly_another_gives_a_warning(slip, saved):
    with pytest.warns(UserWarning, match="line 3.*another expert than 'buyer'"):
        answers = pu.read_beliefs(saved(f"expert,value,belief\nbuyer,1,0.2\n{slip},2,0.8"))
    assert list(answers) == ["buyer", slip]
