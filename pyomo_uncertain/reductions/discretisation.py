"""Lower a nested program to one fixed model, for an external solver.

A variance stays exact, as a sum of squares. The mean of a maximum has no finite exact form: it is
replaced by an average over subintervals of equal belief, with each coefficient at its mean there.
The mean of a nonlinear node is replaced by Gaussian quadrature, which is exact for a polynomial.
"""

import math
import warnings
from dataclasses import dataclass, field
from numbers import Integral

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain._errors import ArgumentError, ModelError
from pyomo_uncertain.arrays.affine import CONSTANT, Affine
from pyomo_uncertain.arrays.linear_program import FAR
from pyomo_uncertain.expressions.convex import ConvexNode, Linear
from pyomo_uncertain.expressions.forms import add_to, plus, scaled
from pyomo_uncertain.expressions.graph import Polarity
from pyomo_uncertain.expressions.summands import Summand, SummandGroup, edges_at, even_edges
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.program.nested import NestedProgram, ReducedProgram
from pyomo_uncertain.program.standard_form import INFINITE, huge_side_advice
from pyomo_uncertain.reductions.lowering import Lowering
from pyomo_uncertain.theory.nonlinear_function import NonlinearFunction
from pyomo_uncertain.theory.quadrature import crowded_shares, gauss_points

# Modelers write this number for "no bound". Nobody means it as the limit of a variance.
_NO_BOUND = 1e30


class ApproximationWarning(UserWarning):
    """A crisp model is not exact."""


@dataclass(frozen=True)
class Exported:
    """A lowered program whose first variables and constraints are the user's.

    Attributes:
        owners: For each function, the user's row or objective that it is, or is auxiliary to.
        squares: Each of these columns stands for the sum of the squares of some others.
        norms: Each of these columns is at least the Euclidean norm of some others.
        nonlinear: Each of these columns stands for a nonlinear function of affine operands.
        caution: What is approximate, if anything is.
        huge_sides: The nonlinear rows with a side that solvers take for infinite, with that side.
    """

    program: LoweredProgram
    owners: Ints
    squares: dict[int, list[int]] = field(default_factory=dict)
    norms: dict[int, list[int]] = field(default_factory=dict)
    nonlinear: dict[int, tuple[NonlinearFunction, Affine]] = field(default_factory=dict)
    caution: str = ""
    huge_sides: list[tuple[str, float]] = field(default_factory=list)

    def require_finite_sides(self) -> None:
        """Refuse a side that a solver would drop unchecked, unless it is meant as no bound."""
        for row, side in self.huge_sides:
            if abs(side) < _NO_BOUND:
                raise ModelError(huge_side_advice(row, side))
            warnings.warn(huge_side_advice(row, side), ApproximationWarning, stacklevel=3)

    def warn(self) -> None:
        """Pass the caution on to the user."""
        if self.caution:
            warnings.warn(self.caution, ApproximationWarning, stacklevel=3)


def exported(
    program: ReducedProgram,
    points: int | None,
    *,
    is_bounded: bool = False,
    resolves_tails: bool = False,
    exact_at: Floats | None = None,
) -> Exported:
    """Lower a program, with `points` subintervals or quadrature points for each inexact mean.

    With `is_bounded`, each auxiliary column gets the bounds that can be proved, for a big-M. With
    `resolves_tails`, a maximum of an unbounded ξ that the model loses from gets twice as many
    subintervals, which are crowded towards the beliefs 0 and 1. With `exact_at`, a plan, each
    maximum that the model loses from gets edges where it has its kinks at that plan.
    """
    is_count = isinstance(points, Integral) and not isinstance(points, bool) and int(points) > 0
    if points is not None and not is_count:
        raise ArgumentError(f"points is {points!r}. Give a whole number, 1 or more, such as 99.")
    if isinstance(program, LoweredProgram):
        return Exported(program, np.arange(program.layout.function_count))
    export = _Export(program, points, is_bounded, resolves_tails, exact_at)
    lowered = export.lower()
    used = {*lowered.program.b.matrix.indices, *lowered.program.terms.g.matrix.indices}

    nonlinear = {
        int(lowered.indices[column]): (function, lowered.affine(parts))
        for column, (function, parts) in export.nonlinear.items()
        if all(lowered.indices[each] >= 0 or each == CONSTANT for part in parts for each in part)
    }
    used.update(column for _, parts in nonlinear.values() for column in parts.matrix.indices)

    def reindexed(sums: dict[int, list[int]]) -> dict[int, list[int]]:
        found = {int(lowered.indices[k]): lowered.indices[sums[k]].tolist() for k in sums}
        return {column: parts for column, parts in found.items() if column in used}

    squares, norms, sides = reindexed(export.squares), reindexed(export.norms), _huge_sides(program)
    return Exported(
        lowered.program, lowered.owners, squares, norms, nonlinear, export.caution, sides
    )


def _huge_sides(program: NestedProgram) -> list[tuple[str, float]]:
    """The nested rows' finite sides of 1e20 or more, once the constant is moved into them."""
    functions, objective = program.graph.functions, program.layout.objective
    sides = (
        (row, float(side - program.b.constant[row]))
        for row, form in functions.items()
        if form and row != objective
        for side in (program.row_lower[row], program.row_upper[row])
    )
    return [(program.names.rows[row], s) for row, s in sides if INFINITE <= abs(s) < math.inf]


