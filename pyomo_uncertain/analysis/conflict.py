"""Find rows of a program that cannot all hold, and the bounds that take part.

Where the LP relaxation is infeasible, its Farkas ray names the suspects, and LPs sift them. With
integers, concave terms or nested rows, whole solves of subsets of the rows decide.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain.driver.dispatch import solve_program
from pyomo_uncertain.engine.conflict.deletion_filter import Trial, deletion_filter
from pyomo_uncertain.engine.conflict.linear import LinearConflict
from pyomo_uncertain.engine.proof.lp import solve_once
from pyomo_uncertain.engine.search.attempt import Attempt, AttemptFailedError
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.reductions.crisp import CrispForm, crisp_form
from pyomo_uncertain.reductions.outer_approximation.relaxation import Relaxation
from pyomo_uncertain.reductions.solver_range import require_finite


@dataclass(frozen=True)
class Feasibility:
    """The status of some rows. If it is infeasible, `rows` are so by themselves."""

    status: str
    rows: Bools
    certificate: LinearConflict | None = None


@dataclass(frozen=True)
class Conflict:
    """Rows that cannot all hold within the lower `bounds[0]` and the upper `bounds[1]`."""

    rows: Bools
    bounds: Bools
    is_irreducible: bool
    has_concave_terms: bool
    has_integers: bool


class ConflictSearch:
    """Solves feasibility problems of one program, within common limits.

    A choice of rows covers only the user's. Any auxiliary rows after them always hold.
    """

    def __init__(self, program: Program, limits: Limits, assumed: Callable[[Bools], Bools]) -> None:
        """`assumed(rows)` gives the variables whose bounds have gone into reading those rows."""
        self._program, self._limits, self._assumed = program, limits, assumed
        self._attempt = Attempt(limits.settings, limits)

    def feasibility(self, rows: Bools) -> Feasibility:
        """Whether these rows can all hold."""
        if self._limits.must_halt():
            return Feasibility(self._trial(rows).status, rows)
        part = self._only(rows)
        form = _relaxed_form(part)
        lp = replace(form.lp.relaxed(), cost=self._guiding_cost(form))
        with suppress(AttemptFailedError):
            answer = solve_once(lp, self._attempt)
            if answer.status == "infeasible" and answer.duals is not None:
                found = LinearConflict.of(lp, answer.duals, len(rows))
                return Feasibility("infeasible", rows if part.conditions else found.rows, found)
            point = answer.base_point if answer.x is None else answer.x
            if part.evaluator is None and not isinstance(form.checked_plan(point), str):
                return Feasibility("feasible", rows)
        return Feasibility(self._trial(rows).status, rows)

    def conflict(self, found: Feasibility) -> Conflict:
        """A small, irreducible subset of infeasible rows. At a limit, the least found so far."""
        rows, linear, is_irreducible = found.rows, found.certificate, False
        if linear is not None:
            linear, is_irreducible = linear.least(self._attempt)
            # A Disjunct's big-M may rest on rows that the ray does not name.
            needs_check = bool(self._only(linear.rows).conditions)
            if not needs_check or self._trial(linear.rows).status == "infeasible":
                rows = linear.rows
            else:
                linear = None
        part = self._only(rows)
        if linear is not None and _is_linear(part):
            bounds = linear.bounds[:, part.layout.variables] | self._assumed_bounds(rows)
            return Conflict(rows, bounds, is_irreducible, False, False)
        first_block = 1 if linear is not None else int(rows.sum()) // 2 + 1
        rows, is_irreducible = deletion_filter(rows, self._trial, self._limits, first_block)
        part = self._only(rows)
        used = _used_columns(part)
        # A row in a Disjunct may get a concave kink too, but that is no term of the user's.
        has_concave_terms = not part.conditions and len(_relaxed_form(part).concave) > 0
        bounds = self._needed_bounds(rows, used | (part.lower > part.upper))
        has_integers = any(part.integer[used | bounds.any(axis=0)])
        return Conflict(rows, bounds, is_irreducible, has_concave_terms, has_integers)

    def _only(self, rows: Bools) -> Program:
        auxiliary = np.ones(self._program.layout.constraint_count - len(rows), dtype=bool)
        return self._program.only(np.append(rows, auxiliary))

    def _needed_bounds(self, rows: Bools, columns: Bools) -> Bools:
        """Those bounds of some variables without which these rows could hold."""
        ends = np.array([self._program.lower, self._program.upper])

        assumed = self._assumed_bounds(rows)

        def trial_of(bounds: Bools) -> Trial:
            is_kept = bounds.reshape(2, -1) | assumed
            return self._trial(rows, np.where(is_kept, ends, [[-np.inf], [np.inf]]))

        suspects = (np.isfinite(ends) & columns & ~assumed).ravel()
        first_block = int(suspects.sum()) // 2 + 1
        needed, _ = deletion_filter(suspects, trial_of, self._limits, first_block)
        return needed.reshape(2, -1) | assumed

    def _assumed_bounds(self, rows: Bools) -> Bools:
        return np.asarray(
            np.isfinite([self._program.lower, self._program.upper]) & self._assumed(rows)
        )

    def _trial(self, rows: Bools, bounds: Floats | None = None) -> Trial:
        """Solve the feasibility problem of these rows in full, within these bounds or its own."""
        if self._limits.must_halt() and self._limits.halt is not None:
            return Trial(self._limits.halt.value)
        question = self._only(rows)
        question = question if bounds is None else question.within(*bounds)
        result, _ = solve_program(question, self._limits.settings, self._limits)
        return Trial("feasible" if result.objective is not None else result.status)

    def _guiding_cost(self, form: CrispForm) -> Floats:
        """The objective's linear part. Without any cost, a large LP is often too degenerate."""
        program, cost = self._program, np.zeros(form.layout.width)
        terms, objective = program.terms, program.layout.objective
        own = terms.take(terms.of_row(objective))
        slopes = np.nan_to_num(np.mean(own.slopes(program.alpha), axis=0), posinf=0.0, neginf=0.0)
        plain = program.b.take(np.array([objective])).matrix.combine_rows(np.ones(1))
        scales, columns = form.program.scales, program.layout.variables
        cost[columns] = (plain + own.g.matrix.combine_rows(slopes)) * scales.columns[columns]
        return cost / scales.cost


def _relaxed_form(program: Program) -> CrispForm:
    """A scaled crisp form whose LP is a relaxation, and whose first rows are the program's."""
    reduced = program.reduced
    lowered = reduced if isinstance(reduced, LoweredProgram) else Relaxation(reduced).program
    form = crisp_form(lowered.scaled())
    require_finite(form)
    return form


def _is_linear(part: Program) -> bool:
    """Whether the rows are those of an LP, and would stay so without the variables' bounds."""
    terms, has_variables = part.reduced.terms, np.diff(part.terms.g.matrix.indptr) > 0
    is_convex = np.all((terms.up >= terms.down)[has_variables])
    return bool(
        part.evaluator is None and is_convex and not part.integer[_used_columns(part)].any()
    )


def _used_columns(part: Program) -> Bools:
    used = np.zeros(part.layout.variable_count, dtype=bool)
    used[part.b.matrix.indices] = used[part.terms.g.matrix.indices] = True
    if part.evaluator is not None:
        used[part.evaluator.graph.used_columns] = True
    return used
