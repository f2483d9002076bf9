"""The paper's branches and its Table 1."""

from collections import Counter

import pytest

from examples import paper
from pyomo_uncertain import solve
from tests.helpers import solve_plain


def leaves_of(model):
    return [
        leaf.objective if leaf.status == "optimal" else leaf.status
        for leaf in solve(model, method="enumerate").leaves
    ]


def test_the_papers_branches():
    assert leaves_of(paper.example_3_1()) == pytest.approx([-3.25, -227 / 66])
    assert leaves_of(paper.example_3_2()) == pytest.approx([-4.5, -10 / 3, -6, "infeasible"])
    wanted = [0, -0.32, *["infeasible"] * 6, -2, -1.25, -6, -2.608696]
    assert leaves_of(paper.example_4_1()) == pytest.approx(wanted)


def test_the_table_is_the_papers_table_one():
    result = solve(paper.example_4_1(), method="enumerate")
    lines = [" ".join(line.split()) for line in result.table().splitlines()]
    assert result.nodes == 17
    assert lines[2] == "g11 <= 0, g12 <= 0 C11 g21 <= 0, g22 <= 0 (0, 0) 0"
    assert lines[11] == "C32 g21 <= 0, g22 >= 0 (0.75, 0.25) -1.25"
    assert "g12 = -2*x1 + x2 - 2" in lines
    assert result.leaves[9].signs == ((1, -1), (-1, 1))
    for leaf in result.leaves:
        assert solve_plain(leaf.model()) == (leaf.status, pytest.approx(leaf.objective))


def test_the_branches_of_example_4_2():
    leaves = leaves_of(paper.example_4_2())
    assert Counter(x for x in leaves if isinstance(x, str)) == {"unbounded": 3, "infeasible": 9}
    assert [x for x in leaves if isinstance(x, float)] == pytest.approx([-9, 1, 1, -45.206897])
