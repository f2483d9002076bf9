"""The lowering for outer approximation, in which each mean and each convex node is underestimated.

| The value | What stands for it | What makes that tighter |
| --- | --- | --- |
| a convex node | an epigraph variable | cuts |
| a convex summand of a mean | epigraph variables, above Jensen bounds | cuts, and more bounds |
| any other summand | see bezier.py | dividing its subintervals |

Where the model wants a summand high, minus that summand is underestimated. For the convex-concave
procedure, each summand that is not convex is replaced by its linearisation at one point instead.
"""

import math

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.expressions.convex import (
    ConvexFunction,
    ConvexNode,
    Linear,
    NodeValues,
    Square,
)
from pyomo_uncertain.expressions.deviation import Deviation
from pyomo_uncertain.expressions.forms import add_to, plus, scaled
from pyomo_uncertain.expressions.graph import Polarity
from pyomo_uncertain.expressions.summands import Summand, SummandGroup
from pyomo_uncertain.program.nested import NestedProgram
from pyomo_uncertain.reductions.lowering import Lowering
from pyomo_uncertain.reductions.outer_approximation.bezier import BezierBound
from pyomo_uncertain.reductions.outer_approximation.means import (
    JensenGrids,
    SubintervalMeans,
    only_operands,
)
from pyomo_uncertain.theory.intervals import ANY, Interval

# With fewer functions, their pivots take less time than building their segments does.
_MANY_FUNCTIONS = 50


class Underestimation(Lowering):
    """One lowering. It adds to the `bezier` bounds and the `jensen` grids, which outlast it.

    Attributes:
        functions: The means and deviations, each with the range of its epigraph variables' numbers.
            Every lowering of one program numbers them alike.
        deviations, squares: By epigraph variable, each deviation, and the node that is squared.
        operands: The node z of each epigraph variable whose cuts take the form of segments.py.
        columns, nodes: The column of each epigraph variable, and the node that it serves.
        subintervals: The group and the subinterval's number of each epigraph variable of a mean.
    """

    def __init__(
        self,
        program: NestedProgram,
        bezier: dict[tuple[Summand, int], BezierBound],
        jensen: JensenGrids,
        linearised_at: NodeValues | None,
    ) -> None:
        super().__init__(program)
        self._bezier, self._jensen, self._linearised_at = bezier, jensen, linearised_at
        self.functions: dict[ConvexFunction, range] = {}
        self.deviations: dict[int, Deviation] = {}
        self.squares: dict[int, int] = {}
        self.operands: dict[int, int] = {}
        self._square_count = sum(isinstance(f, Square) for f in self.evaluator.convex.values())
        self.columns: list[int] = []
        self.nodes: list[int] = []
        self.subintervals: dict[int, tuple[SummandGroup, int]] = {}

    def convex(self, index: int, function: ConvexNode) -> Linear:
        """An epigraph variable that is 0 or more."""
        variable = len(self.nodes)
        if isinstance(function, Square):
            self.squares[variable] = function.root
            if self._pays(self._square_count):
                self.operands[variable] = function.root
        else:
            assert isinstance(function, Deviation)
            self.deviations[variable] = function
            self.functions[function] = range(variable, variable + 1)
        return self._epigraph_variable(index, (0.0, math.inf))

    def means(self, group: SummandGroup) -> list[Linear]:
        """An underestimator where the model wants a mean low, and an overestimator where high."""
        images, signs, first = [], list[int](), len(self.nodes)
        edges = self._jensen.of(group)
        jensen_bounds, operands = self.jensen_bounds(group, edges), only_operands(group).tolist()
        is_incremental = self._pays(sum(node >= 0 for node in operands))
        for rank, summand in enumerate(group.summands):
            self.epigraphs.owner, sides = self.graph.owners[summand.measure], []
            for sign, polarity in ((1, Polarity.HIGH), (-1, Polarity.LOW)):
                if polarity not in self.graph.polarities[summand.measure]:
                    continue
                for index in summand.polarities:
                    for form in self.graph.nodes[index].forms:
                        self.add_operand_polarities(form)
                if summand.is_convex(sign):
                    if is_incremental and summand.subinterval_count == 1 and operands[rank] >= 0:
                        self.operands[len(self.nodes)] = operands[rank]
                    below = self._convex_mean(group, rank, sign, edges[rank], jensen_bounds[rank])
                    signs += [sign] * summand.subinterval_count
                else:
                    below = self._nonconvex_mean(group, rank, sign)
                sides.append(scaled(below, sign))
            if len(sides) == 2:  # The mean gets one value, anywhere between its two estimates.
                self.epigraphs.add_row(plus(sides[0], sides[1], -1.0), is_equality=True)
            images.append(sides[0])
        if variables := range(first, len(self.nodes)):
            numbers = [self.subintervals[variable][1] for variable in variables]
            self.functions[SubintervalMeans(group, numbers, signs)] = variables
        return images

    def _pays(self, function_count: int) -> bool:
        """Whether so many functions of one node get the incremental form. It helps only an LP."""
        return function_count >= _MANY_FUNCTIONS and not self.program.integer.any()

    def _epigraph_variable(self, node: int, span: Interval) -> Linear:
        column = self.epigraphs.column(span)
        self.columns += column
        self.nodes.append(node)
        return column

    def _convex_mean(
        self, group: SummandGroup, rank: int, sign: int, edges: Floats, bounds: list[Linear]
    ) -> Linear:
        """The average of one epigraph variable for each subinterval of sign·summand.

        Between two logits that are edges of both subintervals and Jensen bounds, a row holds the
        variables above those bounds. In the incremental form, the asymptotes take its place.
        """
        summand, first = group.summands[rank], int(group.integration.starts[rank])
        bounds_before = {edge: count for count, edge in enumerate(edges.tolist())}
        total, excess, done = Linear(), Linear(), 0
        for number, right in enumerate(group.subintervals[rank][1:].tolist(), first):
            self.subintervals[len(self.nodes)] = group, number
            variable = self._epigraph_variable(summand.measure, ANY)
            add_to(total, variable, 1 / summand.subinterval_count)
            add_to(excess, variable, -1 / summand.subinterval_count)
            if right in bounds_before and len(self.nodes) - 1 not in self.operands:
                for bound in bounds[done : bounds_before[right]]:
                    add_to(excess, bound, sign)
                self.epigraphs.require(excess)
                excess, done = {}, bounds_before[right]
        # These variables occur only as their average, so its range may stand for that of each.
        least = sum(self.epigraphs.span_of(scaled(bound, sign))[0] for bound in bounds)
        self.epigraphs.note_span(total, (least, math.inf))
        return total

    def _nonconvex_mean(self, group: SummandGroup, rank: int, sign: int) -> Linear:
        summand, at, total = group.summands[rank], self._linearised_at, Linear()
        if at is None:
            if (summand, sign) not in self._bezier:
                self._bezier[summand, sign] = BezierBound(self.graph, summand, sign)
            return self._bezier[summand, sign].underestimator(self)
        for number in range(*group.integration.starts[rank : rank + 2]):
            integral = self.linear_in_nodes(at.integrals[group].linear, number)
            add_to(total, integral, sign / group.span)
        return total
