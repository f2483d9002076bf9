"""Prove that a form is monotone in each of its ξ, as the operational law requires.

Each partial derivative is bounded by reverse-mode differentiation in interval arithmetic, over the
variables' bounds and the ranges of all ξ. A maximum's derivative in each argument lies in [0, 1],
so one pass over the nodes is enough, however many chains lead through them.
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
    """The term formula·g in the uncertain `node`, or at the root if None. `above` is its parent."""

    node: int | None
    formula: int
    g: dict[int, float]
    above: "Occurrence | None"

    def ancestors(self) -> "list[Occurrence]":
        """The chain of occurrences from the root down to this one."""
        found: list[Occurrence] = [self]
        while found[-1].above is not None:
            found.append(found[-1].above)
        return found[::-1]


class MonotonicityError(Exception):
    """The form may increase in the ξ `leaf` through one occurrence, and decrease through another.

    They are the same occurrence if one factor can take either sign.
    """

    def __init__(self, leaf: int, rising: Occurrence, falling: Occurrence) -> None:
        super().__init__()
        self.leaf, self.rising, self.falling = leaf, rising, falling


class MonotonicityProver:
    """Proves monotonicity for the forms of one builder."""

    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._gradients: dict[int, dict[int, Interval]] = {ONE: {}}

    def gradient(self, formula: int) -> dict[int, Interval]:
        """The range of a formula's partial derivative in each of its ξ, cached."""
        if formula not in self._gradients:
            self._gradients[formula] = gradient(self._builder.formulas, formula)
        return self._gradients[formula]

    def directions(self, *variants: Form) -> dict[int, int]:
        """1 or -1 for each ξ in which a function increases or decreases, given equivalent forms."""
        found: dict[int, int] = {}
        for prune, form in product((False, True), variants):
            signs = self._signs([form], UNIT, prune)
            found = signs | {leaf: sign for leaf, sign in found.items() if sign}
            if all(found.values()):
                break
        unproved = [leaf for leaf, sign in found.items() if not sign] or self._mixed_tags(found)
        if unproved:
            raise self._conflict(variants[0], unproved[0])
        return found

    def common_directions(self, forms: Sequence[Form]) -> dict[int, int] | None:
        """Directions in which all of these forms are monotone, if that can be proved."""
        found = self._signs(forms, ZERO_TO_ONE, prune=False)
        return found if all(found.values()) and not self._mixed_tags(found) else None

    def _signs(self, forms: Sequence[Form], weight: Interval, prune: bool) -> dict[int, int]:
        """The sign of each partial derivative of Σ weight·form, or 0 where it is not proved.

        Intervals are summed both by occurrence and by operand, since either sum may be the tighter.
        With `prune`, a maximum's dominated arguments are ignored.
        """
        builder, weights = self._builder, dict[int, Interval]()
        by_occurrence: dict[int, Interval] = {}
        by_operand: dict[tuple[int, int], Interval] = {}

        def visit(form: Form, weight: Interval) -> None:
            for (formula, operand), number in form.items():
                if builder.nodes[operand].is_uncertain:
                    factor = intervals.scaled(builder.formulas.ranges[formula], number)
                    weights[operand] = add(weights.get(operand, ZERO), times(weight, factor))
            collected = builder.collected(form, by_component=True)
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
            elif prune:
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
        """The partial derivatives of a form's own terms, with its operands held constant."""
        found: dict[int, Interval] = {}
        for formula, g in terms_of(form).items():
            if formula != ONE:
                span = self._builder.range_of_sum(g)
                for leaf, slope in self.gradient(formula).items():
                    found[leaf] = add(found.get(leaf, ZERO), times(slope, span))
        return found

    def _mixed_tags(self, directions: dict[int, int]) -> list[int]:
        """The ξ that were copied for the parts g⁺ and g⁻ of a term, but also occur elsewhere."""
        entries, first = self._builder.formulas.entries, dict[int, int]()
        tags = {leaf: abs(entries[leaf].tag) for leaf in directions}
        return [k for k, tag in tags.items() if first.setdefault(entries[k].parameter, tag) != tag]

    def _conflict(self, form: Form, leaf: int) -> MonotonicityError:
        """Find an increasing and a decreasing occurrence of a ξ, for the error message."""
        builder, entries = self._builder, self._builder.formulas.entries
        parents: dict[int | None, dict[int, Occurrence | None]] = {None: {1: None}}
        ends: dict[int, list[Occurrence]] = {1: [], -1: []}
        for node in [None, *reversed(uncertain_below(builder.nodes, [form]))]:
            for sign, term in self._occurrences_in(node, form, parents.get(node, {})):
                for operand, number in term.g.items():
                    if builder.nodes[operand].is_uncertain:
                        factor = builder.formulas.ranges[term.formula]
                        for own in _signs_in(intervals.scaled(factor, sign * number)):
                            parents.setdefault(operand, {}).setdefault(own, term)
                for xi, slope in self.gradient(term.formula).items():
                    if entries[xi].parameter == entries[leaf].parameter:
                        g = (-1.0, 1.0) if entries[xi].tag else builder.range_of_sum(term.g)
                        for own in _signs_in(times(slope, g)):
                            ends[sign * own].append(term)
        rising, falling = ends[1] or ends[-1], ends[-1] or ends[1]
        in_both = set(map(id, rising)) & set(map(id, falling))
        unsigned = [term for term in rising if id(term) in in_both]
        if unsigned:
            return MonotonicityError(leaf, unsigned[0], unsigned[0])
        return MonotonicityError(leaf, rising[0], falling[0])

    def _occurrences_in(
        self, node: int | None, top: Form, parents: dict[int, Occurrence | None]
    ) -> Iterator[tuple[int, Occurrence]]:
        """Each term of a node, with each sign that the root's derivative in it can have."""
        own = Node(Op.MEASURE, (top,)) if node is None else self._builder.nodes[node]
        pairs = zip(own.forms, own.slopes or repeat(UNIT), strict=False)
        signed = [(form, sign) for form, slope in pairs for sign in _signs_in(slope)]
        for (outer, above), (form, sign) in product(parents.items(), signed):
            for formula, g in terms_of(form).items():
                parts = [{operand: g[operand]} for operand in g] if formula == ONE else [g]
                yield from ((outer * sign, Occurrence(node, formula, h, above)) for h in parts)


def _signs_in(span: Interval) -> list[int]:
    return [sign for sign, reaches in ((1, span[1] > 0), (-1, span[0] < 0)) if reaches]
