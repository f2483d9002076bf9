"""Nested Disjuncts mean what they do for gdp.bigm and gdp.hull, by every route.

A row must hold only if its Disjunct and all those around it are chosen. Inside one that is not
chosen, the indicators are free.
"""

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from pytest import approx

from pyomo_uncertain import UncertainConstraint, explain, report, solve, sweep, write_crisp
from tests.field_models import model_of
from tests.helpers import SCIP, needs_scip, refusal, solve_plain

SEEDS = range(24)


def three_levels(seed, *, by_hand=False, bounds=(0, 10)):
    """A random tree of Disjuncts, whose indicators stand in the objective and in a row.

    `by_hand`, ξ = L(1, 3) is replaced by 2.8, which is its value at the level 0.9.
    """
    rng, m = np.random.default_rng(seed), model_of({"x": bounds, "y": bounds}, xi="L(1,3)")
    disjuncts = []

    def branch(block, depth):
        block.option = Disjunct(range(2))
        is_exclusive = seed % 2 == 0 or rng.random() < 0.5
        block.choice = Disjunction(expr=list(block.option.values()), xor=is_exclusive)
        for disjunct in block.option.values():
            disjuncts.append(disjunct)
            row = (2.8 if by_hand else m.xi) * m.x + m.y <= int(rng.integers(4, 30))
            kind = pyo.Constraint if by_hand else UncertainConstraint
            disjunct.row = kind(expr=row, **({} if by_hand else {"alpha": 0.9}))
            disjunct.least = pyo.Constraint(expr=m.y >= int(rng.integers(0, 7)))
            if depth < 3 and (depth == 1 or rng.random() < 0.5):
                branch(disjunct, depth + 1)

    branch(m, 1)
    z = [disjunct.binary_indicator_var for disjunct in disjuncts]
    m.link = pyo.Constraint(expr=sum(z[k] for k in rng.choice(len(z), 3, replace=False)) == 2)
    m.goal = pyo.Objective(
        expr=3 * m.x - m.y + sum(int(rng.choice([-3, -1, 2, 4])) * each for each in z),
        sense=pyo.maximize,
    )
    on, off, gone = (disjuncts[k] for k in rng.choice(len(z), 3, replace=False))
    if seed % 3 == 0:
        on.indicator_var.fix(True)
    if seed % 4 == 1:
        off.indicator_var.fix(False)
    if seed % 5 == 2:
        gone.deactivate()
    return m


def by_pyomo(m, way="gdp.bigm"):
    pyo.TransformationFactory(way).apply_to(m)
    status, objective = solve_plain(m)
    return status, approx(objective, abs=1e-5)


def outcome(result):
    return result.status, result.objective


@pytest.mark.parametrize("seed", SEEDS)
def test_every_linear_route_agrees_with_pyomo(seed, tmp_path):
    right = by_pyomo(three_levels(seed, by_hand=True))
    for options in ({}, {"method": "branch"}, {"method": "milp"}, {"solver": "appsi_highs"}):
        assert outcome(solve(three_levels(seed), **options)) == right
    assert outcome(sweep(three_levels(seed), [0.9])[0]) == right
    for way in ("gdp.bigm", "gdp.hull")[: 2 - seed % 2]:  # The hull takes only exclusive choices.
        crisp = pyo.TransformationFactory("uncertain.crisp").create_using(three_levels(seed))
        pyo.TransformationFactory(way).apply_to(crisp)
        assert solve_plain(crisp) == right
    write_crisp(three_levels(seed), tmp_path / "crisp.lp")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "crisp.lp"))
    highs.run()
    status = highs.modelStatusToString(highs.getModelStatus()).lower()
    assert (status, highs.getObjectiveValue() if status == "optimal" else None) == right


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_without_any_big_m(seed):
    right = by_pyomo(three_levels(seed, by_hand=True, bounds=(0, 100)))
    assert outcome(solve(three_levels(seed, bounds=(0, None)))) == right


@needs_scip
@pytest.mark.parametrize("seed", SEEDS[:12])
def test_a_nonlinear_model_agrees_with_pyomo(seed):
    m = three_levels(seed)
    m.slack_row = pyo.Constraint(expr=m.x * m.y <= 200)
    assert outcome(solve(m, solver=SCIP)) == by_pyomo(three_levels(seed, by_hand=True))


