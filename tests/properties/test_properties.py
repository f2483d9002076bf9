"""Seeded properties of random models."""

import math
import random
from collections import Counter
from dataclasses import replace

import pytest

from pyomo_uncertain import solve
from tests.properties import oracle
from tests.properties.compare import assert_agrees, compare
from tests.properties.random_models import BOUNDED_FAMILIES, build, random_spec

EXACT = ("auto", "branch", "enumerate")


def outcome(model, method="auto"):
    result = solve(model, method=method, time_limit=20)
    return result.status, result.objective


def cost_of(spec, status, objective):
    cost = {"infeasible": math.inf, "unbounded": -math.inf}.get(status)
    return cost or (-objective if spec.maximize else objective)


def test_all_methods_and_transformations_agree_with_the_oracle():
    seen = sum(map(compare, range(150)), Counter())
    assert min(seen[kind] for kind in ("optimal", "infeasible", "unbounded")) >= 10
    assert min(seen["gdp.bigm"], seen["gdp.hull"]) >= 10


@pytest.mark.parametrize("seed", [16120, 18902])
def test_a_model_whose_variables_all_cancel(seed):
    assert compare(seed)["optimal"]


@pytest.mark.parametrize("seed", range(200, 240))
def test_the_optimum_only_worsens_as_alpha_rises(seed):
    spec, costs = random_spec(seed), []
    for alpha in (0.02, 0.2, 0.4, 0.5, 0.6, 0.8, 0.98):
        costs.append(cost_of(spec, *outcome(build(spec.at(alpha)))))
    assert costs == pytest.approx(sorted(costs), rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("seed", range(300, 360))
def test_the_optimum_does_not_depend_on_how_the_model_is_written(seed):
    spec, rng = random_spec(seed), random.Random(seed)
    expected = oracle.solve(spec)
    ways = [{"spelling": spelling} for spelling in range(4)] + [{"reverse": True}, {"mirror": True}]
    ways += [{"scales": [scale] * len(spec.rows)} for scale in (1e-6, 1e6)]
    ways.append({"scales": [10.0 ** rng.randint(-6, 6) for _ in spec.rows]})
    for way in ways:
        assert_agrees(outcome(build(spec, **way), EXACT[seed % 3]), expected, str(way))


@pytest.mark.parametrize("seed", range(400, 460))
def test_alpha_at_and_next_to_one_half_and_one(seed):
    spec = random_spec(seed)
    spec = replace(spec, bounds=((-6, 7),) * len(spec.bounds))
    levels = [0.5, 0.5 - 1e-12, 0.5 + 1e-12, 0.5 - 1e-4, 0.5 + 1e-4, 1 - 1e-6]
    if all(name in BOUNDED_FAMILIES for name, *_ in spec.distributions):
        levels += [1.0, 1 - 1e-12]
    for alpha in levels:
        found = outcome(build(spec.at(alpha)), EXACT[seed % 3])
        assert_agrees(found, oracle.solve(spec.at(alpha)), f"alpha {alpha!r}")

    # A step of 1e-7 moves a row by about a solver's tolerance, where either side is a right answer.
    least, most = (cost_of(spec, *oracle.solve(spec.at(0.5 + step))) for step in (-1e-4, 1e-4))
    for alpha in (0.5 - 1e-7, 0.5 + 1e-7):
        cost = cost_of(spec, *outcome(build(spec.at(alpha)), EXACT[seed % 3]))
        assert least - 1e-5 <= cost <= most + 1e-5


@pytest.mark.parametrize("seed", range(500, 540))
def test_degenerate_models(seed):
    """Every row comes twice, and every row and every kink passes through the origin."""
    spec = random_spec(seed)

    def through_origin(row):
        terms = tuple((j, (*g[:-1], 0)) for j, g in row.terms)
        return replace(row, b=(*row.b[:-1], 0), terms=terms)

    spec = replace(spec, rows=tuple(map(through_origin, spec.rows)))
    expected = oracle.solve(spec)
    for method in ("auto", "branch"):
        assert_agrees(outcome(build(replace(spec, rows=spec.rows * 2)), method), expected, method)


def test_a_split_that_rows_pin_to_zero_gets_no_tiny_big_m():
    assert compare(30105)["optimal"]


def test_an_unbounded_milp_that_scip_calls_optimal_is_unbounded():
    assert compare(10872)["unbounded"]
