import pickle

import pyomo.environ as pyo
import pytest

import pyomo_uncertain as pu
from tests.helpers import printed, refusal

LOW, HIGH = pu.Linear(1, 3), pu.Linear(2, 6)


def declared(*index, **keywords):
    m = pyo.ConcreteModel()
    m.xi = pu.UncertainParam(*index, **keywords)
    return m


@pytest.mark.parametrize("keyword", ["initialize", "rule", "default"])
@pytest.mark.parametrize("given", [LOW, "L(1,3)", {1: LOW, 2: "L(1,3)"}, lambda m, i: LOW])
def test_each_keyword_gives_the_distributions(keyword, given):
    m = declared([1, 2], **{keyword: given})
    assert m.xi.distribution == {1: LOW, 2: LOW}


def test_the_default_fills_what_is_left():
    assert declared(default=LOW).xi.distribution == LOW
    m = declared([1, 2], initialize={2: HIGH}, default=LOW)
    assert m.xi.distribution == {1: LOW, 2: HIGH}
    m = declared(pyo.Any, initialize={2: HIGH}, default=lambda m, i: pu.Linear(1, i))
    assert (m.xi[3].distribution, m.xi[2].distribution) == (LOW, HIGH)


def test_a_default_can_be_set_later():
    m = declared([1, 2], initialize={2: HIGH})
    m.xi.set_default(LOW)
    assert m.xi.distribution == {1: LOW, 2: HIGH}


def test_data_go_before_the_default():
    m = pyo.AbstractModel()
    m.xi = pu.UncertainParam([1, 2], default=LOW)
    instance = m.create_instance({None: {"xi": {2: "L(2,6)"}}})
    assert instance.xi.distribution == {1: LOW, 2: HIGH}


def test_units_are_kept_and_shown():
    m = declared([1], distribution=LOW, units=pyo.units.kg)
    for copy in (m, m.clone(), pickle.loads(pickle.dumps(m))):
        assert str(copy.xi.get_units()) == str(copy.xi[1].get_units()) == "kg"
    assert "Units=kg" in printed(m)
    assert declared(distribution=LOW).xi.get_units() is None


def test_keywords_that_ask_for_what_is_so_anyway_pass():
    m = declared(initialize=LOW, mutable=True, within=pyo.Reals, initialize_as_dense=True, doc="d")
    assert (m.xi.distribution, m.xi.doc) == (LOW, "d")


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"mutable": False}, "always be reassigned"),
        ({"within": pyo.NonNegativeReals}, "within="),
        ({"domain": pyo.Integers}, "domain="),
        ({"validate": lambda m, value: True}, "validate="),
        ({"initialize": HIGH}, "Give one"),
        ({"units": "kg"}, "pyo.units.kg"),
        ({"unit": None}, "no keyword unit"),
    ],
)
def test_the_others_are_refused(keywords, words):
    refusal(lambda: declared(distribution=LOW, **keywords), "UncertainParam", words)


def test_a_bad_default_is_refused_by_name():
    refusal(lambda: declared([1], default="L(3,1)"), "xi[1]")
