"""Random nested models, and their values by brute force along the path. It uses NumPy alone.

An expression is a tree of tuples, which may share branches:

    ("term", shape, leaves, g)   shape(ξ...)·(g[0]·x0 + g[1]·x1 + g[2]), rising with each ξ's size
    ("sum", parts, weights), ("max", parts), ("min", parts), ("abs", g)
    ("times", leaf, part)        a positive ξ times a part that is never negative

A leaf is (number, direction, g): the direction of a ξ whose g has an open sign follows that sign.
"""

import math
from dataclasses import dataclass, field

import numpy as np

SCALE = math.sqrt(3) / math.pi
SHAPES = {
    "plain": lambda f, a: a,
    "product": lambda f, a, b: a * b,
    "root": lambda f, a: f.sqrt(a),
    "growth": lambda f, a, b: f.exp(0.2 * a) + f.log(1 + b),
    "share": lambda f, a: a / (1 + a),
}


def inverse(family, numbers, t):
    if family == "N":
        return numbers[0] + SCALE * numbers[1] * np.log(t / (1 - t))
    if family == "LOGN":
        return np.exp(inverse("N", numbers, t))
    if family == "E":  # It jumps at the belief 0.5.
        a, b, c, d = numbers
        return np.where(t <= 0.5, a + 2 * t * (b - a), c + (2 * t - 1) * (d - c))
    return np.interp(t, np.linspace(0, 1, len(numbers)), numbers)


@dataclass
class Case:
    """Two variables in a box, an objective and a row. A weighting is (name, alpha, optimism)."""

    lower: list
    upper: list
    integer: list
    beliefs: list = field(default_factory=list)
    goal: tuple = ()
    sense: int = 1
    criterion: tuple = ()
    row: tuple = ()
    row_sense: int = 1
    row_weighting: tuple = ()
    side: float = 0.0

    def value(self, tree, x, t, known):
        """A tree at the points x, in lines, and the beliefs t, in columns."""
        if id(tree) not in known:
            known[id(tree)] = self._value(tree, x, t, known)
        return known[id(tree)]

    def _value(self, tree, x, t, known):
        def xi(leaf):
            number, direction, g = leaf
            rises = direction * (1 if g is None else affine(g, x)) >= 0
            return np.where(rises, *(inverse(*self.beliefs[number], at) for at in (t, 1 - t)))

        kind = tree[0]
        if kind == "term":
            return SHAPES[tree[1]](np, *map(xi, tree[2])) * affine(tree[3], x)
        if kind == "abs":
            return abs(affine(tree[1], x)) + 0 * t
        if kind == "times":
            return xi(tree[1]) * self.value(tree[2], x, t, known)
        parts = [self.value(part, x, t, known) for part in tree[1]]
        if kind == "sum":
            return sum(weight * part for weight, part in zip(tree[2], parts, strict=True))
        return (np.max if kind == "max" else np.min)(np.broadcast_arrays(*parts), axis=0)

    def cost(self, tree, sense, weighting, x, count):
        """sense·tree under a weighting, with about 4·count points for a mean."""
        name, alpha, optimism = weighting
        t, weights = np.array([alpha, 1 - alpha]), np.array([1 - optimism, optimism])
        if name in ("Expected", "TailValueAtRisk"):
            t, weights = points(0.0 if name == "Expected" else alpha, count)
        return sense * self.value(tree, x, t if sense > 0 else 1 - t, {}) @ weights

    def at(self, x, count):
        """The cost, and by how much the row is missed, at each point."""
        miss = self.cost(self.row, self.row_sense, self.row_weighting, x, count)
        return self.cost(self.goal, self.sense, self.criterion, x, count), miss - self.side

    def grid(self, centre=None, reach=None):
        """Every whole value, and nine of a continuous variable, in the box or around a centre."""
        axes = []
        for k, (low, high) in enumerate(zip(self.lower, self.upper, strict=True)):
            if self.integer[k]:
                axes.append(np.arange(low, high + 1))
            elif centre is None:
                axes.append(np.linspace(low, high, 13))
            else:
                axes.append(np.linspace(centre[k] - reach, centre[k] + reach, 5).clip(low, high))
        return np.array(np.meshgrid(*axes), dtype=float).reshape(2, -1).T


def affine(g, x):
    return (x @ g[:2] + g[2])[:, None]


def points(start, count):
    """The midpoint rule, with its points crowded towards each corner and each end."""
    s = (np.arange(count) + 0.5) / count
    place, density = s**3 * (10 - 15 * s + 6 * s**2), 30 * (s * (1 - s)) ** 2 / count
    edges = np.unique(np.clip([0, 0.25, 0.5, 0.75, 1], start, 1))
    widths = np.diff(edges)[:, None]
    t = (edges[:-1, None] + widths * place).ravel().clip(1e-15, 1 - 1e-15)
    return t, (widths * density).ravel() / (1 - start)


