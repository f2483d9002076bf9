"""Which expressions have a proved direction in each ξ, and what is said of the others."""

import math

import pyomo.environ as pyo
import pytest
from pytest import approx

from pyomo_uncertain import (
    UncertainConstraint,
    UncertainObjective,
    entropy,
    expected,
    max_belief,
    maximum,
    minimum,
    quantile,
    solve,
    variance,
)
from pyomo_uncertain.reading.model import read_model
from pyomo_uncertain.reductions.outer_approximation.relaxation import Relaxation
from tests.field_models import ladder, model_of
from tests.helpers import printed, refusal


def model():
    variables = {"x": (1, 4), "y": (0, 3), "free": (-2, 2)}
    return model_of(variables, a="L(2,4)", b="L(5,7)", z="L(-1,1)", n="N(10,1)", heavy="LOGN(0,1)")


# The least of each at the belief 0.75, where a is 3.5 or 2.5, and b is 6.5 or 5.5.
PROVED = [
    (lambda m: m.a * m.b * m.x - m.a * m.y, 3.5 * 6.5 - 3.5 * 3),
    (lambda m: m.a - minimum(m.x, m.a), 0),
    (lambda m: maximum(m.b + m.x, m.a) - m.a, 7.5 - 2.5),
    (lambda m: m.a * m.b * m.free, -2 * 2.5 * 5.5),
    (lambda m: maximum(m.a * m.free, m.b * (m.free - 1)), -2 * 2.5),
    (lambda m: m.a * abs(m.x - 5) + m.z * abs(m.y + 1), 3.5 + 0.5),
    (lambda m: m.b * minimum(m.x, m.a), 6.5),
    (lambda m: m.x * m.a / (1 + m.a), 3.5 / 4.5),
    (lambda m: m.x * 2**m.a + m.b**m.a + pyo.log10(m.b), 2**3.5 + 6.5**3.5 + math.log10(6.5)),
    (lambda m: m.x * maximum(m.a + 3, m.b), 6.5),
    (lambda m: abs(m.b - m.x), 2.5),
    (lambda m: 2 * maximum(m.a - m.x, 0) + 3 * maximum(m.x - m.a, 0) + 3 * m.a, 10.5),
    (lambda m: m.a * m.x - expected(m.a * m.x), 0.5),
    (lambda m: minimum(m.a * m.x, math.inf), 3.5),
]


@pytest.mark.parametrize(("body", "least"), PROVED)
def test_a_proved_direction_gives_the_quantile(body, least):
    m = model()
    m.goal = pyo.Objective(expr=quantile(body(m), 0.75))
    assert solve(m).objective == approx(least)
    assert pyo.value(m.goal) == approx(least)
    m.top = pyo.Var()
    m.row = UncertainConstraint(expr=m.top >= body(m), alpha=0.75)
    m.goal.expr = m.top
    assert solve(m).objective == approx(least)


REFUSED = [
    (
        lambda m: abs(m.a - m.x),
        ["uncertain a", "a pulls it one way", "the other way", "abs(a - x)"],
    ),
    (lambda m: maximum(m.a * m.x, 9 - m.a * m.y), ["a*x in", "a*y in"]),
    (lambda m: m.a * m.b * m.y - m.a * m.x, ["uncertain a", "a*b*y", "a*x", "bounds"]),
    (lambda m: m.a * m.b * m.free + m.a * m.y, ["free", "either sign", "NonNegativeReals"]),
    (lambda m: maximum(m.a * m.free, m.a), ["free", "either sign", "another place"]),
    (lambda m: m.z * m.a * m.x, ["uncertain a", "z ranges from -1 to 1", "narrow"]),
    (lambda m: m.z * maximum(m.a, m.x), ["uncertain a", "factor z", "-1 to 1"]),
    (lambda m: pyo.log(m.z) * m.x, ["logarithm of z", "-1 to 1"]),
    (lambda m: pyo.sqrt(m.z) * m.x, ["root of", "-1 to 1"]),
    (lambda m: m.x * maximum(m.a, m.y), ["nonlinear", "x", "y"]),
    (lambda m: pyo.exp(m.a * m.x), ["nonlinear", "applies exp to x"]),
    (lambda m: m.x / m.n, ["n = Normal(10, 1)", "undefined in a far tail"]),
    (lambda m: m.x * m.heavy / m.n, ["n = Normal(10, 1)", "undefined in a far tail"]),
    (lambda m: maximum(m.x / m.n, 1), ["n = Normal(10, 1)", "undefined in a far tail"]),
    (lambda m: m.heavy**2 * m.x, ["heavy**2", "infinite"]),
    (lambda m: maximum(m.heavy**2, m.x), ["heavy**2", "infinite"]),
    (lambda m: variance(m.heavy * m.x), ["heavy", "infinite"]),
    (lambda m: expected(m.heavy**2) + m.x, ["heavy**2", "infinite"]),
    (lambda m: quantile(maximum(m.n, m.x), 1), ["n = Normal(10, 1)", "alpha = 1"]),
    (lambda m: quantile(m.a, m.x), ["x as a quantile's alpha"]),
    (lambda m: -variance(m.a * m.x), ["variance", "bound it above"]),
    (lambda m: entropy(maximum(m.a, m.x)), ["maximum(a, x)", "pyo.value"]),
    (lambda m: maximum(m.a, math.nan, m.x), ["NaN"]),
]


