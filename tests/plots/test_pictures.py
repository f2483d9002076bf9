"""Each picture shows what its data say."""

import pytest

import pyomo_uncertain as pu
from examples.paper import example_4_1
from tests.helpers import one_row, refusal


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


def test_the_sweeps_picture_shades_just_what_is_known_to_be_infeasible(tmp_path):
    ax = pu.sweep(one_row(bounds=(4, None)), [0.5, 0.7, 0.9]).plot(tmp_path / "sweep.png")
    [shade] = ax.patches
    ends = ax.transData.inverted().transform(shade.get_window_extent().get_points())[:, 0]
    assert ends == pytest.approx([0.9, 1])
    assert (ax.get_ylabel(), ax.get_xlim()[1]) == ("goal", 1)


def test_each_expert_gets_a_colour_and_a_name(tmp_path):
    answers = {"one": ([1, 2], [0.1, 0.5]), "other": ([2, 3], [0.4, 0.9])}
    _, *dots = pu.plot_distribution("L(1,3)", answers, path=tmp_path / "experts.png").lines
    assert [each.get_label() for each in dots] == ["one", "other"]
    assert dots[0].get_color() != dots[1].get_color()


def test_a_parameter_and_an_expression_are_drawn_under_their_names(tmp_path):
    m, path = one_row(), tmp_path / "one.png"
    assert pu.plot_distribution(m.xi, path=path).lines[0].get_label() == "Linear(1, 3)"
    square = pu.distribution_of(m.xi * m.xi)
    assert "xi" in pu.plot_distribution(square, path=path).lines[0].get_label()
    refusal(lambda: pu.plot_distribution(m.xi, str(path)), "path=")


def test_a_sweep_without_any_plan_has_no_scale(tmp_path):
    ax = pu.sweep(one_row(side=-1), [0.5, 0.9]).plot(tmp_path / "sweep.png")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["infeasible"]
    assert not len(ax.get_yticks())
