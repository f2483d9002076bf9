"""Seeded random models as plain data, and many ways to write each one in Pyomo."""

import random
from dataclasses import dataclass, replace

import pyomo.environ as pyo

import pyomo_uncertain as pu

ALPHAS = (0.05, 0.1, 0.2, 0.3, 0.45, 0.5, 0.6, 0.75, 0.9, 0.95, 1.0)
BOUNDED_FAMILIES = ("Linear", "Zigzag", "Empirical")


@dataclass(frozen=True)
class Row:
    """b·(x, 1) + Σ ξ[j]·g·(x, 1) for (j, g) in terms. As a constraint, that is <= 0."""

    b: tuple
    terms: tuple = ()
    alpha: float | None = None


@dataclass(frozen=True)
class Spec:
    bounds: tuple
    integer: tuple
    distributions: tuple
    rows: tuple
    goal: Row
    maximize: bool
    criterion: tuple

    def at(self, alpha):
        rows = (replace(row, alpha=alpha) if row.alpha else row for row in self.rows)
        return replace(self, rows=tuple(rows))

    @property
    def is_boxed(self):
        return all(None not in pair for pair in self.bounds)


def random_spec(seed):
    rng = random.Random(seed)
    n = rng.randint(1, 4)
    is_boxed = rng.random() < 0.45
    integer = tuple(seed % 3 == 0 and rng.random() < 0.5 for _ in range(n))
    bounds = tuple(_bounds(rng, is_boxed, whole) for whole in integer)
    distributions = tuple(_distribution(rng) for _ in range(rng.randint(1, 3)))
    pool = [_affine(rng, n) for _ in range(3)]

    def terms(most):
        chosen = rng.sample(
            range(len(distributions)), rng.randint(1, min(most, len(distributions)))
        )
        return tuple(
            (j, tuple(factor * a for a in rng.choice(pool)))
            for j, factor in zip(chosen, rng.choices((1, -1, 2, -0.5), k=most), strict=False)
        )

    def level(used):
        alpha = rng.choice(ALPHAS)
        is_bounded = all(distributions[j][0] in BOUNDED_FAMILIES for j, _ in used)
        return alpha if alpha < 1 or is_bounded else 0.99

    def slack():
        return (*_affine(rng, n)[:-1], -rng.randint(-2, 12))

    rows = [Row(slack(), used := terms(2), level(used)) for _ in range(rng.randint(1, 3))]
    rows += [Row(slack()) for _ in range(rng.randint(0, 3))]
    goal, criterion = Row(_affine(rng, n)), ("Expected",)
    if rng.random() < 0.3:
        goal = replace(goal, terms=terms(2))
        alpha = level(goal.terms)
        criterion = rng.choice(
            [
                ("Expected",),
                ("ValueAtRisk", alpha),
                ("TailValueAtRisk", min(alpha, 0.95)),
                ("Hurwicz", alpha, rng.choice((0, 0.25, 0.8, 1))),
            ]
        )
    return Spec(bounds, integer, distributions, tuple(rows), goal, rng.random() < 0.5, criterion)


def _bounds(rng, is_boxed, whole):
    low = rng.choice((0, 0, -1, -3, -6, 1))
    box = (low, low + rng.randint(0, 9))
    if is_boxed or (whole and rng.random() < 0.8):
        return box
    return rng.choice((box, (None, None), (None, None), (low, None), (None, box[1])))


def _affine(rng, n):
    return tuple(rng.randint(-4, 4) if rng.random() < 0.75 else 0 for _ in range(n + 1))


def _distribution(rng):
    a = rng.randint(-8, 8) / 4
    b, c = sorted(a + rng.randint(0, 10) / 4 for _ in range(2))
    beliefs = sorted(rng.choice((0, 0.1, 0.25, 0.5, 0.5, 0.75, 0.9, 1)) for _ in range(3))
    return rng.choice(
        [
            ("Linear", a, c),
            ("Zigzag", a, b, c),
            ("Normal", a, rng.randint(1, 6) / 4),
            ("Lognormal", a / 4, rng.randint(1, 4) / 5),
            ("Empirical", (a, b + 0.25, c + 0.5), tuple(beliefs)),
        ]
    )


def build(spec, *, spelling=0, scales=None, reverse=False, mirror=False):
    """The model. Every choice of the options gives the same optimum."""
    n, sign = len(spec.bounds), -1 if mirror else 1
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n)[:: -1 if reverse else 1])
    for i, (bounds, whole) in enumerate(zip(spec.bounds, spec.integer, strict=True)):
        m.x[i].domain = pyo.Integers if whole else pyo.Reals
        m.x[i].bounds = tuple(None if end is None else sign * end for end in bounds)[::sign]
    m.xi = pu.UncertainParam(
        range(len(spec.distributions)),
        distribution=[getattr(pu, name)(*numbers) for name, *numbers in spec.distributions],
    )
    m.two = pyo.Param(initialize=2, mutable=True)
    m.half = pyo.Var(initialize=0.5)
    m.half.fix()
    m.named = pyo.Expression(pyo.Any)

    def affine(a):
        return sum(sign * a[i] * m.x[i] for i in m.x) + a[-1]

    def named(expression):
        m.named[len(m.named)] = expression
        return m.named[len(m.named) - 1]

    def product(xi, g):
        if spelling == 1:
            return sum(sign * g[i] * xi * m.x[i] for i in m.x) + xi * g[-1]
        if spelling == 2:
            return (2 + xi) * affine(g) - affine(g) * m.two
        if spelling == 3:
            return named(xi * m.two) * named(affine(g)) * m.half
        return xi * affine(g)

    def sides(row):
        terms = row.terms[:: -1 if reverse else 1]
        return affine(row.b) + 0 * m.x[0], sum(product(m.xi[j], g) for j, g in terms)

    m.crisp = pyo.ConstraintList()
    m.rows = pu.UncertainConstraintList()
    pairs = list(zip(spec.rows, scales or [1] * len(spec.rows), strict=True))
    for row, scale in pairs[:: -1 if reverse else 1]:
        certain, uncertain = (scale * named(side) for side in sides(row))
        relation = [
            certain + uncertain <= 0,
            -uncertain >= certain,
            -(certain + uncertain) / 4 >= 0,
            (None, uncertain + certain, 0),
        ][spelling]
        m.rows.add(relation, alpha=row.alpha) if row.alpha else m.crisp.add(relation)
    goal = {"expr": sum(sides(spec.goal)), "sense": pyo.maximize if spec.maximize else pyo.minimize}
    if spec.goal.terms:
        name, *numbers = spec.criterion
        m.goal = pu.UncertainObjective(criterion=getattr(pu, name)(*numbers), **goal)
    else:
        m.goal = pyo.Objective(**goal)
    return m
