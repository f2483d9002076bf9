"""Evaluate every certain node of an expression graph at a point x."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain._errors import FarLevelError, ModelError
from pyomo_uncertain.arrays.sparse import add_up
from pyomo_uncertain.expressions.convex import ConvexNode, NodeValues, Square
from pyomo_uncertain.expressions.graph import UNITY, Form, Graph, Op
from pyomo_uncertain.expressions.levels import QuantileGroup
from pyomo_uncertain.expressions.summands import Summand, SummandGroup, linear_part, summands_of
from pyomo_uncertain.theory.criteria import Criterion
from pyomo_uncertain.theory.formula_text import text_of
from pyomo_uncertain.theory.no_value import NoValueError, far_level_message
from pyomo_uncertain.theory.quadrature import Rule


@dataclass
class Stage:
    """Measures that need only earlier stages, and the `others`, which are evaluated after them."""

    levels: QuantileGroup | None = None
    groups: list[SummandGroup] = field(default_factory=list)
    others: list[int] = field(default_factory=list)


class Evaluator:
    """Evaluates a graph in stages, which are prepared before x and the levels are known.

    Attributes:
        linear: The part of each mean that is linear in the certain nodes.
        convex: The function of each deviation and of each square.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.linear: dict[int, Form] = {}
        self.convex: dict[int, ConvexNode] = {}
        self.stages = [self._stage(indices) for indices in self._staged()]

    def only(self, rows: Iterable[int]) -> "Evaluator | None":
        """The evaluator of these functions alone, if any of them is nested."""
        graph = self.graph.only(rows)
        return None if graph is None else Evaluator(graph)

    def require_values(self, alpha: Floats, rows: Sequence[str]) -> None:
        """Refuse a level at which a formula is not finite, or monotonicity is not proved."""
        graph, staged = self.graph, [stage.levels for stage in self.stages if stage.levels]
        try:
            for levels in staged:
                levels.require_values(alpha)
        except NoValueError as error:
            raise refusal(graph, error, rows) from None
        for levels in staged:
            for index, level in levels.far_visits(alpha):
                if (leaf := graph.unproved_tail(index)) is not None:
                    cause = far_level_message(
                        text_of(graph.formulas, leaf, graph.parameters), level
                    )
                    raise FarLevelError(f"{rows[graph.owners[index]]} {cause}")

    def at(self, x: Floats, alpha: Floats, *, is_ray: bool = False) -> NodeValues:
        """The nodes' values at x or, if `is_ray`, their asymptotic slopes along the ray x."""
        graph = self.graph
        found = NodeValues(np.zeros(len(graph.nodes)), np.zeros(len(graph.nodes)), {})
        values, sizes = found.values, found.sizes
        values[UNITY] = not is_ray
        values[list(graph.columns)] = x[list(graph.columns.values())]
        sizes[:] = np.abs(values)
        for stage in self.stages:
            if stage.levels is not None:
                indices = stage.levels.measures
                values[indices], sizes[indices] = stage.levels.at(values, alpha)
            for group in stage.groups:
                found.integrals[group] = group.integration.at(values)
                linear = found.integrals[group].linear
                measures = [summand.measure for summand in group.summands]
                owners = np.repeat(measures, np.diff(group.integration.starts))
                values += add_up(owners, linear(values), len(values)) / group.span
                sizes += add_up(owners, linear.size(sizes), len(values)) / group.span
            for index in stage.others:
                value, size = self._other(index, found)
                values[index] += value
                sizes[index] += size
        return found

    def _other(self, index: int, found: NodeValues) -> tuple[float, float]:
        if index in self.convex:
            return self.convex[index].value(found)
        if index in self.linear:
            return found.of(self.linear[index])
        node = self.graph.nodes[index]
        if node.function is not None:
            value = node.function.value_at([found.of(form)[0] for form in node.forms])
            return value, abs(value)
        return max(map(found.of, node.forms))

    def _staged(self) -> list[list[int]]:
        nodes, depths = self.graph.nodes, dict[int, int]()
        stages: dict[int, list[int]] = {}
        for index in self.graph.order:
            node = nodes[index]
            inner = max((depths[operand] for form in node.forms for _, operand in form), default=0)
            depths[index] = inner + (node.op is Op.MEASURE)
            if node.forms and not node.is_uncertain:
                stages.setdefault(depths[index], []).append(index)
        return [stages[depth] for depth in sorted(stages)]

    def _stage(self, indices: list[int]) -> Stage:
        graph, stage, at_levels = self.graph, Stage(), []
        alike: dict[tuple[Rule, float], list[Summand]] = {}
        for index in indices:
            node = graph.nodes[index]
            if node.op is Op.MEASURE and not node.is_mean:
                at_levels.append(index)
                continue
            stage.others.append(index)
            with _naming_node(index):
                if node.op is Op.DEVIATION:
                    self.convex[index] = node.deviation(graph, index)
                elif node.op is Op.SQUARE:
                    [(_, root)] = node.forms[0]
                    self.convex[index] = Square(root)
                elif isinstance(node.weighting, Criterion):
                    self.linear[index] = linear_part(graph, index, node.weighting)
                    for summand in summands_of(graph, index, node.weighting._start()):
                        rule = Rule.for_degree(summand.degree)
                        alike.setdefault((rule, summand.start), []).append(summand)
        stage.groups = [self._group(summands, rule) for (rule, _), summands in alike.items()]
        stage.levels = QuantileGroup(graph, at_levels) if at_levels else None
        return stage

    def _group(self, summands: list[Summand], rule: Rule) -> SummandGroup:
        try:
            return SummandGroup(self.graph, summands, rule)
        except NoValueError:
            for summand in summands:
                with _naming_node(summand.measure):
                    SummandGroup(self.graph, [summand], rule)
            raise


def refusal(graph: Graph, error: NoValueError, rows: Sequence[str]) -> ModelError:
    """The refusal of a measure without a value, given the name of each function."""
    assert error.node is not None
    row = rows[graph.owners[error.node]]
    return ModelError(f"{row} {error.explained(graph.formulas, graph.parameters)}")


@contextmanager
def _naming_node(index: int) -> Iterator[None]:
    try:
        yield
    except NoValueError as error:
        error.node = index
        raise
