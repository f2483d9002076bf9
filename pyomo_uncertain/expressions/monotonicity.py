"""Prove that a form only rises, or only falls, with each of its ξ.

The slope in each ξ is bounded from the top down, over the variables' bounds and the ranges of
all ξ. A maximum passes a share between 0 and 1 of its own slope on to each part, so one pass over
the nodes is enough, however many ways lead through them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product, repeat

from pyomo_uncertain.expressions.builder import Builder
from pyomo_uncertain.expressions.forms import terms_of
from pyomo_uncertain.expressions.graph import Form, Node, Op, uncertain_below
from pyomo_uncertain.theory import intervals
from pyomo_uncertain.theory.formulas import ONE
from pyomo_uncertain.theory.gradients import gradient
from pyomo_uncertain.theory.intervals import UNIT, ZERO, ZERO_TO_ONE, Interval, add, times


@dataclass(frozen=True)
class Occurrence:
    """The term formula·g, in the maximum `node` or at the top, on the way down from `above`."""

    node: int | None
    formula: int
    g: dict[int, float]
    above: "Occurrence | None"

    def way(self) -> "list[Occurrence]":
        """The places from the top down to this one."""
        found: list[Occurrence] = [self]
        while found[-1].above is not None:
            found.append(found[-1].above)
        return found[::-1]


class MonotonicityError(Exception):
    """The form may rise with the ξ `leaf` by way of one place, and fall by way of another.

    They are the same place where one factor can take either sign.
    """

    def __init__(self, leaf: int, rising: Occurrence, falling: Occurrence) -> None:
        super().__init__()
        self.leaf, self.rising, self.falling = leaf, rising, falling


class MonotonicityProver:
    """Proves directions for the forms of one builder."""

    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._gradients: dict[int, dict[int, Interval]] = {ONE: {}}

    def gradient(self, formula: int) -> dict[int, Interval]:
        """The range of a formula's slope in each of its ξ."""
        if formula not in self._gradients:
            self._gradients[formula] = gradient(self._builder.formulas, formula)
        return self._gradients[formula]

    def directions(self, *spellings: Form) -> dict[int, int]:
        """The direction of each ξ in one function. Any of its spellings may prove it."""
        found: dict[int, int] = {}
        for narrowly, form in product((False, True), spellings):
            signs = self._signs([form], UNIT, narrowly)
            found = signs | {leaf: sign for leaf, sign in found.items() if sign}
            if all(found.values()):
                break
        doubted = [leaf for leaf, sign in found.items() if not sign] or self._mixed_twins(found)
        if doubted:
            raise self._objection(spellings[0], doubted[0])
        return found

    def common_directions(self, forms: Sequence[Form]) -> dict[int, int] | None:
        """One path that serves all of these forms, if one can be proved."""
        found = self._signs(forms, ZERO_TO_ONE, narrowly=False)
        return found if all(found.values()) and not self._mixed_twins(found) else None

    def _signs(self, forms: Sequence[Form], weight: Interval, narrowly: bool) -> dict[int, int]:
        """Slopes are added up place by place, and also operand by operand. Either may settle it."""
        builder, weights = self._builder, dict[int, Interval]()
        by_occurrence: dict[int, Interval] = {}
        by_operand: dict[tuple[int, int], Interval] = {}

        def visit(form: Form, weight: Interval) -> None:
            for (formula, operand), number in form.items():
                if builder.nodes[operand].is_uncertain:
                    factor = intervals.scaled(builder.formulas.ranges[formula], number)
                    weights[operand] = add(weights.get(operand, ZERO), times(weight, factor))
            collected = builder.collected(form, wholly=True)
            slopes = self._slopes(collected)
            written = slopes if collected is form else self._slopes(form)
            for leaf, slope in written.items():
                other = slopes.get(leaf, slope)
                both = times(weight, (max(slope[0], other[0]), min(slope[1], other[1])))
                by_occurrence[leaf] = add(by_occurrence.get(leaf, ZERO), both)
            for (formula, operand), number in collected.items():
                for leaf, slope in self.gradient(formula).items():
                    own = times(weight, intervals.scaled(slope, number))
                    by_operand[leaf, operand] = add(by_operand.get((leaf, operand), ZERO), own)

        for form in forms:
            visit(form, weight)
        for index in reversed(uncertain_below(builder.nodes, forms)):
            parts = builder.nodes[index].forms
            shares = [ZERO_TO_ONE] * len(parts)
            if builder.nodes[index].function is not None:
                shares = list(builder.nodes[index].slopes)
            elif narrowly:
                shares = intervals.shares([builder.range_of(part) for part in parts])
            for part, share in zip(parts, shares, strict=True):
                visit(part, times(weights[index], share))

        collected = dict.fromkeys(by_occurrence, ZERO)
        for (leaf, operand), slope in by_operand.items():
            collected[leaf] = add(collected[leaf], times(slope, builder.ranges[operand]))
        return {
            leaf: intervals.sign(slope) or intervals.sign(collected[leaf])
            for leaf, slope in by_occurrence.items()
        }

    def _slopes(self, form: Form) -> dict[int, Interval]:
        """The slope in each ξ that stands in a form itself, term by term."""
        found: dict[int, Interval] = {}
        for formula, g in terms_of(form).items():
            if formula != ONE:
                span = self._builder.range_of_sum(g)
                for leaf, slope in self.gradient(formula).items():
                    found[leaf] = add(found.get(leaf, ZERO), times(slope, span))
        return found

    def _mixed_twins(self, directions: dict[int, int]) -> list[int]:
        """The ξ that were parted along the sign of one g, but are used apart from that g too."""
        entries, first = self._builder.formulas.entries, dict[int, int]()
        tags = {leaf: abs(entries[leaf].tag) for leaf in directions}
        return [k for k, tag in tags.items() if first.setdefault(entries[k].parameter, tag) != tag]

    def _objection(self, form: Form, leaf: int) -> MonotonicityError:
        """Find a way down to the ξ for each sign, and two different ways if there are any."""
        builder, entries = self._builder, self._builder.formulas.entries
        ways: dict[int | None, dict[int, Occurrence | None]] = {None: {1: None}}
        ends: dict[int, list[Occurrence]] = {1: [], -1: []}
        for node in [None, *reversed(uncertain_below(builder.nodes, [form]))]:
            for sign, index in self._places_in(node, form, ways.get(node, {})):
                for operand, number in index.g.items():
                    if builder.nodes[operand].is_uncertain:
                        factor = builder.formulas.ranges[index.formula]
                        for own in _signs_in(intervals.scaled(factor, sign * number)):
                            ways.setdefault(operand, {}).setdefault(own, index)
                for twin, slope in self.gradient(index.formula).items():
                    if entries[twin].parameter == entries[leaf].parameter:
                        g = (-1.0, 1.0) if entries[twin].tag else builder.range_of_sum(index.g)
                        for own in _signs_in(times(slope, g)):
                            ends[sign * own].append(index)
        rising, falling = ends[1] or ends[-1], ends[-1] or ends[1]
        in_both = set(map(id, rising)) & set(map(id, falling))
        unsigned = [index for index in rising if id(index) in in_both]
        if unsigned:
            return MonotonicityError(leaf, unsigned[0], unsigned[0])
        return MonotonicityError(leaf, rising[0], falling[0])

    def _places_in(
        self, node: int | None, top: Form, ways: dict[int, Occurrence | None]
    ) -> Iterator[tuple[int, Occurrence]]:
        own = Node(Op.MEASURE, (top,)) if node is None else self._builder.nodes[node]
        pairs = zip(own.forms, own.slopes or repeat(UNIT), strict=False)
        signed = [(form, sign) for form, slope in pairs for sign in _signs_in(slope)]
        for (outer, above), (form, sign) in product(ways.items(), signed):
            for formula, g in terms_of(form).items():
                parts = [{operand: g[operand]} for operand in g] if formula == ONE else [g]
                yield from ((outer * sign, Occurrence(node, formula, h, above)) for h in parts)


def _signs_in(span: Interval) -> list[int]:
    return [sign for sign, reaches in ((1, span[1] > 0), (-1, span[0] < 0)) if reaches]
