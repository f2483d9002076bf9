import csv

import pyomo.environ as pyo
import pytest

import pyomo_uncertain as pu
from examples.paper import example_4_1
from pyomo_uncertain._atomic_write import replacing

NAME = "=1+1<b>$x^$"


def awkward():
    m = pyo.ConcreteModel()
    x, xi = pyo.Var(bounds=(-9, 9)), pu.UncertainParam(distribution="L(1,3)")
    m.add_component(f"@x{NAME}", x)
    m.add_component(f"-xi{NAME}", xi)
    m.add_component(NAME, pu.UncertainConstraint(expr=xi * x <= 10, alpha=0.9))
    m.goal = pyo.Objective(expr=-x)
    return m, x


def test_names_stay_text_in_html_and_in_csv(tmp_path):
    m, x = awkward()
    shown = [pu.solve(m), pu.report(m), pu.sweep(m, [0.5])]
    x.setlb(5)
    for each in [*shown, pu.explain(m)]:
        assert "<table>" in each._repr_html_() and "<b>" not in each._repr_html_()
        each.to_csv(tmp_path / "table.csv")
        cells = [
            cell
            for row in csv.reader((tmp_path / "table.csv").read_text().splitlines())
            for cell in row
        ]
        named = [cell for cell in cells if NAME in cell]
        assert named and all(cell[0] == "'" for cell in named)
    assert "&lt;b&gt;" in shown[1]._repr_html_()


def test_a_negative_number_stays_a_number(tmp_path):
    pu.solve(example_4_1()).to_csv(tmp_path / "result.csv")
    assert ",-6.0," in (tmp_path / "result.csv").read_text()


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "kept.csv"
    path.write_text("old")
    with pytest.raises(ZeroDivisionError), replacing(path) as draft:
        draft.write_text("half")
        _ = 1 / 0
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]
