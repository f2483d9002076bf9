"""The transformation `uncertain.sign_branches`: a branch for each sign pattern, in pyomo.gdp.

A row with r terms of undecided sign becomes a Disjunction of 2^r Disjuncts. Each holds the r rows
that fix the signs, as `sign`, and the row that is linear under those signs, as `crisp`.

Each row `name` is deactivated and gets a neighbour block `name_branches`. An objective with such
terms is bounded by a new variable `value`, whose row is branched on in the same way.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.core import Block, Constraint, Suffix, Var
from pyomo.gdp import Disjunct, Disjunction

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.program.nested import NestedProgram, ReducedProgram
from pyomo_uncertain.reductions.discretisation import Exported, exported
from pyomo_uncertain.reductions.sign_patterns import Patterns, no_sign_branches_error, patterns_of
from pyomo_uncertain.transformations.expressions import linear, relation
from pyomo_uncertain.transformations.guards import DisjunctionGuard
from pyomo_uncertain.transformations.snapshot import Snapshot
from pyomo_uncertain.transformations.targets import Content

_REMEDY = "Use the transformation 'uncertain.crisp', which needs no branches."


def branch_disjunct(
    patterns: Patterns, signs: tuple[int, ...], variables: Sequence[Any], crisp: Any
) -> Any:
    """The Disjunct of one sign pattern, around the relation that is its crisp row."""
    g = patterns.form.program.terms.g
    disjunct = Disjunct(concrete=True)
    disjunct.sign = Constraint(range(1, len(signs) + 1))
    for index, (term, sign) in enumerate(zip(patterns.terms, signs, strict=True), start=1):
        lower, upper = (0, math.inf) if sign > 0 else (-math.inf, 0)
        disjunct.sign[index] = relation(lower, linear(g, term, variables), upper)
    disjunct.crisp = Constraint(expr=crisp)
    return disjunct


def epigraph(
    patterns: Patterns, signs: tuple[int, ...], variables: Sequence[Any], value: Any
) -> Any:
    """The crisp row of an objective's branch: `value` is no better than the branch's objective."""
    sense = patterns.form.program.sense
    return relation(-math.inf, linear(patterns.left_side(signs), 0, variables) - sense * value, 0)


def make_branches(model: Any, targets: Any, guard: bool) -> None:
    """Transform the targets, or with None the whole model."""
    snapshot = Snapshot(model, targets, {Content.UNCERTAIN}, _as_it_is)
    if snapshot.in_disjuncts:
        source = snapshot.sources[snapshot.in_disjuncts[0]]
        raise ModelError(f"{source.name} stands in a Disjunct. {_REMEDY}")
    by_row = [patterns_of(snapshot.form, row, _REMEDY) for row in snapshot.sources]
    snapshot.begin("uncertain_sign_branches")
    for patterns in by_row:
        if patterns.row == snapshot.program.layout.objective:
            _branch_objective(snapshot, patterns, guard)
            continue
        sides = map(patterns.left_side, patterns.signs)
        rows = [snapshot.row(patterns.row, side, 0, snapshot.variables) for side in sides]
        _add_disjunction(snapshot, patterns, rows, guard)


def _as_it_is(program: ReducedProgram, is_bounded: bool) -> Exported:
    if isinstance(program, NestedProgram):
        raise no_sign_branches_error(program, _REMEDY)
    return exported(program, None)


def _branch_objective(snapshot: Snapshot, patterns: Patterns, guard: bool) -> None:
    program, variables = snapshot.program, snapshot.variables
    if not len(patterns.terms):
        snapshot.replace_objective(linear(patterns.left_side(()), 0, variables, program.sense))
        return
    # gdp.bigm and gdp.hull need bounds on the new variable too.
    sides = [patterns.left_side(signs) for signs in patterns.signs]
    ends = program.sense * np.array([side.extremes(program.lower, program.upper) for side in sides])
    value = snapshot.block.value = Var(bounds=(float(ends.min()), float(ends.max())))
    columns = np.unique(np.concatenate([side.row(0)[0] for side in sides]))
    snapshot.keep_bounds(columns, snapshot.sources[patterns.row])
    snapshot.replace_objective(value)
    rows = [epigraph(patterns, signs, variables, value) for signs in patterns.signs]
    _add_disjunction(snapshot, patterns, rows, guard)


def _add_disjunction(snapshot: Snapshot, patterns: Patterns, rows: list[Any], guard: bool) -> None:
    source = snapshot.sources[patterns.row]
    block = snapshot.beside(source, "branches", Block)[source.index()]
    disjuncts = []
    for signs, crisp in zip(patterns.signs, rows, strict=True):
        disjunct = branch_disjunct(patterns, signs, snapshot.variables, crisp)
        disjuncts.append(disjunct)
        block.add_component(f"branch_{len(disjuncts)}", disjunct)
        snapshot.trace(source, disjunct, *disjunct.sign.values(), disjunct.crisp)
    if len(disjuncts) == 1:  # It always holds, so gdp.bigm needs no bounds for it.
        disjuncts[0].BigM = Suffix(direction=Suffix.LOCAL)
        disjuncts[0].BigM[None] = 0
    block.choice = Disjunction(expr=disjuncts)
    snapshot.trace(source, block.choice)
    if guard:
        block.guard = DisjunctionGuard(block.choice)
        snapshot.trace_shared(source, block.guard)
