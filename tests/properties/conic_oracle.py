"""Solve the models of measure_models.py with Clarabel. It shares no code with the package.

For fixed signs of the variables, a Sum's inverse distribution is c(t) @ (x, 1). So a mean, a
quantile and an entropy are linear, and a variance is a quadratic form. The mean of a maximum is at
least the sum of the maxima of its parts' integrals over some intervals of belief, and equals it
once each kink is an end of an interval. Every choice of signs, integers and Disjunct is tried.
"""

import itertools
import math

import clarabel
import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.special import expit

# Beliefs are t = expit(u). Beyond these ends, even the square of the heaviest tail adds nothing.
_EDGES = np.arange(-70, 70.5, 1.0)
_SCAN = np.arange(-40, 40, 0.02)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_SOLVED = ("Solved", "AlmostSolved")


def value(function, x):
    """A function's true value at x."""
    signs, y = np.where(x < 0, -1, 1), np.append(x, 1.0)
    total = function.linear @ x
    for measure in function.measures:
        if measure.name == "maximum":
            edges = np.union1d(_EDGES, _kinks(measure, signs, y))
            parts = [y @ _integrals(each, signs, edges) for each in measure.sums]
            total += measure.weight * np.maximum(*parts).sum()
        elif "variance" in measure.name:
            total += np.sum((_factor(measure, signs) @ y) ** 2)
        else:
            total += _slopes(measure, signs) @ y
    return float(total)


def size(function, x):
    """The sum of the absolute values of a function's parts at x, and 1."""
    parts = (type(function)([measure], 0 * x) for measure in function.measures)
    return 1 + abs(function.linear) @ abs(x) + sum(abs(value(part, x)) for part in parts)


def miss(rows, x):
    """The worst violation of these rows at x, relative to their sizes."""
    misses = [((value(row, x) - row.side) / size(row, x), row.is_equality) for row in rows]
    return max((abs(each) if is_equality else each for each, is_equality in misses), default=0.0)


def best(case, reach):
    """The least cost with |x| <= reach, and its plan. They are inf and None if there is none."""
    lower, upper = case.lower.clip(-reach), case.upper.clip(None, reach)
    ranges = [
        [(k, k) for k in range(int(low), int(high) + 1)]
        if is_integer
        else [(low, 0), (0, high)]
        if low < 0 < high
        else [(low, high)]
        for low, high, is_integer in zip(lower, upper, case.integer, strict=True)
    ]
    found = [
        _solve_convex(case.cost, case.rows + rows, *np.array(box, float).T)
        for box in itertools.product(*ranges)
        for rows in case.disjuncts or [[]]
    ]
    return min(found, key=lambda each: each[0])


def _solve_convex(cost, rows, lower, upper):
    signs = np.where(lower < 0, -1, 1)
    maxima = [each for f in (cost, *rows) for each in f.measures if each.name == "maximum"]
    edges = {id(each): np.array([-70, -2, -1, 0, 1, 2, 70.0]) for each in maxima}
    for _ in range(40):
        bound, x = _Cone(len(lower), signs, edges).solve(cost, rows, lower, upper)
        if x is None:
            break
        if miss(rows, x) <= 2e-8 and value(cost, x) - bound <= 1e-7 * size(cost, x):
            return value(cost, x), x
        for each in maxima:
            edges[id(each)] = np.union1d(edges[id(each)], _kinks(each, signs, np.append(x, 1)))
    return math.inf, None


