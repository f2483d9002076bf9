"""Branching on integers beside the kinks, and the choice between our tree and HiGHS."""

import random
from collections import Counter
from dataclasses import replace

import pyomo.environ as pyo
import pytest

from benchmarks import hard_integers
from benchmarks.integers import SIZES, integer_model
from pyomo_uncertain import UncertainConstraint, UncertainParam, solve, sweep
from pyomo_uncertain.engine.concave import branch, strategy
from tests.properties import oracle
from tests.properties.compare import assert_agrees
from tests.properties.random_models import Row, Spec, build, random_spec


@pytest.fixture
def always_our_tree(monkeypatch):
    """Our tree takes the integers even where the root would not advise it."""
    monkeypatch.setattr(strategy, "_suits_our_tree", lambda root: root.lp.integer.any())


@pytest.fixture
def no_mip(monkeypatch):
    """Every bound must come from an LP."""
    monkeypatch.setattr(branch, "solve_mip", None)
    monkeypatch.setattr(strategy, "solve_compact", None)


def kinked_spec(seed):
    """Like a small member of the integer family. For odd seeds, only rows bound the variables."""
    rng, n = random.Random(seed), 5

    def affine(least, most, constant):
        return (*(rng.randint(least, most) for _ in range(n)), constant)

    def row(first):
        terms = tuple((j, affine(-3, 3, rng.randint(-5, 5))) for j in (first, first + 1))
        return Row(affine(-3, 9, -rng.uniform(10, 40)), terms, 0.3)

    rows, bounds = [row(0), row(2)], (-10, 10)
    if seed % 2:
        bounds = (None, None)
        scales = ([sign * (i == j) for j in range(n)] for i in range(n) for sign in (1, -1))
        rows += [Row((*unit, -9.5)) for unit in scales]
    lows = [rng.uniform(-2, 2) for _ in range(4)]
    distributions = tuple(("Linear", low, low + rng.uniform(2, 6)) for low in lows)
    integer, goal = (True, False, True, False, True), Row(affine(1, 10, 0))
    return Spec((bounds,) * n, integer, distributions, tuple(rows), goal, True, ("Expected",))


def outcome(spec, **arguments):
    result = solve(build(spec), time_limit=20, **arguments)
    return result.status, result.objective


@pytest.mark.parametrize("seed", range(16))
def test_general_and_unbounded_integers_agree_with_the_oracle(seed, always_our_tree, no_mip):
    spec = kinked_spec(seed)
    expected = oracle.solve(spec)
    for warm in (True, False):
        assert_agrees(outcome(spec, warm_start=warm), expected, f"warm {warm}")


def test_infeasible_and_unbounded_models_agree_with_the_oracle(always_our_tree):
    seen = Counter()
    for seed in range(700, 820):
        spec = random_spec(seed).at(0.2)
        spec = replace(spec, integer=tuple(j % 3 != 1 for j in range(len(spec.bounds))))
        expected = oracle.solve(spec)
        assert_agrees(outcome(spec, method=("auto", "branch")[seed % 2]), expected, f"seed {seed}")
        seen[expected[0]] += 1
    assert min(seen[kind] for kind in ("optimal", "infeasible", "unbounded")) >= 10


@pytest.mark.parametrize("seed", range(8))
def test_the_family_is_proved_in_our_tree_and_agrees_with_milp(seed, always_our_tree, request):
    m = integer_model((14, 6, 4), seed)
    expected = solve(m, method="milp").objective
    request.getfixturevalue("no_mip")
    result = solve(m)
    assert (result.status, result.method) == ("optimal", "branch")
    assert result.objective == pytest.approx(expected, rel=2e-6)
    assert all(x.value == round(x.value) for x in m.x.values() if x.is_integer())


@pytest.mark.parametrize("limit", [1, 2, 5, 20, 60])
def test_a_node_limit_leaves_a_plan_and_a_valid_bound(limit):
    m = integer_model((20, 10, 4), 8)
    result = solve(m, node_limit=limit)
    assert (result.status, result.nodes) == ("node_limit", limit)
    assert result.bound <= -492.702409 <= result.objective + 1e-6  # SCIP's optimum.


@pytest.mark.parametrize(
    ("name", "value"),
    [("_NODES_BEFORE_TIGHTENING", 0.2), ("_QUEUE_BYTES", 0), ("_DEPTH_FOR_EACH_INTEGER", -3)],
)
@pytest.mark.parametrize("seed", [1, 7])
def test_the_course_of_the_search_changes_no_answer(name, value, seed, monkeypatch):
    m = integer_model((20, 10, 4), seed)
    expected = solve(m).objective
    monkeypatch.setattr(branch, name, value)
    assert solve(m).objective == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize(("asked", "ran"), [("auto", "milp"), ("branch", "branch")])
def test_integers_that_prove_hard_go_to_highs(asked, ran, monkeypatch):
    m = integer_model((14, 6, 4), 0)
    expected = solve(m).objective
    monkeypatch.setattr(branch, "_DEPTH_FOR_EACH_INTEGER", -3)  # That leaves three levels.
    result = solve(m, method=asked)
    assert (result.status, result.method) == ("optimal", ran)
    assert result.objective == pytest.approx(expected, rel=2e-6)
    assert sum(node.parent is None for node in result._tree) <= 1


def test_the_tree_gives_up_where_nearly_all_branchings_are_on_integers(always_our_tree):
    result = solve(hard_integers.lot_sizing(1), node_limit=3000)
    assert (result.status, result.method) == ("optimal", "milp")


def test_integers_without_bounds_do_not_keep_the_tree_going_for_ever(always_our_tree):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-2, 3)), pyo.Var([0, 1], within=pyo.Integers)
    m.xi = UncertainParam(distribution="L(-1,1)")
    m.goal = pyo.Objective(expr=m.x)
    m.row = UncertainConstraint(expr=m.xi * m.x <= -0.3, alpha=0.2)
    m.odd = pyo.Constraint(expr=2 * m.y[0] - 2 * m.y[1] == 1)
    assert solve(m, node_limit=5000).status == "infeasible"


@pytest.mark.parametrize("size", SIZES)
def test_the_integer_family_goes_to_our_tree(size):
    assert solve(integer_model(size, 1), node_limit=1).method == "branch"


@pytest.mark.parametrize("name", hard_integers.MODELS)
def test_hard_integers_go_to_highs_at_once(name):
    assert solve(hard_integers.MODELS[name](1), node_limit=1).method == "milp"


def test_a_sweep_with_warm_starts_agrees_with_milp():
    m, levels = integer_model((10, 5, 4), 3), [0.1, 0.2, 0.25, 0.4, 0.6, 0.3]
    for each in sweep(m, levels):
        m.uncertain.alpha = each.alpha
        assert each.objective == pytest.approx(solve(m, method="milp").objective, rel=2e-6)


def test_duals_are_those_that_milp_gives():
    found = []
    for method in ("auto", "milp"):
        m = integer_model((10, 5, 4), 3)
        m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        assert solve(m, method=method).status == "optimal"
        found.append({row.name: price for row, price in m.dual.items()})
    assert found[0] == pytest.approx(found[1])


def test_the_record_of_the_tree_names_the_integers():
    labels = {node.label for node in solve(integer_model((20, 10, 4), 2))._tree}
    assert any(label.startswith("x") and "≤" in label for label in labels)
    assert any(label.startswith("g of") for label in labels)
