"""Lower a nested program to a piecewise linear one.

At one belief every ξ is a number, so an uncertain maximum is an ordinary one. A measure at single
levels is thus lowered exactly, by one *instance* of its maxima for each level. Means and variances
have no such form. A subclass says what replaces them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.arrays.affine import CONSTANT, Affine
from pyomo_uncertain.expressions.convex import ConvexNode, Linear
from pyomo_uncertain.expressions.forms import add_to, scaled
from pyomo_uncertain.expressions.graph import UNITY, Form, Op, Polarity, uncertain_below
from pyomo_uncertain.expressions.levels import QuantileGroup
from pyomo_uncertain.expressions.summands import SummandGroup
from pyomo_uncertain.program.nested import NestedProgram
from pyomo_uncertain.reductions.disjuncts import relax_conditional_rows
from pyomo_uncertain.reductions.epigraphs import EpigraphBuilder, EpigraphForm
from pyomo_uncertain.theory import intervals
from pyomo_uncertain.theory.formulas import ONE
from pyomo_uncertain.theory.nonlinear_function import NonlinearFunction
from pyomo_uncertain.theory.quadrature import intervals_of, mass

# The value of each formula.
Coefficients = Mapping[int, float]
_CERTAIN: Coefficients = {ONE: 1.0}


class Lowering(ABC):
    """`images` holds the linear function that stands for each certain node.

    `nonlinear` maps the auxiliary column of each nonlinear node to its function and operands.
    After `lower`, `least_cost` is what the variables' bounds prove of the cost's nested part.
    """

    least_cost: float

    def __init__(self, program: NestedProgram, *, is_bounded: bool = False) -> None:
        self.program, self.evaluator, self.graph = program, program.evaluator, program.graph
        self.epigraphs = EpigraphBuilder(program, is_bounded=is_bounded)
        self.nonlinear: dict[int, tuple[NonlinearFunction, list[Linear]]] = {}
        self.images: dict[int, Linear] = {UNITY: {CONSTANT: 1.0}}
        self.images.update((node, {column: 1.0}) for node, column in self.graph.columns.items())

    def lower(self) -> EpigraphForm:
        """Build the lowered program. Call this only once."""
        for stage in self.evaluator.stages:
            if stage.levels is not None:
                self._add_levels(stage.levels)
            for group in stage.groups:
                for summand, image in zip(group.summands, self.means(group), strict=True):
                    add_to(self.images.setdefault(summand.measure, {}), image)
            for index in stage.others:
                self.epigraphs.owner = self.graph.owners[index]
                add_to(self.images.setdefault(index, {}), self._other(index))
        functions = {row: self.linear(form) for row, form in self.graph.functions.items()}
        self.least_cost = self.epigraphs.span_of(functions.get(self.program.layout.objective, {}))[
            0
        ]
        relax_conditional_rows(self.program, self.epigraphs, functions)
        return self.epigraphs.lowered(functions, self.graph.row_polarities)

    @abstractmethod
    def means(self, group: SummandGroup) -> list[Linear]:
        """The linear function that replaces the mean of each summand of a group."""

    @abstractmethod
    def convex(self, index: int, function: ConvexNode) -> Linear:
        """The linear function that replaces a convex node, such as a deviation or its square."""

    def linear(
        self,
        form: Form,
        values: Coefficients = _CERTAIN,
        maxima: Callable[[int, float], Linear] | None = None,
    ) -> Linear:
        """A form at these formula values. `maxima(node, factor)` lowers an uncertain maximum."""
        found: Linear = {}
        for (formula, operand), number in form.items():
            factor, image = number * values[formula], self.images.get(operand)
            if image is None:
                assert maxima is not None
                image = maxima(operand, factor)
            add_to(found, image, factor)
        return found

    def linear_in_nodes(self, functions: Affine, row: int) -> Linear:
        """functions[row], which is linear in the certain nodes, in terms of the columns."""
        nodes, slopes, _ = functions.row(row)
        pairs = zip(nodes.tolist(), slopes.tolist(), strict=True)
        return self.linear({(ONE, node): slope for node, slope in pairs})

    def add_operand_polarities(self, form: Form) -> None:
        """Give the certain maxima in a form their polarities, for any cuts that will use them."""
        for _, operand in form:
            if self.graph.nodes[operand].forms and operand in self.images:
                self.epigraphs.add_polarity(self.images[operand], self.graph.polarities[operand])

    def instantiate(
        self, maxima: Iterable[int], roots: Sequence[Form], values: Coefficients
    ) -> list[Linear]:
        """The forms `roots` at these formula values. They share one instance of the `maxima`."""
        images: dict[int, Linear] = {}

        def at_values(form: Form) -> Linear:
            return self.linear(form, values, lambda index, _: images[index])

        for index in maxima:
            images[index] = self._joined(index, list(map(at_values, self.graph.nodes[index].forms)))
        return list(map(at_values, roots))

    def jensen_bounds(self, group: SummandGroup, edges: Sequence[Floats]) -> list[list[Linear]]:
        """For each summand and subinterval: its weight times the summand at its formulas' means.

        `edges` has each summand's subintervals. By Jensen's inequality, this underestimates a
        convex summand's integral there. A summand with nonlinear nodes gets no bounds.
        """
        table, found = group.subinterval_means(edges).T.tolist(), list[list[Linear]]()
        weights = (mass(*intervals_of(edges)) / group.span).tolist()
        for rank, summand in enumerate(group.summands):
            slots = group.path_evaluator.values.slots[rank]
            self.epigraphs.owner = self.graph.owners[summand.measure]
            found.append([])
            if summand.is_nonlinear:
                continue
            for means, weight in zip(table, weights[rank][: len(edges[rank]) - 1], strict=False):
                values = {formula: means[slot] for formula, slot in slots.items()} | {ONE: 1.0}
                form = scaled(summand.form, weight)
                found[rank] += self.instantiate(summand.polarities, [form], values)
        return found

    def _add_levels(self, levels: QuantileGroup) -> None:
        nodes, (visits, t) = self.graph.nodes, levels.visits(self.program.alpha)
        paths = levels.path_evaluator.values
        table = paths(t, 1 - t).T.tolist()
        together: dict[tuple[int, int], list[tuple[int, float]]] = {}
        for rank, path, point, weight in visits:
            together.setdefault((path, point), []).append((levels.measures[rank], weight))
        for (path, point), members in together.items():
            self.epigraphs.owner = self.graph.owners[members[0][0]]
            roots = [nodes[k].forms[0] for k, _ in members]
            at = {formula: table[point][slot] for formula, slot in paths.slots[path].items()}
            images = self.instantiate(uncertain_below(nodes, roots), roots, at)
            for (index, weight), image in zip(members, images, strict=True):
                add_to(self.images.setdefault(index, {}), image, weight)

    def _other(self, index: int) -> Linear:
        node = self.graph.nodes[index]
        if node.op is Op.MEASURE:
            return self.linear(self.evaluator.linear[index])
        if index in self.evaluator.convex:
            # Only this node's own use counts. A mean of the same terms is linear in g⁺ - g⁻.
            own: dict[int, Polarity] = {}
            self.graph.pass_to_operands(node, self.graph.polarities[index], own)
            for operand, polarity in own.items():
                self.epigraphs.add_polarity(self.images[operand], polarity)
            return self.convex(index, self.evaluator.convex[index])
        parts = [self.linear(form) for form in node.forms]
        return parts[0] if node.op is Op.NEGATIVE_PART else self._joined(index, parts)

    def _joined(self, index: int, parts: list[Linear]) -> Linear:
        """The column for a maximum, or for a nonlinear node, with these operands."""
        function = self.graph.nodes[index].function
        if function is None:
            return self.epigraphs.maximum(parts)
        spans = [self.epigraphs.span_of(part) for part in parts]
        operands = list(zip(parts, map(intervals.sign, function.slopes_on(spans)), strict=True))
        found = self.epigraphs.column(function.range_on(spans), operands)
        self.nonlinear[min(found)] = function, parts
        return found
