"""Random models of means, variances and entropies, as plain data with numbers near 1.

Each term ξ·x has a ξ of its own. Once the signs of the variables are fixed, every model is convex.
"""

from dataclasses import dataclass, field

import numpy as np

MEASURES = ["variance", "maximum", "entropy", "expected", "quantile", "semivariance"]
_SHARES = [0.34, 0.3, 0.14, 0.1, 0.06, 0.06]


@dataclass
class Term:
    """factor·ξ·x[column]. The column -1 stands for the number 1."""

    family: str
    numbers: tuple
    factor: float
    column: int


@dataclass
class Sum:
    """Its terms, plus certain @ (x, 1)."""

    terms: list
    certain: np.ndarray


@dataclass
class Measure:
    """weight times a measure of one Sum. "maximum" is the mean of the greater of two."""

    name: str
    weight: float
    sums: list
    level: float = 0.5


@dataclass
class Function:
    """Its measures, plus linear @ x. As a row, it is at most `side`, or equal to it."""

    measures: list
    linear: np.ndarray
    side: float = 0.0
    is_equality: bool = False


@dataclass
class Case:
    """Minimise the cost, under all `rows` and those of one of the `disjuncts`, if there are any."""

    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    cost: Function
    rows: list
    disjuncts: list = field(default_factory=list)


def random_case(seed, value_of):
    """`value_of(function, x)` serves to put each side near a row's value at one random point."""
    rng = np.random.default_rng([seed, 20])
    is_wide = seed % 10 == 9
    count = int(rng.integers(8, 25) if is_wide else rng.integers(1, 7))
    lower, upper, integer = _bounds(rng, count)
    point = np.clip(rng.uniform(-2, 4, count), lower, upper)
    point = np.where(integer, np.round(point), point)

    def function(measure_count):
        measures = [_measure(rng, count) for _ in range(measure_count)]
        return Function(measures, _sparse(rng, count, 0.3 if measures else 0.7))

    def row(measure_count):
        made = function(measure_count)
        value = value_of(made, point)
        made.side = float(f"{value + rng.uniform(-0.15, 1) * (1 + abs(value)):.3g}")
        return made

    most = count if is_wide else 3
    rows = [row(rng.integers(1, most + 1)) for _ in range(rng.integers(0, 4))]
    if rng.random() < 0.4:
        budget = rng.uniform(0.5, 2, count).round(1)
        is_equality = rng.random() < 0.5 and not integer.all()
        rows.append(Function([], budget, round(float(budget @ point), 1), is_equality))
    cost = function(rng.integers(0 if rows and rows[0].measures else 1, most + 1))
    cost.linear = (rng.uniform(-3, 1.5, count) * (rng.random(count) < 0.85)).round(1)
    case = Case(lower, upper, integer, cost, rows)
    if rng.random() < 0.2:
        case.disjuncts = [[row(rng.integers(0, 3)) for _ in range(k)] for k in (1, 2)]
        for each in case.disjuncts[0] + case.disjuncts[1]:
            each.linear[0] += 0.0 if each.measures or each.linear.any() else 1.0
    return case


def _bounds(rng, count):
    """At most two variables have an open sign, and one is an integer. Many have no upper bound."""
    lower = rng.choice([0.0, 0.0, 0.0, 0.0, 0.5], count)
    boxed = rng.random(count) < rng.choice([0.0, 0.4, 1.0])
    upper = np.where(boxed, rng.integers(2, 12, count), np.inf)
    for column in rng.choice(count, min(count, rng.choice([0, 0, 0, 1, 1, 2])), replace=False):
        lower[column] = -rng.integers(1, 6) if boxed[column] else -np.inf
    integer = np.zeros(count, dtype=bool)
    if rng.random() < 0.1:
        integer[0], lower[0], upper[0] = True, 0, 3
    return lower, upper, integer


def _sparse(rng, count, share):
    return (rng.uniform(-2, 2, count) * (rng.random(count) < min(share, 3 / count))).round(1)


def _measure(rng, count):
    name = str(rng.choice(MEASURES, p=_SHARES))
    families = ["L", "N"] if name == "semivariance" else ["L", "L", "Z", "N", "LOGN"]
    sums = [_sum(rng, count, families)]
    if name == "maximum":
        sums.append(_sum(rng, count, families) if rng.random() < 0.4 else None)
        sums[1] = sums[1] or Sum([], np.zeros(count + 1))
    weight = round(rng.uniform(0.2, 2), 1)
    if name == "expected" or (name == "entropy" and rng.random() < 0.2):
        weight *= rng.choice([-1, 1])
    return Measure(name, float(weight), sums, float(rng.choice([0.3, 0.8, 0.95])))


def _sum(rng, count, families):
    columns = rng.choice(count, min(count, rng.integers(1, 4)), replace=False).tolist()
    columns += [-1] * (rng.random() < 0.4)
    terms = [
        Term(*_distribution(rng, rng.choice(families)), float(rng.choice([1, 1, -1, 2])), column)
        for column in columns
    ]
    return Sum(terms, _sparse(rng, count + 1, 0.3))


def _distribution(rng, family):
    if family in ("N", "LOGN"):
        mean, deviation = (rng.uniform(-1, 3), 1.5) if family == "N" else (rng.uniform(-1, 1), 0.5)
        return str(family), (round(mean, 2), round(rng.uniform(0.1, deviation), 2))
    steps = rng.uniform(0.2, 2, 1 if family == "L" else 2)
    return str(family), tuple((rng.uniform(-1, 2) + np.cumsum([0, *steps])).round(1).tolist())