class _Cone:
    """A conic program in x, the number 1 and auxiliary columns. A function is a dict by column."""

    def __init__(self, count, signs, edges):
        self._count, self._width, self._signs, self._edges = count, count + 1, signs, edges
        self._zero, self._positive, self._cones = [], [], []

    def solve(self, cost, rows, lower, upper):
        one = self._count
        for column, (low, high) in enumerate(zip(lower, upper, strict=True)):
            if low == high:
                self._zero.append({column: 1, one: -low})
            else:
                self._positive += [{column: 1, one: -low}, {column: -1, one: high}]
        for row in rows:
            room = {k: -c for k, c in self._function(row).items()}
            room[one] += row.side
            (self._zero if row.is_equality else self._positive).append(room)
        goal = self._function(cost)
        table = self._table([goal, *self._zero, *self._positive, *itertools.chain(*self._cones)])
        constants, table = table[:, one], np.delete(table, one, axis=1)
        cones = [
            clarabel.ZeroConeT(len(self._zero)),
            clarabel.NonnegativeConeT(len(self._positive)),
        ]
        cones += [clarabel.SecondOrderConeT(len(each)) for each in self._cones]
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-10
        quadratic, matrix = sparse.csc_matrix((self._width - 1,) * 2), sparse.csc_matrix(-table[1:])
        solver = clarabel.DefaultSolver(quadratic, table[0], matrix, constants[1:], cones, settings)
        found = solver.solve()
        if str(found.status) not in _SOLVED:
            return math.inf, None
        return found.obj_val + constants[0], np.clip(found.x[:one], lower, upper)

    def _table(self, functions):
        table = np.zeros((len(functions), self._width))
        for row, function in zip(table, functions, strict=True):
            row[list(function)] = list(function.values())
        return table

    def _column(self):
        self._width += 1
        return self._width - 1

    def _function(self, function):
        linear, auxiliary, one = np.append(function.linear, 0.0), {}, self._count
        for measure in function.measures:
            if measure.name == "maximum":
                edges = self._edges[id(measure)]
                fine = np.union1d(_EDGES, edges)
                starts = np.searchsorted(fine, edges[:-1])
                tables = [_integrals(each, self._signs, fine) for each in measure.sums]
                for parts in np.add.reduceat(tables, starts, axis=2).transpose(2, 0, 1):
                    auxiliary[column := self._column()] = measure.weight
                    self._positive += [dict(enumerate(-part)) | {column: 1} for part in parts]
            elif "variance" in measure.name:  # ‖(2·A·y, s - 1)‖ <= s + 1 means ‖A·y‖² <= s.
                auxiliary[s := self._column()] = 1.0
                image = [dict(enumerate(2 * row)) for row in _factor(measure, self._signs)]
                self._cones.append([{s: 1, one: 1}, {s: 1, one: -1}, *image])
            else:
                linear += _slopes(measure, self._signs)
        return dict(enumerate(linear)) | auxiliary


def _inverse(term, u):
    if term.family in ("N", "LOGN"):
        normal = term.numbers[0] + term.numbers[1] * math.sqrt(3) / math.pi * u
        return normal if term.family == "N" else np.exp(normal)
    return np.interp(expit(u), np.linspace(0, 1, len(term.numbers)), term.numbers)


def _path(total, signs, u):
    """c(t), with a row for each variable and for the number 1."""
    table = np.multiply.outer(total.certain, np.ones_like(u))
    for term in total.terms:
        rises = term.factor * (1 if term.column < 0 else signs[term.column]) > 0
        table[term.column] += term.factor * _inverse(term, u if rises else -u)
    return table


def _rule(edges):
    half = np.diff(edges)[:, None] / 2
    u = edges[:-1, None] + half * (1 + _NODES)
    return u, half * _WEIGHTS * expit(u) * expit(-u)


def _integrals(total, signs, edges):
    u, weights = _rule(edges)
    return (_path(total, signs, u) * weights).sum(axis=2)


def _kinks(measure, signs, y):
    def lead(u):
        first, second = (y @ _path(each, signs, np.atleast_1d(u)) for each in measure.sums)
        return first - second

    is_ahead = lead(_SCAN) > 0
    changes = np.flatnonzero(is_ahead[1:] != is_ahead[:-1])[:6]
    ends = [(a, b) for a, b in _SCAN[changes[:, None] + [0, 1]] if lead(a) * lead(b) <= 0]
    return [brentq(lambda u: lead(u)[0], a, b) for a, b in ends]


def _slopes(measure, signs):
    if measure.name == "quantile":
        u = np.array([math.log(measure.level / (1 - measure.level))])
        return measure.weight * _path(measure.sums[0], signs, u)[:, 0]
    u, weights = (each.ravel() for each in _rule(_EDGES))
    weights = weights * u if measure.name == "entropy" else weights
    slopes = measure.weight * _path(measure.sums[0], signs, u) @ weights
    return np.where(abs(slopes) > 1e-13, slopes, 0.0)


def _factor(measure, signs):
    """A, for which the measure is ‖A·(x, 1)‖². If symmetric, a semivariance is half a variance."""
    u, weights = (each.ravel() for each in _rule(_EDGES))
    table = _path(measure.sums[0], signs, u)
    centred = (table - (table @ weights)[:, None]) * np.sqrt(weights)
    _, singular, basis = np.linalg.svd(centred.T, full_matrices=False)
    factor = (singular[:, None] * basis)[singular > 1e-11]
    share = 0.5 if measure.name == "semivariance" else 1.0
    return math.sqrt(share * measure.weight) * np.where(abs(factor) > 1e-13, factor, 0.0)
