"""The search over the signs of concave splits."""

import pyomo.environ as pyo
import pytest

from benchmarks.concave import family_model
from pyomo_uncertain import UncertainConstraint, UncertainParam, solve
from pyomo_uncertain.engine.concave import branch
from tests.helpers import METHODS, one_row, refusal


@pytest.mark.parametrize("seed", range(3))
def test_the_methods_agree_on_the_concave_family_warm_and_cold(seed):
    m = family_model((8, 3, 2), seed)
    optima = [solve(m, method=how, warm_start=warm).objective for how in METHODS for warm in (1, 0)]
    assert optima == pytest.approx([optima[-1]] * 8)


@pytest.mark.parametrize("method", ["branch", "enumerate"])
def test_warm_starts_save_iterations(method):
    m = family_model((20, 3, 2), 0)
    warm, cold = (solve(m, method=method, warm_start=start) for start in (True, False))
    assert warm.iterations < cold.iterations


def test_a_full_queue_changes_no_answer(monkeypatch):
    m = family_model((20, 10, 4), 1)
    roomy = solve(m)
    monkeypatch.setattr(branch, "_QUEUE_BYTES", 0)
    assert roomy.nodes > 10 and solve(m).objective == pytest.approx(roomy.objective)


def test_free_variables_are_bounded_together_where_they_cannot_be_alone():
    m = pyo.ConcreteModel()
    m.x, m.xi = pyo.Var([0, 1]), UncertainParam([0, 1], distribution="L(-0.1,0.1)")
    m.goal = pyo.Objective(expr=m.x[0] + 2 * m.x[1], sense=pyo.maximize)
    m.rows = UncertainConstraint(
        [0, 1],
        [1, -1],
        rule=lambda m, i, s: s * m.x[i] + m.xi[0] * m.x[0] + m.xi[1] * m.x[1] <= 9,
        alpha=0.25,
    )
    # At the optimum each x is 9 + 0.05·(x0 + x1).
    assert solve(m, method="milp").objective == pytest.approx(30)


def test_milp_refuses_to_guess_and_branch_needs_no_bounds():
    m = one_row(0.2, (None, None), "L(-1,1)")
    m.row.set_value(m.xi * m.x <= -3)  # That is |x| >= 5.
    m.y = pyo.Var(within=pyo.Integers)
    m.goal.expr = m.y
    m.cap = pyo.Constraint(expr=2 * m.y <= 2.4)
    m.top = pyo.Constraint(expr=m.x + m.y <= 1)  # The first guess, x >= 5, is a poor one.
    m.second = UncertainConstraint(expr=m.xi * (m.x + 9) + m.y <= 0, alpha=0.2)
    assert solve(m, method="branch").objective == solve(m).objective == 1
    refusal(lambda: solve(m, method="milp"), "big-M", "branch")
