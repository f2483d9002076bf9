"""Uncertain rows inside Disjuncts."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from pytest import approx

from pyomo_uncertain import (
    Linear,
    UncertainConstraint,
    UncertainParam,
    expected,
    explain,
    max_belief,
    maximum,
    report,
    solve,
    sweep,
    variance,
)
from tests.field_models import model_of
from tests.helpers import SCIP, needs_scip, refusal, solve_plain

CRISP = pyo.TransformationFactory("uncertain.crisp")


def either(upper=20, alpha=0.9):
    """Maximise x with ξ·x <= 14, or else x <= 3."""
    m = model_of({"x": (0, upper)}, xi="L(1,3)")
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    m.a, m.b = Disjunct(), Disjunct()
    m.a.row = UncertainConstraint(expr=m.xi * m.x <= 14, alpha=alpha)
    m.b.row = pyo.Constraint(expr=m.x <= 3)
    m.choice = Disjunction(expr=[m.a, m.b])
    return m


@pytest.mark.parametrize("upper", [20, 1e9, None])
@pytest.mark.parametrize("method", ["auto", "branch", "milp"])
def test_a_disjunctive_model_is_solved_as_it_stands(upper, method):
    m = either(upper)
    result = solve(m, method=method)
    assert (result.status, result.objective) == ("optimal", approx(5))
    assert (m.a.indicator_var.value, m.b.indicator_var.value) == (True, False)
    assert m.choice.active and m.a.row.active and len(result.values) == 3


def test_a_big_m_can_come_from_a_row_and_is_never_guessed():
    m = either(None)
    m.y = pyo.Var()
    m.b.row.set_value(m.x <= 3 + m.y)
    m.goal.expr = m.x - 2 * abs(m.y)
    assert solve(m).objective == approx(5)
    refusal(lambda: solve(m, method="milp"), ".row", "big-M")
    m.top = pyo.Constraint(expr=(-50, 2 * m.y, 50))
    assert solve(m, method="milp").objective == approx(5)


def test_fixed_and_deactivated_disjuncts():
    m = either()
    m.b.indicator_var.fix(True)
    assert solve(m).objective == approx(3)
    m.b.indicator_var.unfix()
    m.a.deactivate()
    assert solve(m).objective == approx(3)
    m.choice.deactivate()
    refusal(lambda: solve(m), "b", "no active Disjunction")


def test_analysis_knows_which_rows_count():
    m = either()
    assert [each.objective for each in sweep(m, [0.5, 0.9])] == approx([7, 5])
    m.a.row.set_value(m.xi * m.x <= 2)
    solve(m)
    assert "not feasible" not in str(report(m))
    m.order = pyo.Constraint(expr=m.x >= 4)
    assert {row.name for row in explain(m).conflict} == {"order", "choice", "a.row", "b.row"}
    m.a.row.set_value(m.xi * m.x <= 8)
    assert max_belief(m).alpha == approx(0.5, abs=1e-6)
    refusal(lambda: solve(m, method="enumerate"), "a.row", "Disjunct", "auto")


def test_a_mean_in_a_disjunct():
    m = either()
    m.a.row.deactivate()
    m.a.mean = pyo.Constraint(expr=expected(maximum(m.x - 5 * m.xi, 0)) <= 0.8)
    assert solve(m).objective == approx(9)


def random_model(seed):
    """Two Disjunctions, one of them inside a Disjunct of the other, with kinks and maxima."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(-5, 5))
    m.xi = UncertainParam(range(8), distribution=lambda m, k: Linear(k % 3, 3 + k % 2))

    def affine():
        return sum(int(a) * x for a, x in zip(rng.integers(-3, 4, 3), m.x.values(), strict=True))

    def filled(block, k):
        body = m.xi[2 * k] * affine() + m.xi[2 * k + 1] * (affine() + 1)
        body = maximum(body, affine()) if rng.random() < 0.4 else body
        block.row = UncertainConstraint(
            expr=body + affine() <= rng.integers(-6, 4), alpha=rng.choice([0.2, 0.8])
        )
        block.plain = pyo.Constraint(expr=m.x[k % 3] - m.x[(k + 1) % 3] == int(rng.integers(-3, 4)))

    m.outer = Disjunct(range(2), rule=filled)
    m.outer[1].inner = Disjunct([2, 3], rule=filled)
    m.outer[1].choice = Disjunction(expr=list(m.outer[1].inner.values()))
    m.choice = Disjunction(expr=list(m.outer.values()))
    m.goal = pyo.Objective(expr=affine() + 0.1 * m.x[0])
    return m


def by_enumeration(seed):
    """The best of the three choices, each solved as a model without Disjuncts."""
    found = []
    for choice in range(3):
        m = random_model(seed)
        chosen = [m.outer[0]] if choice == 0 else [m.outer[1], m.outer[1].inner[choice + 1]]
        flat = pyo.ConcreteModel()
        flat.goal = pyo.Objective(expr=m.goal.expr)
        flat.rows = UncertainConstraint(
            range(len(chosen)),
            rule=[each.row.expr for each in chosen],
            alpha={k: each.row.alpha for k, each in enumerate(chosen)},
        )
        flat.plain = pyo.Constraint(range(len(chosen)), rule=[each.plain.expr for each in chosen])
        found.append(solve(flat).objective)
    return min((each for each in found if each is not None), default=None)


@pytest.mark.parametrize(
    ("seed", "way"), list(zip(range(16), itertools.cycle(["gdp.bigm", "gdp.hull"]), strict=False))
)
def test_nested_disjunctions_agree_with_enumeration(seed, way):
    best = by_enumeration(seed)
    assert solve(random_model(seed)).objective == approx(best, abs=1e-6)
    m = CRISP.create_using(random_model(seed))
    [row] = CRISP.get_transformed_constraints(m.outer[1].inner[2].row)
    assert row.parent_block() is m.outer[1].inner[2]
    pyo.TransformationFactory(way).apply_to(m)
    assert solve_plain(m)[1] == approx(best, abs=1e-6)


def test_gdpopt_takes_the_crisp_model():
    m = CRISP.create_using(either(alpha=0.25))
    pyo.SolverFactory("gdpopt.enumerate").solve(m, mip_solver="highs", nlp_solver="highs")
    assert m.x.value == approx(14 / 1.5)


@needs_scip
def test_disjuncts_through_scip():
    m = either(None)
    assert solve(m, solver=SCIP).objective == approx(5)
    m.a.row.set_value(m.xi * m.x**2 <= 70)
    refusal(lambda: solve(m, solver=SCIP), "big-M", "Bound the variables")
    m.x.setub(20)
    result = solve(m, solver=SCIP)
    assert (result.status, result.objective, m.a.indicator_var.value) == (
        "optimal",
        approx(5),
        True,
    )


@needs_scip
def test_a_variance_in_a_disjunct_of_a_nonlinear_model():
    m = model_of({"x": (0, 10), "y": (0, 10)}, a="L(1,3)", b="L(2,4)")
    m.calm, m.small = Disjunct(), Disjunct()
    m.calm.row = pyo.Constraint(expr=variance(m.a * m.x + m.b * m.y) <= 3)
    m.small.row = pyo.Constraint(expr=m.x + m.y <= 1)
    m.choice, m.curved = Disjunction(expr=[m.calm, m.small]), pyo.Constraint(expr=m.x * m.y <= 50)
    m.goal = pyo.Objective(expr=m.x + m.y, sense=pyo.maximize)
    result = solve(m, solver=SCIP)
    assert (result.status, result.objective) == ("optimal", approx(3, rel=1e-5))