def random_case(seed):
    """A case whose row holds at some points of the box and fails at others, as a rule."""
    rng = np.random.default_rng(seed)
    lower = [int(rng.choice([0, 0, 1, -2])) for _ in range(2)]
    case = Case(lower, [int(rng.integers(3, 6)) for _ in lower], list(rng.random(2) < 0.35))
    is_curved = rng.random() < 0.5
    case.goal, case.row = (_Grower(case, rng, is_curved).tree(depth, 1) for depth in (3, 2))
    case.sense, case.row_sense = (int(rng.choice([1, -1])) for _ in range(2))
    criteria = "Expected", "ValueAtRisk", "TailValueAtRisk", "Hurwicz"
    name, level = criteria[seed % 4], float(rng.choice([0.1, 0.3, 0.6, 0.8, 0.95]))
    case.criterion = name, level, round(rng.random(), 2) if name == "Hurwicz" else 0.0
    name = rng.choice(["row", "row", "quantile", "Expected"])
    case.row_weighting = name, float(rng.choice([0.05, 0.2, 0.4, 0.7, 0.9])), 0.0
    sides = case.at(case.grid(), 20)[1]
    case.side = float(np.quantile(sides, rng.uniform(0.1, 0.9))) + rng.choice([0.0123, 0.0123, -2])
    return case


class _Grower:
    """Grows one tree, in which each ξ has one direction. `sign` is the root's slope in a branch."""

    def __init__(self, case, rng, is_curved):
        self._case, self._rng, self._is_curved = case, rng, is_curved
        self._shared, self._branches = {1: [], -1: []}, {1: [], -1: []}

    def tree(self, depth, sign):
        rng = self._rng
        if self._branches[sign] and rng.random() < 0.15:
            return self._branches[sign][rng.integers(len(self._branches[sign]))]
        kinds = ["sum", "max", "min", "max", "min", "term", "times"] if depth else ["term"] * 6
        kind = rng.choice([*kinds, "abs"] if depth < 2 else kinds[:5])
        if kind == "term":
            return self._term(sign)
        if kind == "abs":
            return "abs", self._g()
        if kind == "times":
            part = "max", [self._term(sign), ("abs", np.array([0.0, 0.0, 1.0]))]
            return "times", self._leaf(sign, True), part
        count = rng.choice([2, 2, 3])
        weights = rng.choice([1, 1, 2, -1, -0.5], count) if kind == "sum" else np.ones(count)
        parts = [self.tree(rng.integers(depth), sign * int(np.sign(each))) for each in weights]
        self._branches[sign].append((kind, parts, weights.tolist()))
        return self._branches[sign][-1]

    def _g(self):
        return self._rng.integers(-3, 4, 3) * [1.0, 1.0, 2.0] + [0, 0, 0.5]

    def _term(self, sign):
        rng, case, g = self._rng, self._case, self._g()
        shape = rng.choice(list(SHAPES)) if self._is_curved and rng.random() < 0.5 else "plain"
        ends = np.array([case.lower, case.upper]) * g[:2]
        low, high = ends.min(axis=0).sum() + g[2], ends.max(axis=0).sum() + g[2]
        if low < 0 < high and rng.random() < 0.7:
            g[2] -= low if rng.random() < 0.5 else high
            low, high = (ends.min(axis=0).sum() + g[2], ends.max(axis=0).sum() + g[2])
        count, is_positive = SHAPES[shape].__code__.co_argcount - 1, shape != "plain"
        if low < 0 < high:
            leaves = [(self._new(is_positive), sign, g) for _ in range(count)]
        else:
            leaves = [self._leaf(sign if low >= 0 else -sign, is_positive) for _ in range(count)]
        return (
            "sum",
            [("term", shape, leaves, g), ("term", "plain", [self._one()], self._g())],
            [1, 1],
        )

    def _one(self):
        self._case.beliefs.append(("L", [1.0, 1.0]))
        return len(self._case.beliefs) - 1, 1, None

    def _leaf(self, direction, is_positive):
        known = self._shared[direction]
        if known and self._rng.random() < 0.3:
            return known[self._rng.integers(len(known))], direction, None
        number = self._new(is_positive)
        if self._case.beliefs[number][0] in "LZE" and self._case.beliefs[number][1][0] > 0:
            known.append(number)
        return number, direction, None

    def _new(self, is_positive):
        rng = self._rng
        family = str(
            rng.choice(["L", "Z", "E", *["N", "LOGN"] * (self._is_curved and not is_positive)])
        )
        if family in ("N", "LOGN"):
            numbers = [round(rng.uniform(-0.5, 1), 2), round(rng.uniform(0.1, 0.6), 2)]
        else:
            steps = rng.uniform(0.2, 1.5, {"L": 2, "Z": 3, "E": 4}[family])
            numbers = (
                (np.cumsum(steps) - (0 if is_positive else rng.choice([0, 2]))).round(2).tolist()
            )
        self._case.beliefs.append((family, numbers))
        return len(self._case.beliefs) - 1
