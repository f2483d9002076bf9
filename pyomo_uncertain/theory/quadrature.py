"""Adaptive quadrature over beliefs, of many functions at once, each on intervals of its own.

SciPy's rules take one function at a time, hide their points, and cannot come nearer to 1 than a
float can. Here a belief t is held as its logit, ln(t / (1 - t)), so both tails keep their digits.

Intervals are two arrays of logits, `left` and `right`, with a row for each path. Shorter rows are
padded with empty intervals.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from pyomo_uncertain._arrays import Bools, Floats, Ints

# Beyond this logit lies a belief of 2e-16, which counts only under a heavy tail.
NEAR = 36.0
# The largest |logit| for a closed form, just before exp overflows, and for any other distribution,
# just before t rounds to 1.
DEEP, SHALLOW = 700.0, 34.0

# The initial edges of a rule in logits. They thin out as the weight t·(1 - t) decays.
_GRID = np.array([0.0, 1.0, 2.0, 4.0, 8.0, 16.0, 24.0, 32.0, 64.0, 128.0, 256.0, 512.0, DEEP])
_HIGHEST_ORDER = 9  # A heuristic for speed: more points for each interval, or more bisections.
# A rule's end points lie this far inside: more than rounding, so that they do not cross a jump.
_INSET, _INSET_OF_LOGIT = 1e-12, 1e-10
_MOST_PASSES = 50  # By then, bisection has used up the bits of a float.

Integrand = Callable[[Floats, Floats], Floats]


class Points(NamedTuple):
    """Quadrature points t, with rest = 1 - t, and their weights."""

    t: Floats
    rest: Floats
    weight: Floats


@dataclass(frozen=True)
class Rule:
    """Gauss-Lobatto quadrature with `order` points, in the belief or else `in_logits`.

    Unless it `is_exact` between breakpoints, intervals are bisected until it converges. The order
    is odd, so there is a point at each end and in the middle, and no kink can hide beside an end.
    """

    order: int
    in_logits: bool
    is_exact: bool

    @classmethod
    def for_degree(cls, degree: float) -> "Rule":
        """The smallest rule that is exact for polynomials of this degree, or the adaptive one."""
        if degree > 2 * _HIGHEST_ORDER - 3:
            return cls(_HIGHEST_ORDER, degree == math.inf, False)
        return cls(3 + 2 * max(math.ceil((degree - 3) / 4), 0), False, True)

    @property
    def shares(self) -> Floats:
        """The rule's points on the interval [0, 1]."""
        return _lobatto(self.order)[0]

    def points(self, left: Floats, right: Floats) -> Points:
        """The points of each interval, along a new last axis."""
        shares, left, right = self.fractions_in(left, right), left[..., None], right[..., None]
        t, rest = self._at(left, right, shares)
        weights = _lobatto(self.order)[1] * self._width(left, right)
        return Points(t, rest, weights * t * rest if self.in_logits else weights)

    def sample(self, function: Integrand, left: Floats, right: Floats) -> tuple[Floats, Floats]:
        """The values by (function, interval, point), and the weights by (path, interval, point)."""
        t, rest, weights = self.points(left, right)
        values = function(t.reshape(len(t), -1), rest.reshape(len(t), -1))
        return values.reshape(-1, *t.shape[1:]), weights

    def fractions_in(self, left: Floats, right: Floats) -> Floats:
        """The points as fractions of each interval, with the two ends moved a little inside."""
        width = np.maximum(self._width(left, right), 1e-8)[..., None]  # So the inset is at most 1%.
        inset = (_INSET_OF_LOGIT if self.in_logits else _INSET) / width
        return np.asarray(np.clip(self.shares, inset, 1 - inset))

    def between(self, left: Floats, right: Floats, share: Floats | float) -> Floats:
        """The logit at this fraction of each interval."""
        if self.in_logits:
            return np.asarray(left + share * (right - left))
        t, rest = self._at(left, right, share)
        return np.asarray(np.clip(np.log(t) - np.log(rest), left, right))

    def _width(self, left: Floats, right: Floats) -> Floats:
        return np.asarray(right - left) if self.in_logits else mass(left, right)

    def _at(self, left: Floats, right: Floats, share: Floats | float) -> tuple[Floats, Floats]:
        if self.in_logits:
            at = left + share * (right - left)
            return belief(at), belief(-at)
        t = (1 - share) * belief(left) + share * belief(right)
        return t, (1 - share) * belief(-left) + share * belief(-right)


def belief(logits: Floats) -> Floats:
    """The beliefs that have these logits."""
    return np.asarray(1 / (1 + np.exp(-logits)))


