"""An underestimator for the mean of a summand that is not convex.

Replace each maximum that is convex here by one of its parts. The result u lies below the summand,
and is concave in the formulas' values. On a subinterval those values are a polynomial Σ Bₖ(t)·pₖ,
with Bernstein polynomials Bₖ and Bézier control points pₖ. So the mean is at least Σ E[Bₖ]·u(pₖ).
That is exact on a subinterval without a kink. Each choice of parts gives such a bound.
"""

import math
from dataclasses import dataclass, field
from itertools import chain, pairwise

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.arrays.affine import CONSTANT
from pyomo_uncertain.expressions.convex import Linear
from pyomo_uncertain.expressions.forms import add_to, plus, scaled
from pyomo_uncertain.expressions.graph import Form, Graph, Polarity
from pyomo_uncertain.expressions.integration import Integrals
from pyomo_uncertain.expressions.summands import Summand, SummandGroup
from pyomo_uncertain.reductions.lowering import Coefficients, Lowering
from pyomo_uncertain.reductions.outer_approximation.margins import misfit_margin, tail_margin
from pyomo_uncertain.theory.formulas import ONE
from pyomo_uncertain.theory.quadrature import Rule

# The part that each maximum keeps, in the order of the summand's `polarities`.
Choice = tuple[int, ...]

# A polynomial's allowed error, relative to its formula's mean size. The bound is lowered by it.
_MISFIT = 1e-10
# A shortfall below this share of the mean's size is left as it is: the default gap is far wider.
_CLOSE = 2e-8
# Subintervals with less than this share of the greatest shortfall wait, to keep the LP small.
_WORTH_DIVIDING = 0.01


@dataclass
class _Subinterval:
    left: float
    right: float
    choices: set[Choice] = field(default_factory=set)


