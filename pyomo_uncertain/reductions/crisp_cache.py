"""Cache the last crisp form, and reuse it for a program that differs only in its cost."""

from dataclasses import replace

import numpy as np

from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.reductions.crisp import CrispForm, crisp_form

_SHARED = ("terms", "splits", "lower", "upper", "integer", "row_lower", "row_upper", "alpha")


class CrispCache:
    """A cache of one entry, whose results equal `crisp_form(program.scaled())`."""

    def __init__(self) -> None:
        self._last: tuple[LoweredProgram, CrispForm] | None = None

    def form(self, program: LoweredProgram) -> CrispForm:
        """The crisp form of a program, after scaling."""
        if self._last is not None and _differs_only_in_cost(program, self._last[0]):
            return _with_cost_of(program, self._last[1])
        form = crisp_form(program.scaled())
        self._last = program, form
        return form


def _differs_only_in_cost(program: LoweredProgram, earlier: LoweredProgram) -> bool:
    """The cost must have no terms, which would be folded into it."""
    if any(getattr(program, name) is not getattr(earlier, name) for name in _SHARED):
        return False
    layout = program.layout
    own, other = (each.b.first(layout.constraint_count) for each in (program, earlier))
    return (
        not len(program.terms.of_row(layout.objective))
        and own.matrix.equals(other.matrix)
        and np.array_equal(own.constant, other.constant)
        and np.array_equal(program.best_scales.columns, earlier.best_scales.columns)
        and np.array_equal(program.best_scales.functions, earlier.best_scales.functions)
    )


def _with_cost_of(program: LoweredProgram, form: CrispForm) -> CrispForm:
    layout, scales = form.layout, program.best_scales
    b = program.b.rescaled(scales.columns, scales.functions)
    objective, cost = b.take(np.array([layout.objective])), np.zeros(layout.width)
    cost[objective.matrix.indices] = objective.matrix.data
    return replace(
        form,
        program=replace(form.program, b=b, names=program.names),
        functions=Affine.stacked([form.functions.first(layout.constraint_count), objective]),
        lp=replace(form.lp, cost=cost, offset=float(objective.constant[0])),
    )
