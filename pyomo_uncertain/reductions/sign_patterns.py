"""The paper's form of a row: one linear row for each sign pattern of its undecided terms."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from pyomo_uncertain._arrays import Ints
from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.arrays.affine import CONSTANT, Affine
from pyomo_uncertain.program.layout import Auxiliary
from pyomo_uncertain.program.nested import NestedProgram
from pyomo_uncertain.reductions.crisp import CrispForm

MOST_SPLITS = 12  # A row with r splits has 2^r branches, and each one is written out.


@dataclass(frozen=True)
class Patterns:
    """The 2^r branches of a row. `terms` has one term for each of its r splits, as they appear."""

    form: CrispForm
    row: int
    terms: Ints

    @cached_property
    def signs(self) -> list[tuple[int, ...]]:
        """The sign of each term's g in each branch, in the order of the paper's tables."""
        return list(product((-1, 1), repeat=len(self.terms)))

    def left_side(self, signs: tuple[int, ...]) -> Affine:
        """The crisp row where each g has its sign: (plus, minus) is (h, 0) or (0, -h)."""
        form, splits = self.form, self.form.program.splits
        width = form.layout.variable_count
        columns, values, constant = form.functions.row(self.row)
        slopes, own = dict(zip(columns, values, strict=True)), columns < width
        parts = [(np.append(columns[own], CONSTANT), np.append(values[own], constant))]
        for term, sign in zip(self.terms, signs, strict=True):
            split = int(np.searchsorted(form.origin, splits.split[term]))
            if sign * splits.scale[term] > 0:
                slope = slopes.get(form.layout.indices(Auxiliary.PLUS)[split], 0.0)
            else:
                slope = -slopes.get(form.layout.indices(Auxiliary.MINUS)[split], 0.0)
            columns, values, constant = form.h.row(split)
            parts.append((np.append(columns, CONSTANT), slope * np.append(values, constant)))
        columns, values = map(np.concatenate, zip(*parts, strict=True))
        return Affine.collect(np.zeros_like(columns), columns, values, (1, width))


def patterns_of(form: CrispForm, row: int, remedy: str) -> Patterns:
    """The branches of a row, or of the objective. Too many of them are refused."""
    program = form.program
    terms = program.terms.of_row(row)
    terms = terms[program.kinked[terms]]
    terms = terms[np.sort(np.unique(program.splits.split[terms], return_index=True)[1])]
    if len(terms) > MOST_SPLITS:
        raise ModelError(
            f"{program.names.rows[row]} has {len(terms)} terms of undecided sign, which make "
            f"2^{len(terms)} branches; the limit is {MOST_SPLITS} terms. {remedy}"
        )
    return Patterns(form, row, terms)


def no_sign_branches_error(program: NestedProgram, remedy: str) -> ModelError:
    """The refusal to list the sign patterns of a nested program."""
    graph = program.graph
    row = min(graph.functions)
    cause = (
        "stands in a Disjunct"
        if row in graph.conditions
        else "is no plain sum of terms ξ·g: it has a maximum, a minimum, an abs, a nonlinear part "
        "or a function such as expected in it, or terms that pull against each other"
    )
    return ModelError(
        f"{program.names.rows[row]} {cause}. The paper's sign branches do not cover that. {remedy}"
    )