class _Export(Lowering):
    def __init__(
        self,
        program: NestedProgram,
        points: int | None,
        is_bounded: bool,
        resolves_tails: bool,
        exact_at: Floats | None,
    ) -> None:
        super().__init__(program, is_bounded=is_bounded)
        self._points, self._resolves_tails, self.caution = points, resolves_tails, ""
        with np.errstate(all="ignore"):  # A solver's point may lie outside a function's domain.
            nodes = None if exact_at is None else program.node_values(exact_at).values
        self._exact_at = nodes if nodes is not None and np.isfinite(nodes).all() else None
        self.squares: dict[int, list[int]] = {}
        self.norms: dict[int, list[int]] = {}

    def means(self, group: SummandGroup) -> list[Linear]:
        for summand in group.summands:
            if not (summand.is_polynomial and group.rule.is_exact):
                what = "a nonlinear function" if summand.is_nonlinear else "a maximum or minimum"
                self.points(summand.measure, f"the mean of {what}")
        subintervals = list(map(self._subintervals, group.summands, group.edges))
        if self._exact_at is not None and any(map(self._is_relaxed, group.summands)):
            subintervals = self._moved_to_kinks(group, subintervals, self._exact_at)
        found: list[Linear] = [{} for _ in group.summands]
        for index, terms in enumerate(self.jensen_bounds(group, subintervals)):
            if group.summands[index].is_nonlinear:
                terms = self._gauss_terms(group, index)
            for term in terms:
                add_to(found[index], term)
        return found

    def points(self, node: int, what: str) -> int:
        row = self.program.names.rows[self.graph.owners[node]]
        subject = f"{row} takes {what}, which has no finite exact form"
        if self._points is None:
            raise ModelError(
                f"{subject}. Give points=99, or --points 99, for an approximation with so many "
                "levels of belief. Or use pyomo_uncertain.solve, which finds the true value."
            )
        self.caution = self.caution or (
            f"{subject}. The crisp model is an approximation, with {self._points} levels of belief."
        )
        return self._points

    def _subintervals(self, summand: Summand, edges: Floats) -> Floats:
        count = self._points or 1
        if summand.is_nonlinear:
            return even_edges(edges, 1)
        if self._resolves_tails and self._is_relaxed(summand) and summand.degree == math.inf:
            # With twice as many, none is wider than one of equal belief would be.
            return edges_at(edges, crowded_shares(np.arange(1, 2 * count) / (2 * count)))
        return even_edges(edges, count)

    def _is_relaxed(self, summand: Summand) -> bool:
        """Whether subintervals can only make the summand's mean look better than it is."""
        polarities = (self.graph.polarities[k] for k in summand.polarities)
        return not summand.is_nonlinear and all(each is Polarity.HIGH for each in polarities)

    def _moved_to_kinks(
        self, group: SummandGroup, subintervals: list[Floats], nodes: Floats
    ) -> list[Floats]:
        """Move the nearest inner edge to each kink. A further edge could leave a tiny weight."""
        integration = group.over(subintervals)
        kinks = np.split(integration.at(nodes).kinks, integration.starts[1:-1])
        moved = [edges.copy() for edges in subintervals]
        for summand, edges, own in zip(group.summands, moved, kinks, strict=True):
            inner = edges[1:-1]
            if self._is_relaxed(summand) and len(inner):
                for kink in own[(edges[0] < own) & (own < edges[-1])]:
                    inner[np.abs(inner - kink).argmin()] = kink
        return moved

    def _gauss_terms(self, group: SummandGroup, index: int) -> list[Linear]:
        """The summand times its weight at each Gauss point. The points are spread by segment."""
        summand, paths = group.summands[index], group.path_evaluator.values
        ends = group.edges[index][[0, -1]]
        edges = np.unique(np.append(paths.corners()[index], ends).clip(*ends))
        if summand.is_polynomial and group.rule.is_exact:
            count = int(summand.degree // 2 + 1)
        else:
            count = math.ceil((self._points or 1) / (len(edges) - 1))
        t, rest, weights = gauss_points(edges, count, crowded=summand.degree == math.inf)
        repeats = len(group.summands), 1
        values = paths(np.tile(t, repeats), np.tile(rest, repeats)).T.tolist()
        self.epigraphs.owner, found = self.graph.owners[summand.measure], []
        for at, weight in zip(values, (weights / weights.sum()).tolist(), strict=True):
            own = {formula: at[slot] for formula, slot in paths.slots[index].items()}
            found += self.instantiate(summand.polarities, [scaled(summand.form, weight)], own)
        return found

    def convex(self, index: int, function: ConvexNode) -> Linear:
        return function.export(self)

    def norm(self, functions: Affine, *, of_positive_parts: bool = False) -> Linear:
        """Each function gets a column equal to it, or at least equal to it for a positive part."""
        components, reaches = list[int](), list[float]()
        for row in range(len(functions)):
            value = self.linear_in_nodes(functions, row)
            reaches.append(_with_room(max(map(abs, self.epigraphs.span_of(value)))))
            column = self.epigraphs.column((-reaches[-1], reaches[-1]))
            self.epigraphs.add_row(plus(value, column, -1.0), is_equality=not of_positive_parts)
            components += column
        [root] = found = self.epigraphs.column((0.0, _with_room(math.hypot(*reaches))))
        self.norms[root] = components
        return found

    def square(self, norm: int) -> Linear:
        [root], reach = self.images[norm], self.epigraphs.span_of(self.images[norm])[1]
        [column] = found = self.epigraphs.column((0.0, _with_room(reach**2)))
        self.squares[column] = self.norms[root]
        return found


def _with_room(reach: float) -> float:
    """A bound for a big-M, widened by 1% so that it is never active. A huge one is left out."""
    return 1.01 * reach if 0 < reach < FAR else math.inf
