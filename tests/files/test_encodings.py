"""A code page is named by the user, or else guessed aloud."""

import json

import pytest

import pyomo_uncertain as pu
from pyomo_uncertain.cli.main import main
from tests.files.test_read_model import LP, MPS
from tests.helpers import refusal

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
NAMES = {"cp1251": "Иван", "gbk": "王伟", "shift_jis": "佐藤", "cp949": "민준", "cp1250": "Dvořák"}


def answers(folder, name, encoding):
    path = folder / "answers.csv"
    path.write_text(f"expert,value,belief\n{name},1,0.1\n{name},2,0.9\n", encoding)
    return path


@pytest.mark.parametrize(("encoding", "name"), NAMES.items())
def test_a_guessed_code_page_gives_a_warning_and_a_named_one_the_name(encoding, name, tmp_path):
    path = answers(tmp_path, name, encoding)
    with pytest.warns(UserWarning, match="answers.csv, line 2: .*Windows-1252.*--encoding"):
        assert list(pu.read_beliefs(path).values()) == [([1, 2], [0.1, 0.9])]
    assert list(pu.read_beliefs(path, encoding=encoding)) == [name]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_overrules_the_named_encoding(encoding, tmp_path):
    assert list(pu.read_beliefs(answers(tmp_path, "Иван", encoding), encoding="gbk")) == ["Иван"]


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("utf-8", ["answers.csv, line 2", "not utf-8"]),
        ("cyrilic", ["'cyrilic' is unknown", "cp1251"]),
        ("hex", ["'hex' is unknown"]),
        (1251, ["1251 is unknown"]),
    ],
)
def test_a_wrong_encoding_is_refused(encoding, words, tmp_path):
    refusal(lambda: pu.read_beliefs(answers(tmp_path, "Иван", "cp1251"), encoding=encoding), *words)


def test_fit_takes_the_encoding(tmp_path, capsys):
    path = answers(tmp_path, "Иван", "cp1251")
    assert main(["fit", str(path), "--encoding", "cp1251", "--json"]) == 0
    assert list(json.loads(capsys.readouterr().out)["experts"]) == ["Иван"]


@pytest.mark.parametrize(("name", "sample"), [("model.mps", MPS), ("model.lp", LP)])
def test_the_encoding_holds_for_a_model_and_its_table(name, sample, tmp_path, capsys):
    model, table = tmp_path / name, tmp_path / "table.csv"
    model.write_text(sample.replace("x", "рожь"), "cp1251")
    table.write_text("row,column,distribution,p1,p2,alpha\ncap,рожь,L,1,11,1\n", "cp1251")
    words = ["solve", model, "--uncertainty", table, "--encoding", "cp1251", "--json"]
    assert main(list(map(str, words))) == 0
    assert json.loads(capsys.readouterr().out)["variables"] == pytest.approx({"рожь": 1})


def test_the_encoding_holds_for_a_python_model_and_its_data(tmp_path):
    model, data = tmp_path / "model.py", tmp_path / "data.dat"
    model.write_text(
        "import pyomo.environ as pyo\nm = pyo.AbstractModel('ферма')\n"
        "m.crops = pyo.Set()\nm.x = pyo.Var(m.crops)\n",
        "cp1251",
    )
    data.write_text("set crops := 'рожь';", "cp1251")
    m = pu.read_model(model, data, encoding="cp1251")
    assert (m.name, list(m.crops)) == ("ферма", ["рожь"])


def test_the_warning_shows_the_first_word_that_is_not_utf8(tmp_path):
    path = answers(tmp_path, "Иван", "utf-8")
    path.write_bytes(path.read_bytes() + "Zoé,1,0.5\n".encode("cp1252"))
    with pytest.warns(UserWarning, match="line 4: .*gives 'Zoé'"):
        pu.read_beliefs(path)
