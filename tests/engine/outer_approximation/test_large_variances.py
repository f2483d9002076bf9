"""A variance is a square, so an ordinary limit on a deviation makes a very large side."""

import math

import pyomo.environ as pyo
import pytest
from pytest import approx

from pyomo_uncertain import expected, solve, variance
from tests.field_models import model_of


def fund(side, upper=1e12):
    """The greatest mean of r·x, with r = N(0.08, 0.2), is 0.4 times the limit on its deviation."""
    m = model_of({"x": (0, upper)}, r="N(0.08,0.2)")
    m.goal = pyo.Objective(expr=expected(m.r * m.x), sense=pyo.maximize)
    m.risk = pyo.Constraint(expr=variance(m.r * m.x) <= side)
    return m


def two_funds(side):
    """By Cauchy and Schwarz, the best mean is the deviation times √Σ (mean / deviation)²."""
    m = model_of(["x", "y"], r="N(0.08,0.2)", s="L(0,0.1)")
    m.goal = pyo.Objective(expr=expected(m.r * m.x + m.s * m.y), sense=pyo.maximize)
    m.risk = pyo.Constraint(expr=variance(m.r * m.x) + variance(m.s * m.y) <= side)
    return m, math.sqrt(side * (0.4**2 + 3))


def optimum(m, **options):
    result = solve(m, **options)
    assert result.status == "optimal"
    return result.objective


@pytest.mark.parametrize("upper", [None, 1e12])
@pytest.mark.parametrize("deviation", [10.0**k for k in range(10)])
def test_every_size_of_the_limit(deviation, upper):
    assert optimum(fund(deviation**2, upper)) == approx(0.4 * deviation)


@pytest.mark.parametrize("deviation", [1e5, 1e7, 1e9])
def test_a_sum_of_variances(deviation):
    m, best = two_funds(deviation**2)
    assert optimum(m) == approx(best)
