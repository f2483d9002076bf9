import csv

import pyomo.environ as pyo
import pytest

import pyomo_uncertain as pu
from examples.paper import example_4_1
from pyomo_uncertain._output import replacing
from tests.helpers import one_row, refusal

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


def test_the_sweeps_picture_marks_the_infeasible_range(tmp_path):
    ax = pu.sweep(one_row(bounds=(4, None)), [0.5, 0.7, 0.8, 0.9]).plot(tmp_path / "sweep.png")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["optimal", "infeasible"]
    assert list(ax.lines[0].get_ydata()[:2]) == pytest.approx([5, 10 / 2.4])
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")


def test_the_distributions_picture_has_the_curve_and_the_points(tmp_path):
    curve, points = pu.plot_distribution("L(1,3)", [2], [0.4], path=tmp_path / "line.svg").lines
    assert (curve.get_ydata().min(), curve.get_ydata().max()) == (0, 1)
    assert points.get_xydata().tolist() == [[2, 0.4]]
    refusal(lambda: pu.plot_distribution("L(1,3)", path=tmp_path / "line.doc"), ".png")


def test_the_trees_picture_has_each_nodes_status_and_value(tmp_path):
    ax = pu.plot_tree(pu.solve(example_4_1(), method="enumerate"), path=tmp_path / "tree.png")
    texts = [text.get_text() for text in ax.texts]
    assert len(texts) == 17 and {"C33\noptimal -6", "C4\ninfeasible"} <= set(texts)
