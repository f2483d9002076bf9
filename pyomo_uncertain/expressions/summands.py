"""Decompose a mean into a part that is linear in x and separable summands that hold its maxima.

Maxima that share no uncertain node are separate summands, each with kinks at beliefs of its own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.arrays.linear_program import NOISE
from pyomo_uncertain.expressions.forms import add_to, terms_of
from pyomo_uncertain.expressions.graph import (
    Form,
    Graph,
    Polarity,
    formulas_in,
    sharing,
    uncertain_below,
)
from pyomo_uncertain.expressions.integration import Integration
from pyomo_uncertain.expressions.path_evaluator import PathEvaluator
from pyomo_uncertain.theory.batch import Batch
from pyomo_uncertain.theory.criteria import Criterion
from pyomo_uncertain.theory.derived import Derived
from pyomo_uncertain.theory.formulas import NOT_POLYNOMIAL, ONE, Kind
from pyomo_uncertain.theory.no_value import NoValueError
from pyomo_uncertain.theory.path import Directions
from pyomo_uncertain.theory.quadrature import Integrands, Rule, belief, intervals_of, logit, mass

# Nonlinear arguments of a maximum can cross twice, unseen, between neighbouring quadrature points.
# More points make that error smaller, and each evaluation slower.
_POINTS_FOR_CROSSINGS = 192
# A heuristic for speed: each subinterval adds an epigraph variable, but makes the cuts tighter.
_MOST_SUBINTERVALS = 128


@dataclass(frozen=True, eq=False)
class Summand:
    """The mean of `form`, from the belief `start` on, which is a summand of the node `measure`.

    Attributes:
        polarities: The polarity in the form of each uncertain node, in topological order.
        is_nonlinear: Whether it has an uncertain node that is nonlinear in the variables.
        is_polynomial: Whether it is nonlinear with only products and integer powers, so no kinks.
        can_cross_twice: Whether two arguments of a maximum can cross twice between breakpoints.
        degree: The form's degree in the belief, between kinks and breakpoints.
    """

    measure: int
    form: Form
    directions: Directions
    start: float
    polarities: dict[int, Polarity]
    is_nonlinear: bool
    is_polynomial: bool
    can_cross_twice: bool
    degree: float
    subinterval_count: int

    def is_convex(self, sign: int) -> bool:
        """Whether sign·summand is convex in x."""
        return all(polarity.through(sign) is Polarity.HIGH for polarity in self.polarities.values())


def summands_of(graph: Graph, measure: int, start: float) -> list[Summand]:
    """The separable summands of a mean."""
    nodes, [form] = graph.nodes, graph.nodes[measure].forms
    entries = [{key: each} for key, each in form.items() if nodes[key[1]].is_uncertain]
    groups = sharing(nodes, entries)
    forms = [{key: each for k in group for key, each in entries[k].items()} for group in groups]
    return [_summand(graph, measure, own, start) for own in forms]


def linear_part(graph: Graph, measure: int, criterion: Criterion) -> Form:
    """The criterion's value of a measure's entries that hold no uncertain maximum."""
    formulas, directions, nodes = graph.formulas, graph.directions[measure], graph.nodes
    [form], rises, distributions = nodes[measure].forms, [], []
    terms = terms_of({key: each for key, each in form.items() if not nodes[key[1]].is_uncertain})
    found = {(ONE, operand): number for operand, number in terms.pop(ONE, {}).items()}
    for formula in terms:
        if formulas.entries[formula].kind is Kind.XI:
            rises.append(directions.get(formula, 1) > 0)
            distributions.append(formulas.distribution_of(formula))
            continue
        # Tagged copies of a formula are integrated in one direction, so equal means cancel exactly.
        leaves = sorted(formulas.leaves([formula]), key=lambda k: formulas.entries[k].parameter)
        sign = directions.get(leaves[0], 1)
        rises.append(sign > 0)
        own = {leaf: sign * directions.get(leaf, 1) for leaf in leaves}
        distributions.append(Derived(formulas, formula, own))
    slopes = np.where(rises, *criterion._slopes(Batch.of(distributions), np.arange(len(terms))))
    for (formula, g), slope in zip(terms.items(), slopes.tolist(), strict=True):
        if not math.isfinite(slope):
            raise NoValueError(formula, slope)
        add_to(found, {(ONE, operand): number for operand, number in g.items()}, slope)
    return found


def exact_edges(
    graph: Graph,
    path_evaluator: PathEvaluator,
    rule: Rule,
    start: float = 0.0,
    *,
    squared: bool = False,
) -> list[Floats]:
    """For each path, edges between which the rule integrates its formulas, or their squares."""
    paths, wanted = path_evaluator.values, path_evaluator.values.wanted
    is_wanted = set(wanted.tolist())
    for formula, slot in (pair for slots in paths.slots for pair in slots.items()):
        if slot in is_wanted and graph.formulas.supports[formula] is None:
            raise NoValueError(formula, math.nan)

    def integrands(t: Floats, rest: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return paths(t, rest)[wanted] ** (2 if squared else 1)

    functions = Integrands(integrands, paths.owner[wanted], rule, paths.reach)
    edges, excess = functions.resolve(paths.corners(), start)
    if excess.any():
        index = int(np.flatnonzero(excess)[0])
        raise NoValueError(paths.formula_at(int(wanted[index])), float(excess[index]))
    return edges


def even_edges(edges: Floats, count: int) -> Floats:
    """The logits that divide the span of `edges` into `count` subintervals of equal belief."""
    return edges_at(edges, np.arange(1, count) / count)


def edges_at(edges: Floats, shares: Floats) -> Floats:
    """The ends of `edges`, and between them the logits at these shares of their span of belief."""
    first, last = belief(edges[[0, -1]])
    inner = logit(first + (last - first) * shares)
    return np.concatenate([edges[:1], inner, edges[-1:]])


class SummandGroup:
    """Summands with the same start and rule, which are integrated together."""

    def __init__(self, graph: Graph, summands: Sequence[Summand], rule: Rule) -> None:
        self.summands, self.rule = summands, rule
        paths = [(summand.directions, [summand.form]) for summand in summands]
        self.path_evaluator = PathEvaluator(graph, paths)
        self.span = 1 - summands[0].start
        self.edges = exact_edges(graph, self.path_evaluator, rule, summands[0].start)
        self.subintervals = [
            even_edges(edges, summand.subinterval_count)
            for edges, summand in zip(self.edges, summands, strict=True)
        ]
        self.masses = np.concatenate([mass(edges[:-1], edges[1:]) for edges in self.subintervals])
        self.integration = self.over(self.subintervals)

    def over(self, subintervals: Sequence[Floats]) -> Integration:
        """Prepare the integration over the subintervals with these edges."""
        count = _POINTS_FOR_CROSSINGS // (self.rule.order - 1)
        edges = [
            np.union1d(edges, even_edges(edges, count)) if summand.can_cross_twice else edges
            for edges, summand in zip(self.edges, self.summands, strict=True)
        ]
        convex = np.array([each.is_convex(1) or each.is_convex(-1) for each in self.summands])
        return Integration(self.path_evaluator, self.rule, edges, subintervals, convex)

    def subinterval_means(self, subintervals: Sequence[Floats]) -> Floats:
        """Each slot's mean over each subinterval of its path, given each path's edges."""
        integration, owner = self.over(subintervals), self.path_evaluator.values.owner
        values, weights = integration.first
        labels = integration.labels - integration.starts[:-1, None]
        totals, sizes = np.zeros((2, len(values), max(map(len, subintervals)) - 1))
        indices = np.arange(len(values))[:, None], labels[owner]
        np.add.at(totals, indices, (values * weights[owner]).sum(axis=2))
        np.add.at(sizes, indices, (np.abs(values) * weights[owner]).sum(axis=2))
        totals[np.abs(totals) <= NOISE * sizes] = 0.0  # Noise would pass for a tiny constant.
        masses = mass(*intervals_of(subintervals))
        return np.asarray(totals / np.where(masses > 0, masses, 1.0)[owner])


def _summand(graph: Graph, measure: int, form: Form, start: float) -> Summand:
    nodes, degrees = graph.nodes, graph.formulas.degrees
    maxima, polarities = uncertain_below(nodes, [form]), dict[int, Polarity]()
    graph.pass_down(Polarity.HIGH, form, polarities)
    for index in reversed(maxima):
        for part in nodes[index].forms:
            graph.pass_down(polarities[index], part, polarities)
    shapes = formulas_in(nodes, [], maxima) - {ONE}
    degree = max(degrees[formula] for formula in shapes)
    is_one_xi = shapes == set(graph.formulas.leaves(shapes)[:1])
    is_nonlinear = any(nodes[index].function for index in maxima)
    if is_nonlinear:
        degree = _nonlinear_degree(graph, form, maxima)
    kink_count = sum(len(nodes[index].forms) - 1 for index in maxima)
    return Summand(
        measure=measure,
        form=form,
        directions=graph.directions[measure],
        start=start,
        polarities={index: polarities[index] for index in maxima},
        is_nonlinear=is_nonlinear,
        is_polynomial=is_nonlinear and degree < NOT_POLYNOMIAL,
        can_cross_twice=degree > 1 and not is_one_xi,
        degree=degree,
        subinterval_count=min(1 << max(kink_count - 1, 0).bit_length(), _MOST_SUBINTERVALS),
    )


def _nonlinear_degree(graph: Graph, form: Form, inner: list[int]) -> float:
    """A form's degree in the belief. A power above 8 counts as not polynomial."""
    degrees: dict[int, float] = {}

    def degree_of(part: Form) -> float:
        each = (graph.formulas.degrees[k] + degrees.get(operand, 0.0) for k, operand in part)
        return max(each, default=0.0)

    for index in inner:
        function, parts = graph.nodes[index].function, map(degree_of, graph.nodes[index].forms)
        if function and function.name in ("product", "power") and function.exponent in range(1, 9):
            degrees[index] = function.exponent * sum(parts)
        else:
            degrees[index] = max(NOT_POLYNOMIAL, *parts)
    return degree_of(form)
