"""Turn uncertain forms into certain ones: quantiles, means, entropies and variances."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pyomo_uncertain.expressions.builder import Builder
from pyomo_uncertain.expressions.deviation import Deviation
from pyomo_uncertain.expressions.forms import TermTable, add_to, constant, key_of, plus, terms_of
from pyomo_uncertain.expressions.graph import UNITY, Form, Node, Op, below, sharing
from pyomo_uncertain.expressions.monotonicity import MonotonicityError, MonotonicityProver
from pyomo_uncertain.expressions.rewriting import FactorError, merged, with_factors_inside
from pyomo_uncertain.theory import intervals
from pyomo_uncertain.theory.batch import Batch
from pyomo_uncertain.theory.criteria import Criterion
from pyomo_uncertain.theory.derived import Derived
from pyomo_uncertain.theory.formulas import ONE
from pyomo_uncertain.theory.no_value import NoValueError, is_in_far_tail
from pyomo_uncertain.theory.path import Directions


class NotAffineOperandError(Exception):
    """A variance or an entropy is asked of the maximum `node`, which depends on a variable."""

    def __init__(self, node: int) -> None:
        super().__init__()
        self.node = node


class Measuring:
    """Makes the measures of one builder. Monotonicity is proved last, when all are known."""

    def __init__(self, builder: Builder) -> None:
        self._builder, self._prover = builder, MonotonicityProver(builder)
        self._variants: dict[int, tuple[Form, ...]] = {}
        self.directions: dict[int, Directions] = {}

    def distribution(self, form: Form, names: Sequence[str] = ()) -> Derived:
        """The distribution of a form without variables. It prints with its parameters' `names`."""
        builder = self._builder
        directions = self._prover.directions(*self._variants_of(form))
        formula = builder.formulas.sum(builder.combination(form))
        return Derived(builder.formulas, formula, directions, names)

    def weighted(self, form: Form, weighting: Criterion | int) -> Form:
        """The certain form for a criterion's value of a form, or its quantile at a row's alpha."""
        builder, node = self._builder, Node(Op.MEASURE, weighting=weighting)
        certain, uncertain = self.certain_and_uncertain(form)
        found = {} if node.is_spread else certain
        if not uncertain:
            return found
        if isinstance(weighting, Criterion) and builder.variable_of(uncertain) is None:
            batch = Batch.of([self.distribution(uncertain)])
            value = float(weighting._slopes(batch, np.zeros(1, dtype=np.int64))[0][0])
            add_to(found, self._checked(uncertain, value, None if node.is_mean else 1.0))
            return found
        if node.is_mean:
            uncertain = self._without_constant_maxima(uncertain, is_linear=node.is_spread)
        add_to(found, {(ONE, self._add(node, uncertain, self._span(node, uncertain))): 1.0})
        return found

    def deviation(self, form: Form, kind: type[Deviation]) -> Form:
        """A deviation of a form. It must have no maximum with both a ξ and a variable."""
        uncertain = self.certain_and_uncertain(form)[1]
        if self._builder.variable_of(uncertain) is None:
            value = kind.of_distribution(self.distribution(uncertain)) if uncertain else 0.0
            return self._checked(uncertain, value)
        uncertain = self._without_constant_maxima(uncertain, is_linear=True)
        node = Node(Op.DEVIATION, deviation=kind)
        return {(ONE, self._add(node, uncertain, (0.0, math.inf))): 1.0}

    def square(self, deviation: Form) -> Form:
        """The square of what `deviation` has returned."""
        if self._builder.variable_of(deviation) is None:
            return constant(sum(deviation.values()) ** 2)
        node, key = Node(Op.SQUARE, (deviation,)), (Op.SQUARE, key_of(deviation))
        return {(ONE, self._builder.add(node, (0.0, math.inf), key)): 1.0}

    def full_range(self, form: Form) -> intervals.Interval:
        """A form's range over the full support of each ξ, with bounds on the squares in it.

        Those take quadrature, so a square's node has no finite range of its own.
        """
        builder = self._builder
        squares = {key: c for key, c in form.items() if builder.nodes[key[1]].op is Op.SQUARE}
        spans = [builder.range_of(plus(form, squares, -1.0), full_support=True)]
        for (formula, square), c in squares.items():
            [(_, root)] = builder.nodes[square].forms[0]
            most = self._greatest_deviation(builder.nodes[root])
            factor = intervals.scaled(builder.formulas.supports[formula] or intervals.ANY, c)
            spans.append(intervals.times(factor, (0.0, most * most)))
        return intervals.total(spans)

    def plain_terms(self, form: Form) -> tuple[TermTable, dict[int, Directions]] | None:
        """A form as terms c·g that each have a distribution of their own, with each c's directions.

        That needs each g to be affine, and terms that have a ξ in common to agree on its direction.
        """
        builder = self._builder
        if any(builder.nodes[operand].forms for _, operand in form):
            return None
        return self._agreeing(builder.collected(form, by_component=True)) or self._agreeing(form)

    def prove(self, forms: Iterable[Form]) -> Iterator[tuple[int, MonotonicityError]]:
        """Fill in `directions` for the measures in these forms, and yield each unproved one.

        Measures that share maxima get one path if they can, so that a network with a row for each
        of its nodes is still evaluated once.
        """
        nodes = self._builder.nodes
        indices = [index for index in below(nodes, forms) if index in self._variants]
        for group in sharing(nodes, [nodes[index].forms[0] for index in indices]):
            members = [indices[member] for member in group]
            own = [self._variants[index][-1] for index in members]
            common = self._prover.common_directions(own) if len(group) > 1 else None
            for index in members:
                variants = self._variants[index]
                try:
                    self.directions[index] = common or self._prover.directions(*variants)
                except MonotonicityError as error:
                    yield index, error

    def _greatest_deviation(self, node: Node) -> float:
        """A deviation D is sublinear, so D(Σ cₖ·gₖ) <= Σ max(D(cₖ), D(-cₖ))·max |gₖ|."""
        total = 0.0
        for formula, g in terms_of(node.forms[0]).items():
            both = (self.distribution({(formula, UNITY): sign}) for sign in (1.0, -1.0))
            if spread := max(map(node.deviation.of_distribution, both)):
                total += spread * max(map(abs, self._builder.range_of_sum(g)))
        return math.inf if math.isnan(total) else total

    def _agreeing(self, form: Form) -> tuple[TermTable, dict[int, Directions]] | None:
        """The terms and their directions, or None unless all agree in each ξ that they share."""
        builder, terms, directions = self._builder, terms_of(form), dict[int, Directions]()
        for group in builder.linked(form).of(terms):
            agreed: dict[int, int] = {}
            for formula in group:
                slopes = self._prover.gradient(formula)
                own = directions[formula] = {leaf: intervals.sign(slopes[leaf]) for leaf in slopes}
                sign = intervals.sign(builder.range_of_sum(terms[formula])) if len(group) > 1 else 1
                for leaf, direction in own.items():
                    if agreed.setdefault(leaf, sign * direction) * sign * direction <= 0:
                        return None
        return terms, directions

    def _span(self, node: Node, form: Form) -> intervals.Interval:
        """The range of a measure. That of a mean, or of a far level, includes the far tails."""
        if node.is_spread:
            return 0.0, math.inf
        levels = node.weighting._levels() if isinstance(node.weighting, Criterion) else []
        has_tails = node.is_mean or any(is_in_far_tail(level) for _, level in levels)
        return self._builder.range_of(form, full_support=has_tails)

    def _add(self, node: Node, form: Form, span: intervals.Interval) -> int:
        variants = self._variants_of(form)
        solved = variants[-1]
        try:
            if node.is_mean:
                solved = with_factors_inside(self._builder, solved)
        except FactorError:
            self._prover.directions(*variants)  # If this raises too, its error says more.
            raise
        key = node.weighting, node.deviation, key_of(form)
        index = self._builder.add(replace(node, forms=(solved,)), span, key)
        self._variants[index] = variants
        return index

    def _variants_of(self, form: Form) -> tuple[Form, ...]:
        """A form as it was written and, if `merged` changes it, also the result of that."""
        builder = self._builder
        written = builder.collected(form)
        other = merged(builder, written)
        variants = [written] if other is written else [written, other]
        return tuple(map(builder.split_by_sign, variants))

    def certain_and_uncertain(self, form: Form) -> tuple[Form, Form]:
        """A form's certain entries, and its uncertain ones."""
        certain, uncertain = Form(), Form()
        for (formula, operand), number in form.items():
            is_uncertain = formula != ONE or self._builder.nodes[operand].is_uncertain
            part = uncertain if is_uncertain else certain
            part[formula, operand] = number
        return certain, uncertain

    def _without_constant_maxima(self, form: Form, *, is_linear: bool) -> Form:
        """Make a formula of each maximum that has no variable. If `is_linear`, none may be left."""
        builder, found = self._builder, Form()
        for (formula, operand), number in form.items():
            entry = {(formula, operand): number}
            if builder.nodes[operand].is_uncertain and builder.variable_in[operand] is None:
                entry = builder.product(entry, {(ONE, UNITY): 1.0})
            elif builder.nodes[operand].is_uncertain and is_linear:
                raise NotAffineOperandError(operand)
            add_to(found, entry)
        return found

    def _checked(self, form: Form, value: float, level: float | None = None) -> Form:
        if not math.isfinite(value):
            builder = self._builder
            raise NoValueError(builder.formulas.sum(builder.combination(form)), value, level)
        return constant(value)