@pytest.mark.parametrize(("body", "words"), REFUSED)
def test_a_refusal_names_the_cause_and_leaves_the_model(body, words):
    m = model()
    m.goal = UncertainObjective(expr=body(m))
    before = printed(m)
    refusal(lambda: solve(m), "goal", *words)
    assert printed(m) == before


def test_an_uncertain_maximum_needs_an_uncertain_one_sided_row():
    m = model()
    m.goal = pyo.Objective(expr=m.x)
    m.plain = pyo.Constraint(expr=maximum(m.a, m.x) <= 4)
    refusal(lambda: solve(m), "plain", "uncertain a", "UncertainConstraint", "expected(...)")
    m.plain.deactivate()
    m.equal = UncertainConstraint(expr=maximum(m.a, m.x) == 4, alpha=0.9)
    refusal(lambda: solve(m), "equal", "equality", "uncertain a")


@pytest.mark.parametrize("alpha", [0.2, 0.9])
def test_a_joint_row_equals_the_separate_rows(alpha):
    m = model()
    m.goal = pyo.Objective(expr=m.x + m.y - 2 * m.free, sense=pyo.maximize)
    parts = [m.a * m.x + m.b * m.y - 14, m.a * m.y - 5, -m.z * m.free - m.free - 0.5]
    m.each = UncertainConstraint(range(3), rule=lambda m, k: parts[k] <= 0, alpha=alpha)
    separate = solve(m).objective
    m.each.deactivate()
    m.joint = UncertainConstraint(expr=maximum(parts) <= 0, alpha=alpha)
    assert solve(m).objective == approx(separate)


def test_a_network_with_a_deadline_at_each_step_is_read_once():
    m = ladder(300)
    m.due = UncertainConstraint(range(1, 301), rule=lambda m, k: m.finish[k] <= 2 * k, alpha=0.9)
    m.goal = pyo.Objective(expr=sum(m.x.values()) + sum(m.y.values()))
    assert Relaxation(read_model(m).program.reduced).program.layout.variable_count == 600 + 300
    assert solve(m).objective == approx(300 * (0.8 + 0.45))


def test_a_long_product_is_not_multiplied_out():
    m = ladder(40)
    growth = math.prod((1 + m.a[k] / 100 for k in range(40)), start=m.x[0])
    m.goal = pyo.Objective(expr=quantile(growth, 0.25), sense=pyo.maximize)
    assert solve(m).objective == approx(1.015**40)


def test_an_affine_model_has_no_nested_part():
    m = model()
    m.row = UncertainConstraint(expr=m.a * m.b * m.x + m.b * m.y <= expected(m.n) + 20, alpha=0.9)
    m.goal = pyo.Objective(expr=m.x + m.y, sense=pyo.maximize)
    assert read_model(m).program.evaluator is None
    assert solve(m, method="enumerate").objective == approx(1 + (30 - 3.8 * 6.8) / 6.8)


@pytest.mark.parametrize("body", [lambda m: m.x / m.n, lambda m: maximum(m.x / m.n, m.y)])
def test_a_level_beyond_the_range_of_the_proof_is_refused(body):
    m = model()
    m.goal = pyo.Objective(expr=m.x)
    m.row = UncertainConstraint(expr=body(m) <= 5, alpha=1 - 1e-11)
    refusal(lambda: solve(m), "row", "unbounded n", "0.999999")
    assert max_belief(m).alpha == approx(1 - 1e-6, abs=1e-7)
    m.row.set_value(maximum(m.n - m.x, m.y) <= 50)
    assert solve(m).status == "optimal"
