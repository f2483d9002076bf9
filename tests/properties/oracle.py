"""Brute force from the definition: one program for each sign of each term. It imports no product.

SciPy bundles a HiGHS whose presolve calls some unbounded LPs infeasible. So feasibility and
boundedness are asked as questions of their own, and no program that it gets is unbounded.
"""

import math
import warnings
from fractions import Fraction
from functools import cache
from itertools import pairwise, product

import numpy as np
from scipy.integrate import quad
from scipy.optimize import Bounds, LinearConstraint, milp

# On an integer without bounds, SciPy's HiGHS can crash or miss the optimum.
_MOST_WHOLE = 100_000
# The heuristic would be most of a tiny model's time.
_FOR_INTEGERS = {"mip_rel_gap": 1e-9, "time_limit": 10, "mip_heuristic_run_feasibility_jump": False}


class UndecidedError(Exception):
    """SciPy could not settle one of the programs."""


def inverse(distribution, t, greatest=False):
    """Φ⁻¹ at a Fraction. On a flat piece: its left end, or the right one if `greatest`."""
    name, *p = distribution
    if name in ("Normal", "Lognormal"):
        value = p[0] + math.sqrt(3) * p[1] / math.pi * math.log(t / (1 - t))
        return value if name == "Normal" else math.exp(value)
    if name == "Empirical":
        points = [(p[0][0], 0), *zip(*p, strict=True), (p[0][-1], 1)]
    else:
        points = list(zip(p, (0, 1) if name == "Linear" else (0, 0.5, 1), strict=True))
    found = [
        float(x + (t - _exact(s)) / (_exact(u) - _exact(s)) * Fraction(y - x))
        for (x, s), (y, u) in pairwise([(Fraction(x), s) for x, s in points])
        if _exact(s) <= t <= _exact(u) and s < u
    ]
    return max(found) if greatest else min(found)


def _exact(number):
    return Fraction(str(number))


@cache
def _at_risk(distribution, alpha):
    return np.array([inverse(distribution, alpha), inverse(distribution, 1 - alpha, True)])


def _mean(distribution, start, stop):
    corners = [t for t in (0.1, 0.25, 0.5, 0.75, 0.9) if start < t < stop] or None
    area = quad(
        lambda t: inverse(distribution, Fraction(t)), start, stop, points=corners, limit=200
    )
    return area[0] / (stop - start)


@cache
def _criterion(distribution, name, alpha=None, optimism=None):
    if name == "Expected":
        return np.full(2, _mean(distribution, 0, 1))
    if name == "TailValueAtRisk":
        return np.array([_mean(distribution, alpha, 1), _mean(distribution, 0, 1 - alpha)])
    plain = _at_risk(distribution, _exact(alpha))
    if name == "ValueAtRisk":
        return plain
    return optimism * _at_risk(distribution, 1 - _exact(alpha)) + (1 - optimism) * plain


def _terms(spec):
    """(row, g, (up, down)) for every term. The objective is the last row, as a cost."""
    sense = -1 if spec.maximize else 1
    terms = [
        (i, np.array(g, float), _at_risk(spec.distributions[j], _exact(row.alpha)))
        for i, row in enumerate(spec.rows)
        for j, g in row.terms
    ]
    terms += [
        (-1, sense * np.array(g, float), _criterion(spec.distributions[j], *spec.criterion))
        for j, g in spec.goal.terms
    ]
    return terms, np.array([*(row.b for row in spec.rows), sense * np.array(spec.goal.b)], float)


def values_at(spec, x):
    """Every row's left side at x, and last the objective."""
    terms, b = _terms(spec)
    point = np.append(x, 1)
    values = b @ point
    for row, g, (up, down) in terms:
        values[row] += (up if g @ point >= 0 else down) * (g @ point)
    return values[:-1], -values[-1] if spec.maximize else values[-1]


def solve(spec):
    """(status, objective)."""
    best = math.inf
    for cost, rows in _branches(spec):
        best = min(best, _least(spec, cost, rows))
        if best == -math.inf:
            return "unbounded", None
    if best == math.inf:
        return "infeasible", None
    return "optimal", -best if spec.maximize else best


def growth(spec):
    """For an unbounded model: its optimum over w, with a large w in place of each missing bound."""
    best = min(
        _steepest(spec, cost, rows)
        for cost, rows in _branches(spec)
        if _least(spec, cost, rows) == -math.inf
    )
    return -best if spec.maximize else best


def _branches(spec):
    """(cost, rows) for each pattern of signs."""
    terms, b = _terms(spec)
    for signs in product((1, -1), repeat=len(terms)):
        if not _is_consistent(terms, signs):
            continue
        rows, sign_rows = b.copy(), []
        for (row, g, (up, down)), sign in zip(terms, signs, strict=True):
            rows[row] += (up if sign > 0 else down) * g
            sign_rows.append(-sign * g)
        yield rows[-1], np.array([*rows[:-1], *sign_rows])


def _is_consistent(terms, signs):
    """Opposite signs for one g leave only g = 0, which the other patterns cover."""
    directions = [
        sign * g / max(abs(g)) for (_, g, _), sign in zip(terms, signs, strict=True) if any(g)
    ]
    return not any(np.array_equal(one, -other) for one in directions for other in directions)


def _least(spec, cost, rows):
    if spec.is_boxed:
        return _run(cost[:-1], rows, -rows[:, -1], _box(spec), spec.integer) + cost[-1]
    if _run(0 * cost[:-1], rows, -rows[:, -1], _box(spec), spec.integer) == math.inf:
        return math.inf
    if _steepest(spec, cost, rows) < -1e-8:
        return -math.inf
    return _run(cost[:-1], rows, -rows[:, -1], _box(spec), spec.integer) + cost[-1]


def _steepest(spec, cost, rows):
    """The least cost of a ray on which no variable moves by more than 1."""
    lower, upper = _box(spec)
    return _run(cost[:-1], rows, 0, (-1.0 * np.isinf(lower), 1.0 * np.isinf(upper)), 0)


def _box(spec):
    lower = np.array([-np.inf if low is None else low for low, _ in spec.bounds], float)
    upper = np.array([np.inf if high is None else high for _, high in spec.bounds], float)
    return lower, upper


def _run(cost, rows, sides, box, integer):
    reach = np.where(integer, _MOST_WHOLE, np.inf)
    box = np.maximum(box[0], -reach), np.minimum(box[1], reach)
    for presolve in (False, True):  # Old versions settle some programs only with it.
        options = {"presolve": presolve} | (_FOR_INTEGERS if np.any(integer) else {})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # SciPy remarks on an option that it only passes on.
            outcome = milp(
                cost,
                constraints=LinearConstraint(rows[:, :-1], -np.inf, sides),
                bounds=Bounds(*box),
                integrality=integer,
                options=options,
            )
        if outcome.status in (0, 2):
            return outcome.fun if outcome.status == 0 else math.inf
    raise UndecidedError(outcome.message)
