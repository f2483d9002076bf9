"""The range of a form over all of each ξ. A builder's own ranges leave out the far tails."""

from pyomo_uncertain.expressions import nonlinear as curves
from pyomo_uncertain.expressions.builder import Builder
from pyomo_uncertain.expressions.forms import terms_of
from pyomo_uncertain.expressions.graph import Form, below
from pyomo_uncertain.theory import intervals
from pyomo_uncertain.theory.intervals import ANY, Interval


class WholeRanges:
    """It keeps the range of each uncertain node, so a shared one is visited only once."""

    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._known: dict[int, Interval] = {}

    def of(self, form: Form) -> Interval:
        """An interval that holds every value of a form."""
        nodes, known = self._builder.nodes, self._known
        for index in below(nodes, [form], lambda k: nodes[k].is_uncertain and k not in known):
            function, parts = nodes[index].function, list(map(self._of_terms, nodes[index].forms))
            known[index] = (
                curves.range_of(function, parts) if function else intervals.greatest(parts)
            )
        return self._of_terms(form)

    def _of_terms(self, form: Form) -> Interval:
        supports = self._builder.formulas.supports
        return intervals.total(
            intervals.times(supports[formula] or ANY, self._of_sum(g))
            for formula, g in terms_of(form).items()
        )

    def _of_sum(self, g: dict[int, float]) -> Interval:
        ranges = self._builder.ranges
        return intervals.total(
            intervals.scaled(self._known.get(at, ranges[at]), each) for at, each in g.items()
        )
