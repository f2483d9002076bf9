"""A mean, taken apart into what is linear in x and the pieces that hold its maxima.

Maxima that share no part are separate pieces, since each has its kinks at beliefs of its own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.expressions.forms import add_to, terms_of
from pyomo_uncertain.expressions.graph import (
    Form,
    Graph,
    Use,
    formulas_in,
    sharing,
    uncertain_below,
)
from pyomo_uncertain.expressions.integration import Integration
from pyomo_uncertain.expressions.path_evaluator import Bundle
from pyomo_uncertain.theory.batch import Batch
from pyomo_uncertain.theory.criteria import Criterion
from pyomo_uncertain.theory.derived import Derived
from pyomo_uncertain.theory.formulas import CURVED, ONE, Kind
from pyomo_uncertain.theory.no_value import NoValueError
from pyomo_uncertain.theory.path import Directions
from pyomo_uncertain.theory.quadrature import Integrands, Rule, belief, intervals_of, logit, mass

# Two curves can cross twice between neighbouring points. This many points keep that loss tiny.
_POINTS_FOR_CURVES = 192
_MOST_SLICES = 128


@dataclass(frozen=True, eq=False)
class Piece:
    """The mean of `form`, from the belief `start` on, which is a summand of the node `measure`.

    Attributes:
        uses: How the form uses each maximum below it, in their order.
        has_curves: Whether it is nonlinear in the variables.
        is_polynomial: Whether it has only products and whole powers, and so no kinks.
        is_curved: Whether two parts can cross twice between corners.
        degree: The form's degree in the belief, between kinks and corners.
    """

    measure: int
    form: Form
    directions: Directions
    start: float
    uses: dict[int, Use]
    has_curves: bool
    is_polynomial: bool
    is_curved: bool
    degree: float
    slice_count: int

    def is_convex(self, sign: int) -> bool:
        """Whether this multiple of the piece is convex in x."""
        return all(use.through(sign) is Use.HIGH for use in self.uses.values())


def pieces_of(graph: Graph, measure: int, start: float) -> list[Piece]:
    """The pieces of a mean."""
    nodes = graph.nodes
    entries = [
        {key: each} for key, each in nodes[measure].forms[0].items() if nodes[key[1]].is_uncertain
    ]
    groups = sharing(nodes, entries)
    forms = [{key: each for k in group for key, each in entries[k].items()} for group in groups]
    return [_piece(graph, measure, form, start) for form in forms]


def linear_part(graph: Graph, measure: int, criterion: Criterion) -> Form:
    """The criterion's value of a measure's entries that hold no uncertain maximum."""
    formulas, directions, nodes = graph.formulas, graph.directions[measure], graph.nodes
    form = {
        key: each for key, each in nodes[measure].forms[0].items() if not nodes[key[1]].is_uncertain
    }
    terms, rises, distributions = terms_of(form), [], []
    found = {(ONE, operand): number for operand, number in terms.pop(ONE, {}).items()}
    for formula in terms:
        if formulas.entries[formula].kind is Kind.XI:
            rises.append(directions.get(formula, 1) > 0)
            distributions.append(formulas.distribution_of(formula))
            continue
        # A formula and its twin are integrated the same way round, so that equal means cancel.
        leaves = sorted(formulas.leaves([formula]), key=lambda k: formulas.entries[k].parameter)
        turn = directions.get(leaves[0], 1)
        rises.append(turn > 0)
        own = {leaf: turn * directions.get(leaf, 1) for leaf in leaves}
        distributions.append(Derived(formulas, formula, own))
    slopes = np.where(rises, *criterion._slopes(Batch.of(distributions), np.arange(len(terms))))
    for (formula, g), slope in zip(terms.items(), slopes.tolist(), strict=True):
        if not math.isfinite(slope):
            raise NoValueError(formula, slope)
        add_to(found, {(ONE, operand): number for operand, number in g.items()}, slope)
    return found


def exact_edges(
    graph: Graph, bundle: Bundle, rule: Rule, start: float = 0.0, *, squared: bool = False
) -> list[Floats]:
    """For each line, edges between which the rule integrates its formulas, or their squares."""
    paths, wanted = bundle.values, bundle.values.wanted
    is_wanted = set(wanted.tolist())
    for formula, slot in (pair for slots in paths.slots for pair in slots.items()):
        if slot in is_wanted and graph.formulas.supports[formula] is None:
            raise NoValueError(formula, math.nan)

    def integrands(t: Floats, rest: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return paths(t, rest)[wanted] ** (2 if squared else 1)

    edges, excess = Integrands(integrands, paths.owner[wanted], rule, paths.reach).resolve(
        paths.corners(), start
    )
    if excess.any():
        place = int(np.flatnonzero(excess)[0])
        raise NoValueError(paths.formula_at(int(wanted[place])), float(excess[place]))
    return edges


def even_edges(edges: Floats, count: int) -> Floats:
    """The edges of slices of equal belief, between the first and the last of these."""
    first, last = belief(edges[[0, -1]])
    inner = logit(first + (last - first) * np.arange(1, count) / count)
    return np.concatenate([edges[:1], inner, edges[-1:]])


class PieceGroup:
    """Pieces with the same start, which are integrated together, slice by slice."""

    def __init__(self, graph: Graph, pieces: Sequence[Piece], rule: Rule) -> None:
        self.pieces, self.rule = pieces, rule
        self.bundle = Bundle(graph, [(piece.directions, [piece.form]) for piece in pieces])
        self.span = 1 - pieces[0].start
        self.edges = exact_edges(graph, self.bundle, rule, pieces[0].start)
        self.slices = [
            even_edges(edges, piece.slice_count)
            for edges, piece in zip(self.edges, pieces, strict=True)
        ]
        self.masses = np.concatenate([mass(edges[:-1], edges[1:]) for edges in self.slices])
        self.integration = self.over(self.slices)

    def over(self, slices: Sequence[Floats]) -> Integration:
        """The integration over other slices."""
        count = _POINTS_FOR_CURVES // (self.rule.order - 1)
        edges = [
            np.union1d(edges, even_edges(edges, count)) if piece.is_curved else edges
            for edges, piece in zip(self.edges, self.pieces, strict=True)
        ]
        convex = np.array([piece.is_convex(1) or piece.is_convex(-1) for piece in self.pieces])
        return Integration(self.bundle, self.rule, edges, slices, convex)

    def cell_means(self, cells: Sequence[Floats]) -> Floats:
        """Each slot's mean over each cell of its line, given the edges of each line's cells."""
        integration, owner = self.over(cells), self.bundle.values.owner
        values, weights = integration.first
        cell = integration.labels - integration.starts[:-1, None]
        totals = np.zeros((len(values), max(map(len, cells)) - 1))
        places = np.arange(len(values))[:, None], cell[owner]
        np.add.at(totals, places, (values * weights[owner]).sum(axis=2))
        masses = mass(*intervals_of(cells))
        return np.asarray(totals / np.where(masses > 0, masses, 1.0)[owner])


def deviations(graph: Graph, place: int) -> Affine:
    """Functions of the certain nodes whose Euclidean norm is a deviation."""
    form = graph.nodes[place].forms[0]
    bundle = Bundle(graph, [(graph.directions[place], [form])])
    rule = Rule.for_degree(2 * max(graph.formulas.degrees[formula] for formula, _ in form))
    [edges] = exact_edges(graph, bundle, rule, squared=True)
    t, rest, weights = (each.reshape(1, -1) for each in rule.points(edges[:-1], edges[1:]))
    values, entries = bundle.values(t, rest), bundle.certain
    values = values - values[:, [t.shape[1] // 2]]  # So that a large mean costs no digits.
    centred = (values - values @ weights.T / weights.sum()) * np.sqrt(weights)
    operands, column = np.unique(entries.operand, return_inverse=True)
    table = np.zeros((len(operands), t.shape[1]))
    np.add.at(table, column, entries.number[:, None] * centred[entries.slot])
    # Most families differ only in scale, so a few directions hold all of it.
    sizes = np.linalg.norm(table, axis=1, keepdims=True)
    _, strengths, axes = np.linalg.svd(table / np.where(sizes > 0, sizes, 1.0), full_matrices=False)
    reduced = axes[strengths >= 1e-10 * strengths[0]] @ table.T
    rows, columns = np.nonzero(np.abs(reduced) > 1e-11 * sizes.T)
    shape = len(reduced), len(graph.nodes)
    return Affine.collect(rows, operands[columns], reduced[rows, columns], shape)


def _piece(graph: Graph, measure: int, form: Form, start: float) -> Piece:
    nodes, degrees = graph.nodes, graph.formulas.degrees
    maxima, uses = uncertain_below(nodes, [form]), dict[int, Use]()
    graph.pass_down(Use.HIGH, form, uses)
    for place in reversed(maxima):
        for part in nodes[place].forms:
            graph.pass_down(uses[place], part, uses)
    shapes = formulas_in(nodes, [], maxima) - {ONE}
    degree, is_one_xi = (
        max(degrees[formula] for formula in shapes),
        shapes == set(graph.formulas.leaves(shapes)[:1]),
    )
    has_curves = any(nodes[place].curve for place in maxima)
    if has_curves:
        degree = _degree_with_curves(graph, form, maxima)
    switches = sum(len(nodes[place].forms) - 1 for place in maxima)
    return Piece(
        measure=measure,
        form=form,
        directions=graph.directions[measure],
        start=start,
        uses={place: uses[place] for place in maxima},
        has_curves=has_curves,
        is_polynomial=has_curves and degree < CURVED,
        is_curved=degree > 1 and not is_one_xi,
        degree=degree,
        slice_count=min(1 << max(switches - 1, 0).bit_length(), _MOST_SLICES),
    )


def _degree_with_curves(graph: Graph, form: Form, inner: list[int]) -> float:
    degrees: dict[int, float] = {}

    def degree_of(part: Form) -> float:
        each = (graph.formulas.degrees[k] + degrees.get(operand, 0.0) for k, operand in part)
        return max(each, default=0.0)

    for place in inner:
        curve, parts = graph.nodes[place].curve, list(map(degree_of, graph.nodes[place].forms))
        is_whole = curve and curve.name in ("product", "power") and curve.exponent in range(1, 9)
        degrees[place] = curve.exponent * sum(parts) if curve and is_whole else max(CURVED, *parts)
    return degree_of(form)
