import pyomo.environ as pyo
import pytest

import pyomo_uncertain as pu
from tests.helpers import one_row, refusal

LOW, HIGH = pu.Linear(1, 3), pu.Linear(2, 6)


@pytest.fixture
def m():
    m = pyo.AbstractModel()
    m.I = pyo.Set()
    m.xi, m.one = pu.UncertainParam(m.I), pu.UncertainParam()
    m.cost = pyo.Param(m.I)
    return m


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("b.csv", 'I,xi,cost\na,"L(1,3)",4\nb,"L(2,6)",5\n'),
        ("b.tab", "I xi cost\na L(1,3) 4\nb L(2,6) 5\n"),
    ],
)
@pytest.mark.parametrize("by_name", [False, True])
def test_a_table_is_loaded_into_the_component(m, tmp_path, name, text, by_name):
    (tmp_path / name).write_text(text)
    data = pyo.DataPortal(model=m)
    data.load(filename=str(tmp_path / name), index=m.I, param=("xi" if by_name else m.xi, m.cost))
    instance = m.create_instance(data)
    assert (instance.xi.distribution, instance.cost["b"]) == ({"a": LOW, "b": HIGH}, 5)


def test_one_cell_is_loaded_into_a_scalar(m, tmp_path):
    (tmp_path / "b.csv").write_text('"L(1,3)"\n')
    data = pyo.DataPortal()
    data.load(filename=str(tmp_path / "b.csv"), param=m.one)
    assert m.create_instance(data).one.distribution == LOW


def test_what_it_inherits_from_param_gives_it_no_value():
    m = one_row()
    m.many = pu.UncertainParam([1, 2], default=LOW)
    assert list(m.component_objects(pyo.Param)) == []
    assert (m.many.default(), list(m.many.sparse_keys())) == (LOW, [1, 2])
    m.many.store_values({2: HIGH}, check=False)
    m.xi.store_values(2, check=False)
    assert (m.many.distribution, m.xi.distribution) == ({1: LOW, 2: HIGH}, pu.Linear(2, 2))
    for component in (m.xi, m.many):
        refusal(component.extract_values, "no single value")
        refusal(component.extract_values_sparse, "no single value")