class BezierBound:
    """The subintervals of sign·summand, with the choices of parts that have been tried on each."""

    def __init__(self, graph: Graph, summand: Summand, sign: int) -> None:
        self.summand, self.sign, self._graph = summand, sign, graph
        # A rule has enough points to fix a polynomial of half the degree that it integrates.
        self._group = SummandGroup(graph, [summand], Rule.for_degree(2 * summand.degree))
        [edges] = self._group.edges
        every = [_Subinterval(*ends) for ends in pairwise(edges)]
        # A far tail that adds next to nothing would only put tiny numbers into the program.
        values, weights = self._points(every)
        parts = np.einsum("scq,cq->sc", np.abs(values), weights)
        counts = (parts > _MISFIT * parts.sum(axis=1, keepdims=True)).any(axis=0)
        counts |= weights.sum(axis=1) > _MISFIT * weights.sum()
        first, last = np.flatnonzero(counts)[[0, -1]]
        self._subintervals = every[first : last + 1]
        self._tails = every[:first], every[last + 1 :]
        self._tail_margin = 0.0
        self._underestimators: list[Linear] = []
        self._choose(self._subintervals, np.ones(len(graph.nodes)))

    def underestimator(self, lowering: Lowering) -> Linear:
        """Add the underestimator's columns and rows to a lowering, and return its function."""
        group, slots = self._group, self._group.path_evaluator.values.slots[0]
        values, weights = self._points(self._subintervals)
        weights = weights / group.span
        sizes = np.einsum("scq,cq->s", np.abs(values), weights)
        total: Linear = {}
        cache: dict[tuple[Choice, tuple[str, ...]], Linear] = {}
        self._underestimators, misfits = [], np.zeros(len(sizes))
        for index, subinterval in enumerate(self._subintervals):
            at = group.rule.fractions_in(np.array(subinterval.left), np.array(subinterval.right))
            points, shares, misfit = _control_points(at, values[:, index], weights[index], sizes)
            misfits += misfit
            means: list[Linear] = [{} for _ in subinterval.choices]
            for choice, mean in zip(sorted(subinterval.choices), means, strict=True):
                for point, share in zip(points.tolist(), shares.tolist(), strict=True):
                    # Neighbours share an end point. Nine digits identify it despite rounding.
                    key = choice, tuple(f"{each:.8e}" for each in point)
                    if key not in cache:
                        own = {formula: point[slot] for formula, slot in slots.items()}
                        cache[key] = self._concave_bound(lowering, choice, own | {ONE: 1.0})
                    add_to(mean, cache[key], share)
            underestimator = lowering.epigraphs.above(means)
            self._underestimators.append(scaled(underestimator, float(weights[index].sum())))
            add_to(total, self._underestimators[-1])
        errors = {formula: float(misfits[k]) for formula, k in slots.items()}
        self._tail_margin = tail_margin(lowering, self.summand, self.sign, self._tail_integrals())
        margin = misfit_margin(lowering, self.summand, errors) + self._tail_margin
        return plus(total, {CONSTANT: margin}, -1.0)

    def refine(self, nodes: Floats, columns: Floats, size: float) -> bool:
        """Refine the subintervals whose bound falls short at a point. False means that none does.

        `columns` holds the point's value of each auxiliary column, and `size` is the mean's.
        """
        integrals, old = self._integrals(nodes), self._subintervals
        estimates = [sum(columns[k] * c for k, c in each.items()) for each in self._underestimators]
        shortfalls = self.sign * integrals.linear(nodes) / self._group.span - estimates
        is_short = shortfalls > _WORTH_DIVIDING * shortfalls.max()
        is_short &= shortfalls.sum() > _CLOSE * size
        self._subintervals = []
        for subinterval, kink, is_due in zip(old, integrals.kinks.tolist(), is_short, strict=True):
            parts = [subinterval]
            if is_due and (not math.isnan(kink) or not self._choose(parts, nodes)):
                parts = self._parts(subinterval, self._new_edges(subinterval, kink), nodes)
            self._subintervals += parts
        return bool(is_short.any()) or self._extend_into_tails(nodes, size)

    def bisect_at_kinks(self, nodes: Floats) -> bool:
        """Divide each subinterval that has a kink at a point. False means that none has."""
        kinks, old = self._integrals(nodes).kinks.tolist(), self._subintervals
        self._subintervals = []
        for each, kink in zip(old, kinks, strict=True):
            if each.left < kink < each.right:
                self._subintervals += self._parts(each, [each.left, kink, each.right], nodes)
            else:
                self._subintervals.append(each)
        return len(self._subintervals) > len(old)

    def _extend_into_tails(self, nodes: Floats, size: float) -> bool:
        """Take in the next subinterval of each tail, if the tails matter to a mean of this size."""
        low, high = self._tails
        if self._tail_margin <= _CLOSE * size or not (low or high):
            return False
        self._choose(low[-1:] + high[:1], nodes)
        self._subintervals = low[-1:] + self._subintervals + high[:1]
        self._tails = low[:-1], high[1:]
        return True

    def _tail_integrals(self) -> dict[int, float]:
        """The integral of each |formula| over the tails that are left out."""
        slots, tails = self._group.path_evaluator.values.slots[0], [*chain(*self._tails)]
        if not tails:
            return dict.fromkeys(slots, 0.0)
        values, weights = self._points(tails)
        integrals = np.einsum("scq,cq->s", np.abs(values), weights) / self._group.span
        return {formula: float(integrals[k]) for formula, k in slots.items()}

    def _integrals(self, nodes: Floats) -> Integrals:
        edges = [self._subintervals[0].left, *(each.right for each in self._subintervals)]
        return self._group.over([np.array(edges)]).at(nodes)

    def _parts(self, parent: _Subinterval, edges: list[float], nodes: Floats) -> list[_Subinterval]:
        parts = [_Subinterval(left, right, set(parent.choices)) for left, right in pairwise(edges)]
        self._choose(parts, nodes)
        return parts

    def _new_edges(self, subinterval: _Subinterval, kink: float) -> list[float]:
        """The edges into which a subinterval is divided: at its kink, or else at its middle.

        A kink near an end tends to move on in small steps, so an edge is also put ahead of it. The
        bound beyond that edge weakens with the width, so the middle becomes an edge too.
        """
        left, right = subinterval.left, subinterval.right
        middle = float(self._group.rule.between(np.array(left), np.array(right), 0.5))
        if not left < kink < right:
            return [left, middle, right]
        ahead = 2 * kink - (left if kink - left < right - kink else right)
        is_creeping = 4 * abs(ahead - kink) < right - left and abs(ahead - kink) < 1
        return sorted({left, kink, ahead, middle, right}) if is_creeping else [left, kink, right]

    def _points(self, subintervals: list[_Subinterval]) -> tuple[Floats, Floats]:
        left, right = np.array([(each.left, each.right) for each in subintervals]).T
        t, rest, weights = self._group.rule.points(left, right)
        values = self._group.path_evaluator.values(t.reshape(1, -1), rest.reshape(1, -1))
        return values.reshape(-1, *t.shape), weights

    def _choose(self, subintervals: list[_Subinterval], nodes: Floats) -> bool:
        """Add to each subinterval the choice of parts at its middle. False means none is new."""
        path_evaluator, is_new = self._group.path_evaluator, False
        middles = self._points(subintervals)[0][..., self._group.rule.order // 2]
        _, winners = path_evaluator.forward(nodes, middles)
        polarities = self.summand.polarities.values()
        is_convex = [Polarity.HIGH in polarity.through(self.sign) for polarity in polarities]
        winners = winners[np.argsort(path_evaluator.indices)] * np.array(is_convex)[:, None]
        for subinterval, choice in zip(subintervals, map(tuple, winners.T.tolist()), strict=True):
            is_new |= choice not in subinterval.choices
            subinterval.choices.add(choice)
        return is_new

    def _concave_bound(self, lowering: Lowering, choice: Choice, values: Coefficients) -> Linear:
        """The concave u below sign·summand. A maximum has one image for each of its polarities."""
        cache: dict[tuple[int, bool], Linear] = {}

        def at_values(form: Form, is_convex: bool) -> Linear:
            return lowering.linear(form, values, lambda k, by: cache[k, is_convex == (by > 0)])

        for (index, polarity), part in zip(self.summand.polarities.items(), choice, strict=True):
            parts, polarity = self._graph.nodes[index].forms, polarity.through(self.sign)
            if Polarity.HIGH in polarity:
                cache[index, True] = at_values(parts[part], True)
            if Polarity.LOW in polarity:
                images = [at_values(each, False) for each in parts]
                cache[index, False] = lowering.epigraphs.maximum(images)
        return at_values(scaled(self.summand.form, self.sign), True)


def _control_points(
    at: Floats, values: Floats, weights: Floats, sizes: Floats
) -> tuple[Floats, Floats, Floats]:
    """The control points pₖ of the least degree that fits, their weights E[Bₖ], and the error."""
    shares = weights / (weights.sum() or 1.0)
    roots = np.sqrt(shares)[:, None]
    for degree in range(1, len(at)):
        k, at = np.arange(degree + 1), at.reshape(-1, 1)
        basis = np.array([math.comb(degree, each) for each in k]) * at**k * (1 - at) ** (degree - k)
        points = np.linalg.lstsq(roots * basis, roots * values.T, rcond=None)[0]
        misfit = weights @ np.abs(basis @ points - values.T)
        if np.all(misfit <= _MISFIT * sizes):
            break
    # A control point far below the allowed error is rounding noise, and would be a tiny entry.
    return np.where(np.abs(points) > 1e-3 * _MISFIT * sizes, points, 0.0), shares @ basis, misfit
