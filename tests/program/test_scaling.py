"""The optimum does not depend on the units of the variables."""

from dataclasses import replace

import pyomo.environ as pyo
import pytest

from pyomo_uncertain import solve
from tests.helpers import METHODS, one_row
from tests.properties import oracle
from tests.properties.compare import assert_agrees
from tests.properties.random_models import build, random_spec


def in_units(spec, unit):
    """The same model, with every continuous variable counted in another unit."""
    factors = [1 if whole else unit for whole in spec.integer]

    def scaled(a):
        return (*(x * factor for x, factor in zip(a, factors, strict=False)), a[-1])

    def row(old):
        return replace(old, b=scaled(old.b), terms=tuple((j, scaled(g)) for j, g in old.terms))

    bounds = [
        tuple(None if end is None else end / factor for end in pair)
        for pair, factor in zip(spec.bounds, factors, strict=True)
    ]
    return replace(spec, bounds=bounds, rows=tuple(map(row, spec.rows)), goal=row(spec.goal))


@pytest.mark.parametrize("seed", range(600, 690))
def test_random_models_in_very_small_and_very_large_units(seed):
    spec = random_spec(seed)
    expected = oracle.solve(spec)
    for unit in (1e-7, 1e6):
        for method in ("auto", "enumerate"):
            result = solve(build(in_units(spec, unit)), method=method, time_limit=20)
            assert_agrees((result.status, result.objective), expected, f"{unit}, {method}")


@pytest.mark.parametrize("method", METHODS)
def test_values_and_reduced_costs_come_back_in_the_users_units(method):
    m = one_row(0.75, (-1e8, 2e7))
    m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.row.set_value(m.xi * 1e-7 * m.x <= 10)
    m.goal.expr = 3e-7 * m.x
    assert solve(m, method=method).objective == pytest.approx(6)
    assert (m.x.value, m.rc[m.x]) == pytest.approx((2e7, 3e-7))


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_a_variable_that_is_held_at_zero_may_have_any_coefficients(domain):
    m = one_row(side=14)
    m.shut = pyo.Var(bounds=(0, 0), within=domain)
    m.row.set_value(m.xi * m.x + 1e17 * m.shut <= 14)
    m.goal.expr = m.x + 1e18 * m.shut
    assert solve(m).objective == pytest.approx(5)
