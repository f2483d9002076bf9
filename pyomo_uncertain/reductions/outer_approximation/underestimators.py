"""The lowering in which each mean of a maximum, and each variance, is a floor under its value.

| What it stands for | Its floor | How that rises |
| --- | --- | --- |
| a convex piece of a mean | copies at the means of a few cells | by tangents, and by more copies |
| any other piece | see cells.py | by cutting cells at the kinks |
| a deviation, or its square | 0 | by a tangent |

For a descent, each piece that is not convex is replaced by its tangent at one point instead.
"""

import math
from typing import NamedTuple

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.expressions.evaluator import NodeValues
from pyomo_uncertain.expressions.forms import add_to, plus, scaled
from pyomo_uncertain.expressions.graph import Polarity
from pyomo_uncertain.expressions.summands import Summand, SummandGroup
from pyomo_uncertain.program.nested import NestedProgram
from pyomo_uncertain.reductions.epigraphs import Linear
from pyomo_uncertain.reductions.lowering import Lowering
from pyomo_uncertain.reductions.outer_approximation.subintervals import Cells
from pyomo_uncertain.theory.formulas import ONE
from pyomo_uncertain.theory.intervals import ANY

_FIRST_COPIES = 4

CellTable = dict[tuple[Summand, int], Cells]


class Floor(NamedTuple):
    """A column that tangents raise. For a mean it is that of sign·piece on one slice of a group."""

    column: Linear
    node: int
    group: SummandGroup | None = None
    slice: int = 0
    sign: int = 1


class Floors(Lowering):
    """One lowering. It adds to the `cells`, and to the `edges` of the copies, which outlast it.

    With a point to `touch`, it has tangents there in place of cells.
    """

    def __init__(
        self,
        program: NestedProgram,
        cells: CellTable,
        edges: dict[Summand, Floats],
        touch: NodeValues | None,
    ) -> None:
        super().__init__(program)
        self._cells, self._edges, self._touch = cells, edges, touch
        self.floors: list[Floor] = []

    def means(self, group: SummandGroup) -> list[Linear]:
        """A floor where a high mean hurts, and a ceiling where a low one does."""
        images = []
        for summand, subintervals in zip(group.summands, group.subintervals, strict=True):
            self._edges.setdefault(
                summand, subintervals[:: max(summand.subinterval_count // _FIRST_COPIES, 1)]
            )
        copies = self.jensen_bounds(group, [self._edges[summand] for summand in group.summands])
        for line, summand in enumerate(group.summands):
            self.epigraphs.owner, sides = self.graph.owners[summand.measure], []
            for sign, polarity in ((1, Polarity.HIGH), (-1, Polarity.LOW)):
                if polarity not in self.graph.polarities[summand.measure]:
                    continue
                for index in summand.polarities:
                    for form in self.graph.nodes[index].forms:
                        self.keep_operands(form)
                if summand.is_convex(sign):
                    floor = self._convex(group, line, sign, copies[line])
                elif self._touch is not None:
                    floor = scaled(self._tangent(group, line, self._touch), sign)
                else:
                    if (summand, sign) not in self._cells:
                        self._cells[summand, sign] = Cells(self.graph, summand, sign)
                    floor = self._cells[summand, sign].floor(self)
                sides.append(scaled(floor, sign))
            if len(sides) == 2:  # One value, anywhere between the two.
                self.epigraphs.equate(plus(sides[0], sides[1], -1.0))
            images.append(sides[0])
        return images

    def deviation(self, index: int) -> Linear:
        """A column that is 0 or more."""
        self.keep_operands(self.graph.nodes[index].forms[0])
        return self.square(index, index)

    def square(self, index: int, root: int) -> Linear:
        """A column that is 0 or more."""
        self.floors.append(Floor(self.epigraphs.column((0.0, math.inf)), index))
        return self.floors[-1].column

    def _tangent(self, group: SummandGroup, line: int, at: NodeValues) -> Linear:
        tangent: Linear = {}
        for index in range(*group.integration.starts[line : line + 2]):
            nodes, slopes, _ = at.integrals[group].linear.row(index)
            form = {(ONE, k): each for k, each in zip(nodes.tolist(), slopes.tolist(), strict=True)}
            add_to(tangent, self.linear(form), 1 / group.span)
        return tangent

    def _convex(self, group: SummandGroup, line: int, sign: int, copies: list[Linear]) -> Linear:
        """The floor of sign·piece is the average of its slices.

        Between two edges that both slices and cells have, the slices lie above the copies.
        """
        summand, first = group.summands[line], int(group.integration.starts[line])
        subintervals, cells = group.subintervals[line].tolist(), self._edges[summand].tolist()
        ranks = {edge: rank for rank, edge in enumerate(cells)}
        total, excess, done = Linear(), Linear(), 0
        for index, edge in enumerate(subintervals[1:], first):
            self.floors.append(
                Floor(self.epigraphs.column(ANY), summand.measure, group, index, sign)
            )
            add_to(total, self.floors[-1].column, 1 / summand.subinterval_count)
            add_to(excess, self.floors[-1].column, -1 / summand.subinterval_count)
            if edge in ranks:
                for copy in copies[done : ranks[edge]]:
                    add_to(excess, copy, sign)
                self.epigraphs.require(excess)
                excess, done = {}, ranks[edge]
        return total