def two_levels(children_at_the_top=False):
    """Maximise x: it is at most 7 in b, and in a at most 1 or 2, by the inner choice of c or d."""
    m = model_of({"x": (0, 10)}, xi="L(1,3)")
    m.a, m.b = Disjunct(), Disjunct()
    home = m if children_at_the_top else m.a
    home.c, home.d = Disjunct(), Disjunct()
    home.c.row = UncertainConstraint(expr=m.xi * m.x <= 2.8, alpha=0.9)
    home.d.row = pyo.Constraint(expr=m.x <= 2)
    m.b.row = pyo.Constraint(expr=m.x <= 7)
    m.a.choice, m.choice = Disjunction(expr=[home.c, home.d]), Disjunction(expr=[m.a, m.b])
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    return m


def test_a_child_can_be_on_while_its_parent_is_off():
    m = two_levels()
    m.both = pyo.Constraint(expr=m.a.c.binary_indicator_var + m.a.d.binary_indicator_var == 2)
    assert explain(m).status == "feasible"
    assert solve(m).objective == approx(7)
    assert "not feasible" not in str(report(m))
    m.b.deactivate()
    assert {row.name for row in explain(m).conflict} == {"both", "a.choice", "choice"}


def test_the_disjunction_decides_what_is_nested_and_not_the_declaration():
    m = two_levels(children_at_the_top=True)
    m.c.indicator_var.fix(True)
    assert solve(m).objective == approx(7)
    m.a.choice.deactivate()
    m.inner = Disjunction(expr=[m.c, m.d])
    assert solve(m).objective == approx(1)


def test_nesting_that_pyomo_gives_no_meaning_is_refused():
    m = two_levels()
    m.again = Disjunction(expr=[m.a.c, m.a.d])
    refusal(lambda: solve(m), "a.c", "another Disjunction", "Disjuncts of its own")
    m.again.deactivate()
    m.choice.deactivate()
    m.a.loop = Disjunction(expr=[m.a, m.b])
    refusal(lambda: solve(m), "a is nested in itself")


def test_the_report_marks_a_row_that_is_not_chosen(tmp_path):
    m = two_levels()
    m.a.c.indicator_var.fix(True)
    m.always = UncertainConstraint(expr=m.xi * m.x <= 28, alpha=0.9)
    solve(m)
    found = report(m)
    assert [(row.name, row.chosen) for row in found] == [("always", True), ("a.c.row", False)]
    assert found[m.a.c.row].slack == approx(2.8 - 2.8 * 7)
    assert str(found).splitlines()[-1].split() == ["a.c.row", "0.9", "-", "-", "-", "not", "chosen"]
    assert found._repr_html_().count("not chosen") == 1
    assert found.to_frame()["chosen"].tolist() == [True, False]
    found.to_csv(tmp_path / "report.csv")
    header, _, last = (tmp_path / "report.csv").read_text().splitlines()
    assert header == "row,alpha,belief,slack,dual,parameter,value,chosen"
    assert last.endswith(",False")
    m.b.deactivate()
    m.a.c.indicator_var.unfix()
    m.a.d.deactivate()
    solve(m)
    assert report(m)[m.a.c.row].chosen and "not chosen" not in str(report(m))


@needs_scip
@pytest.mark.parametrize(("least", "lower"), [(0, None), (8, None), (8, -5), (0, 0.5)])
def test_a_row_that_the_bounds_imply_cuts_off_no_plan_of_a_nonlinear_model(least, lower):
    m = model_of({"x": (0, 10)}, xi="L(1,3)")
    m.small, m.free = Disjunct(), Disjunct()
    m.small.row, m.small.inner = pyo.Constraint(expr=m.x <= 1), Disjunct([1, 2])
    m.small.inner[1].row = UncertainConstraint(expr=m.xi * m.x <= 42, alpha=0.9)
    m.small.inner[2].row = pyo.Constraint(expr=(lower, m.x, 15))
    m.small.choice = Disjunction(expr=list(m.small.inner.values()))
    m.choice = Disjunction(expr=[m.small, m.free])
    inner = sum(each.binary_indicator_var for each in m.small.inner.values())
    m.tie = pyo.Constraint(expr=inner == m.small.binary_indicator_var)
    m.curved, m.goal = pyo.Constraint(expr=m.x**2 >= least**2), pyo.Objective(expr=-m.x)
    result = solve(m, solver=SCIP)
    assert (result.status, result.objective) == ("optimal", approx(-10))
