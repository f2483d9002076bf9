"""Integrate forms with maxima along their paths, at one point x.

On an interval of belief where no maximum changes its argmax, the integral is linear in x. So the
intervals are divided at the kinks, where an argmax changes, until none has a kink inside. The
result is that linear function. Its value at x is the integral, and if the form is convex it
underestimates the integral at every other point.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain.arrays.affine import CANCELLATION, Affine
from pyomo_uncertain.expressions.path_evaluator import PathEvaluator
from pyomo_uncertain.theory.quadrature import Rule, cut, intervals_of

# A kink is ignored if it changes ∫f by less than this times ∫|f|, which is near the rule's error.
_NEGLIGIBLE = 1e-11
_MOST_PASSES = 60  # A guard against endless division. Any kinks that remain are ignored.


@dataclass(frozen=True)
class Integrals:
    """Each subinterval's integral, as linear in the certain nodes, and a kink's logit or NaN."""

    linear: Affine
    kinks: Floats


class Integration:
    """The integral of one root form on each path, over each of that path's `subintervals`.

    The rule must be exact between the `edges`. A path is marked `convex` if its form is convex or
    concave. Then a kink counts only in a maximum in which the root has a nonzero derivative.

    Attributes:
        starts: The index of each path's first subinterval, followed by the total count.
        labels: The subinterval that holds each quadrature interval, before any is divided.
        first: The result of `Rule.sample` on those intervals.
    """

    def __init__(
        self,
        path_evaluator: PathEvaluator,
        rule: Rule,
        edges: Sequence[Floats],
        subintervals: Sequence[Floats],
        convex: Bools,
    ) -> None:
        self._path_evaluator, self._rule, self._convex = path_evaluator, rule, convex
        every = [np.union1d(own, more[1:-1]) for own, more in zip(edges, subintervals, strict=True)]
        self._left, self._right = intervals_of(every)
        self.starts = np.cumsum([0, *(len(own) - 1 for own in subintervals)])
        rows = zip(self.starts[:-1], subintervals, self._left, strict=True)
        self.labels = np.array(
            [start + np.searchsorted(own[1:-1], left, side="right") for start, own, left in rows]
        )
        self.first = rule.sample(path_evaluator.values, self._left, self._right)

    def at(self, nodes: Floats) -> Integrals:
        """The integrals at these values of the certain nodes."""
        path_evaluator, middle = self._path_evaluator, self._rule.order // 2
        entries = path_evaluator.certain
        left, right, labels, (values, weights) = self._left, self._right, self.labels, self.first
        path, kinks = path_evaluator.values.owner[entries.slot], np.full(self.starts[-1], np.nan)
        found: list[tuple[Ints, Ints, Floats]] = []
        for passes in range(_MOST_PASSES + 1):
            sums, winners = path_evaluator.forward(nodes, values.reshape(len(values), -1))
            sums = sums.reshape(-1, *values.shape[1:])
            winners = winners.reshape(-1, *values.shape[1:])
            of_sums, of_maxima = path_evaluator.backward(winners[..., middle])
            integrals = np.einsum("siq,siq->si", values, weights[path_evaluator.values.owner])
            slopes = of_sums[entries.sum] * integrals[entries.slot]
            if not passes:
                sizes = np.einsum("liq,liq->l", np.abs(sums[path_evaluator.roots]), weights)
            certain = path_evaluator.certain_part(nodes, np.abs)
            noise = CANCELLATION * certain.times_table(np.abs(values[..., middle]))
            shares = self._kinks(sums, winners, of_maxima, weights, noise, _NEGLIGIBLE * sizes)
            is_kinked = ~np.isnan(shares) & (passes < _MOST_PASSES)
            entry, interval = np.nonzero(np.where(is_kinked[path], 0.0, slopes))
            slope = entries.number[entry] * slopes[entry, interval]
            found.append((labels[path[entry], interval], entries.operand[entry], slope))
            if not is_kinked.any():
                break
            at = self._rule.between(left, right, np.where(is_kinked, shares, 0.0))
            kinks[labels[is_kinked]] = at[is_kinked]
            left, right, origins = cut(left, right, is_kinked, at)
            labels = np.take_along_axis(labels, origins, axis=1)
            values, weights = self._rule.sample(path_evaluator.values, left, right)
        rows, columns, numbers = map(np.concatenate, zip(*found, strict=True))
        return Integrals(Affine.collect(rows, columns, numbers, (len(kinks), len(nodes))), kinks)

    def _kinks(
        self,
        sums: Floats,
        winners: Ints,
        slopes: Floats,
        weights: Floats,
        noise: Floats,
        allowed: Floats,
    ) -> Floats:
        """The position of the worst kink in each interval, as a fraction of it, or NaN.

        The argmax at the midpoint is taken for the whole interval. The error of that ranks the
        kinks.
        """
        path_evaluator, order = self._path_evaluator, self._rule.order
        middle, found = order // 2, np.full(weights.shape[:2], np.nan)
        weight = np.abs(slopes)
        weight[~self._convex[path_evaluator.path_of]] += 1.0
        switches = (winners != winners[..., middle, None]).any(axis=2)
        maximum, interval = np.nonzero(switches & (weight > 0))
        path, first = path_evaluator.path_of[maximum], path_evaluator.first_part[maximum, None]
        parts, each = first + winners[maximum, interval], np.arange(len(maximum))
        chosen = sums[parts[:, middle], interval]
        tops = sums[parts, interval[:, None], range(order)]
        rounding = noise[parts, interval[:, None]] + noise[parts[:, middle], interval][:, None]
        loss = np.maximum(tops - chosen - rounding - CANCELLATION * np.abs(tops), 0.0)
        error = weight[maximum, interval] * (loss * weights[path, interval]).sum(axis=1)

        # Interpolate linearly where the chosen argument's lead over its best rival changes sign.
        worst = loss.argmax(axis=1)
        lead = chosen - sums[parts[each, worst], interval]
        step = np.sign(worst - middle)
        outward = middle + step[:, None] * np.arange(middle + 1)
        after = outward[each, (lead[each[:, None], outward] < 0).argmax(axis=1)]
        ahead, behind = lead[each, after - step], -lead[each, after]
        share = ahead / np.where(error > 0, ahead + behind, 1.0)
        shares = self._rule.shares
        position = shares[after - step] + share * (shares[after] - shares[after - step])
        ranked = np.argsort(error)
        ranked = ranked[error[ranked] > allowed[path[ranked]]]
        found[path[ranked], interval[ranked]] = position[ranked]  # The worst is written last.
        return found
