import pytest

import pyomo_uncertain as pu
from tests.helpers import refusal


@pytest.fixture
def crops(tmp_path):
    def crops(data):
        (tmp_path / "model.py").write_text(
            "import pyomo.environ as pyo\nm = pyo.AbstractModel()\n"
            "m.crops = pyo.Set()\nm.x = pyo.Var(m.crops)\n"
        )
        (tmp_path / "data.dat").write_text(data, "utf-8")
        return list(pu.read_model(tmp_path / "model.py", tmp_path / "data.dat").crops)

    return crops


def test_a_no_break_space_parts_words_but_stays_in_a_quoted_name(crops):
    data = "# Zoé's\n/* récolte\n*/ set\xa0crops := rye\xa0'blé\xa0dur' \"maïs\";"
    assert crops(data) == ["rye", "blé\xa0dur", "maïs"]


@pytest.mark.parametrize("word", ["blé", "рожь", "−"])
def test_a_word_that_pyomo_cannot_read_is_told_with_its_line(crops, word):
    refusal(
        lambda: crops(f"set crops :=\nrye {word};"), "data.dat, line 2", repr(word), "quotation"
    )