def logit(beliefs: Floats | float) -> Floats:
    """ln(t / (1 - t)), which is infinite at 0 and 1."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(beliefs) - np.log1p(-np.asarray(beliefs)))


def mass(left: Floats, right: Floats) -> Floats:
    """The belief between two logits."""
    return np.where(left + right < 0, belief(right) - belief(left), belief(-left) - belief(-right))


def gauss_points(edges: Floats, count: int, *, crowded: bool) -> Points:
    """`count` Gauss points in each interval, `crowded` towards its ends for an unbounded ξ."""
    nodes, weights = legendre.leggauss(count)
    shares, weights = (nodes + 1) / 2, weights / 2
    if crowded:
        weights = weights * 30 * (shares * (1 - shares)) ** 2
        shares = crowded_shares(shares)
    left, right = edges[:-1, None], edges[1:, None]
    t = shares[::-1] * belief(left) + shares * belief(right)
    rest = shares[::-1] * belief(-left) + shares * belief(-right)
    return Points(t.ravel(), rest.ravel(), (weights * mass(left, right)).ravel())


def crowded_shares(shares: Floats) -> Floats:
    """A smooth map of [0, 1] onto itself that moves a share s near an end to 10·s³ from it."""
    return shares**3 * (10 - 15 * shares + 6 * shares**2)


def intervals_of(edges: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The intervals between the ascending edges of each path."""
    left, right = np.zeros((2, len(edges), max(map(len, edges)) - 1))
    for path, own in enumerate(edges):
        left[path, : len(own) - 1], right[path, : len(own) - 1] = own[:-1], own[1:]
    return left, right


def cut(left: Floats, right: Floats, chosen: Bools, at: Floats) -> tuple[Floats, Floats, Ints]:
    """Divide the chosen intervals `at` these logits. Also return the column each part came from."""
    indices = np.argsort(~chosen, axis=1, kind="stable")[:, : chosen.sum(axis=1).max()]
    paths = np.arange(len(left))[:, None]
    left, right, at = (np.where(chosen, each, 0.0)[paths, indices] for each in (left, right, at))
    return np.hstack([left, at]), np.hstack([at, right]), np.hstack([indices, indices])


@dataclass(frozen=True)
class Integrands:
    """Functions to integrate, each along the path that is its `owner`, for |logit| <= `reach`.

    `values(t, rest)` takes a row of beliefs for each path, and returns a row for each function.
    """

    values: Integrand
    owner: Ints
    rule: Rule
    reach: float

    def integrals(self, left: Floats, right: Floats) -> Floats:
        """Each function's integral over each interval of its path, by the rule."""
        values, weights = self.rule.sample(self.values, left, right)
        return np.asarray(np.einsum("fiq,fiq->fi", values, weights[self.owner]))

    def resolve(
        self, corners: Sequence[Floats], start: float = 0.0, stop: float = 1.0
    ) -> tuple[list[Floats], Floats]:
        """Edges for each path between which the rule is exact to twelve digits, and the excess.

        `corners` are the logits of each path's known breakpoints. A function's excess is 0 if its
        integral converges, and otherwise the integral's value: infinite, or NaN.
        """
        ends, far = logit(np.array([start, stop])), min(NEAR, self.reach)
        grid = np.concatenate([-_GRID, _GRID]) if self.rule.in_logits else np.zeros(0)
        while True:
            span = np.clip(ends, -far, far)
            edges = [np.unique(np.concatenate([own, grid, span]).clip(*span)) for own in corners]
            if self.rule.is_exact:
                return edges, np.zeros(len(self.owner))
            sizes = np.abs(self.integrals(*intervals_of(edges))).sum(axis=1)
            at = np.tile(span, (len(corners), 1))
            t, rest = belief(at), belief(-at)
            tails = np.where(np.isinf(ends), self.values(t, rest) * (t * rest)[self.owner], 0.0)
            # The tail that may be dropped, relative to ∫|f|. It is larger if `far` cannot grow.
            share = 1e-13 if far < self.reach else 1e-10 if far == DEEP else 1e-8
            is_heavy = ~(np.abs(tails) <= share * sizes[:, None]) | np.isinf(tails)
            if not is_heavy.any():
                excess = np.where(np.isfinite(sizes), 0.0, np.nan)
                return self._refined(edges, sizes), excess
            if far == self.reach or not np.isfinite(sizes).all():
                with np.errstate(invalid="ignore"):
                    return edges, np.where(is_heavy, tails * np.inf, 0.0).sum(axis=1)
            far = min(2 * far, self.reach)

    def _refined(self, edges: list[Floats], sizes: Floats) -> list[Floats]:
        """Bisect each interval whose integral differs from the sum of those over its halves."""
        left, right = intervals_of(edges)
        # A distribution that takes only t is noisier in its tails, so it gets one digit less.
        allowed = (1e-12 if self.reach == DEEP else 1e-11) * sizes[:, None]
        for _ in range(_MOST_PASSES):
            middle = self.rule.between(left, right, 0.5)
            lefts, rights = np.hstack([left, left, middle]), np.hstack([right, middle, right])
            whole, first, second = np.split(self.integrals(lefts, rights), 3, axis=1)
            functions, indices = np.nonzero(np.abs(whole - first - second) > allowed)
            if not len(indices):
                break
            is_rough = np.zeros(left.shape, dtype=bool)
            is_rough[self.owner[functions], indices] = True
            for path in np.flatnonzero(is_rough.any(axis=1)).tolist():
                edges[path] = np.union1d(edges[path], middle[path, is_rough[path]])
            left, right, _ = cut(left, right, is_rough, middle)
        return edges


@cache
def _lobatto(order: int) -> tuple[Floats, Floats]:
    polynomial = legendre.Legendre.basis(order - 1)
    nodes = np.concatenate([[-1.0], np.sort(polynomial.deriv().roots().real), [1.0]])
    nodes = (nodes - nodes[::-1]) / 2
    return (nodes + 1) / 2, 1 / (order * (order - 1) * polynomial(nodes) ** 2)
