"""An LP or MILP in a persistent HiGHS object. Every return code is checked.

What HiGHS says of a program is only a claim here. engine/proof/ verifies it.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.linear_program import LinearProgram
from pyomo_uncertain.arrays.sparse import Matrix
from pyomo_uncertain.engine.highs.options import (
    MIDDLING,
    SIMPLEX_BY_BASIS,
    SMALL,
    Tuning,
    options_for,
    search_limit_in,
    silent_highs,
)
from pyomo_uncertain.engine.highs.stages import run_in_stages
from pyomo_uncertain.engine.search.attempt import Attempt, AttemptFailedError
from pyomo_uncertain.engine.search.basis import Basis
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.engine.search.status import Status

_ERROR = highspy.HighsStatus.kError
_CALLBACK = highspy.cb.HighsCallbackType
_EVENTS = (
    _CALLBACK.kCallbackMipImprovingSolution,
    _CALLBACK.kCallbackSimplexInterrupt,
    _CALLBACK.kCallbackIpmInterrupt,
    _CALLBACK.kCallbackMipInterrupt,
)
_LOGGING = int(_CALLBACK.kCallbackLogging)
_NEW_SOLUTION = int(_CALLBACK.kCallbackMipImprovingSolution)
_MIP_PROGRESS = int(_CALLBACK.kCallbackMipInterrupt)
_CLAIMS = {
    HighsModelStatus.kOptimal: "optimal",
    HighsModelStatus.kInfeasible: "infeasible",
    HighsModelStatus.kUnbounded: "unbounded",
    HighsModelStatus.kUnboundedOrInfeasible: "unbounded",
    HighsModelStatus.kObjectiveBound: "pruned",
}
_HALTS = {
    HighsModelStatus.kTimeLimit: Status.TIME_LIMIT,
    HighsModelStatus.kSolutionLimit: Status.NODE_LIMIT,
    HighsModelStatus.kInterrupt: Status.INTERRUPTED,
}


class RejectedCallError(AttemptFailedError):
    """HiGHS refused a call, so its model may not be the one that we meant."""


class _Listener:
    """HiGHS's callback: it prints the log, passes on a halt, and saves a MIP's point and bound."""

    limits: Limits | None = None
    bound: float = -math.inf
    x: Floats | None = None

    def __call__(self, kind: Any, message: str, progress: Any, reply: Any, _: Any) -> None:
        kind = int(kind)  # It is called at every iteration, and HiGHS's enums are slow.
        if kind == _LOGGING:
            print(message, end="", flush=True)
        elif kind == _NEW_SOLUTION:
            self.x = np.array(progress.mip_solution)
        else:
            reply.user_interrupt = self.limits is not None and self.limits.must_halt()
            if kind == _MIP_PROGRESS and progress.mip_dual_bound < math.inf:
                self.bound = progress.mip_dual_bound


class HighsModel:
    """A model that can be changed and run again, in any attempt.

    A run returns HiGHS's claim: optimal, infeasible, unbounded (or infeasible), pruned or failed.
    """

    def __init__(self, lp: LinearProgram, settings: Settings, tuning: Tuning) -> None:
        self._highs = silent_highs()
        self._height, self._width = lp.matrix.shape
        self._is_mip = bool(lp.integer.any())
        self._cutoff = math.inf
        self._listener = _Listener()
        self._entries = entries = lp.matrix.nnz
        self._may_stage = tuning.staged or entries >= MIDDLING
        self.is_abandoned = False  # True once a halt has left a run to end in the background.
        self._options = options_for(tuning, settings.options, settings.tee, self._is_mip, entries)
        self._configure(self._highs, self._options)
        self._load(lp)

    def run_lp(
        self, attempt: Attempt, cutoff: float = math.inf, most_iterations: int | None = None
    ) -> str:
        """Run from the basis at hand. It may stop once nothing can cost less than the cutoff.

        A run that `most_iterations` stops is "unfinished", and the next one goes on from there.
        """
        if most_iterations is not None:
            most = min(most_iterations, self._options.get("simplex_iteration_limit", math.inf))
            self._set_option("simplex_iteration_limit", int(min(most, highspy.kHighsIInf)))
            claim = self._run(attempt)
            is_stopped = self._highs.getModelStatus() == HighsModelStatus.kIterationLimit
            return "unfinished" if is_stopped and most == most_iterations else claim
        if cutoff != self._cutoff:
            self._set_option("objective_bound", cutoff)
            self._cutoff = cutoff
        return self._run(attempt)

    def run_mip(
        self, attempt: Attempt, relative_gap: float, absolute_gap: float
    ) -> tuple[str, float, Floats | None]:
        """(claim, claimed bound, best point). A halted run still has the last two."""
        self._set_option("mip_rel_gap", relative_gap)
        self._set_option("mip_abs_gap", absolute_gap)
        claim = self._run(attempt)
        if claim == "optimal":
            return claim, self._info("mip_dual_bound", -math.inf), self.solution()[0]
        if claim == "infeasible":
            return claim, math.inf, None
        return claim, self._listener.bound if attempt.limits.halt else -math.inf, self._listener.x

    def solution(self, *, with_point: bool = True) -> tuple[Floats, Floats]:
        """The point and the row duals of the last run. They may be anything after a failure."""
        solution = self._highs.getSolution()
        x = solution.col_value if with_point else []
        return _array(x, self._width), _array(solution.row_dual, self._height)

    def primal_correction(self, row_values: Floats) -> Floats | None:
        """A step of iterative refinement: the change in x that moves these rows to HiGHS's."""
        if (basic := self._basic()) is None:
            return None
        residual = _array(self._highs.getSolution().row_value, self._height) - row_values
        solved = _solved(self._highs.getBasisSolve, residual)
        change = np.zeros(self._width)
        if solved is not None:
            change[basic[basic >= 0]] = solved[basic >= 0]
        return change

    def dual_correction(self, reduced: Floats) -> Floats | None:
        """A step of iterative refinement: the dual change that zeroes the basic reduced costs."""
        if (basic := self._basic()) is None:
            return None
        reduced = np.append(reduced, np.zeros(self._width - len(reduced)))  # For elastic columns.
        residual = np.where(basic >= 0, reduced[np.maximum(basic, 0)], 0.0)
        return _solved(self._highs.getBasisTransposeSolve, residual)

    def ray(self) -> Floats | None:
        """A direction along which the last LP is claimed to be unbounded, if the run found one."""
        if not self._highs.getPrimalRayExist()[1]:  # HiGHS would solve again, and may then cycle.
            return None
        _, found, direction = self._highs.getPrimalRay()
        return np.array(direction[: self._width]) if found else None

    def farkas(self, *, may_solve: bool = False) -> Floats | None:
        """Multipliers of the rows that are claimed to show the last LP infeasible.

        If the run has left none, as presolve does, HiGHS `may_solve` a small LP again for them.
        """
        if not (may_solve and self._entries < SMALL) and not self._highs.getDualRayExist()[1]:
            return None
        _, found, multipliers = self._highs.getDualRay()
        return np.array(multipliers) if found else None

    def basis(self) -> Basis | None:
        """The current basis, if there is one."""
        statuses = self._highs.getBasis()
        return Basis(statuses) if statuses.valid else None

    def start_from(self, basis: Basis | None, kept: tuple[int, int] = (0, 0)) -> None:
        """Start the next run from a basis of this LP, or of one with fewer rows and columns.

        Further rows start basic, and further columns at a bound. They stand before the last `kept`
        rows and columns. If HiGHS refuses the basis, the run is only slower.
        """
        if basis is None or self._highs.setBasis(basis.statuses) != _ERROR:
            return
        rows, columns = basis.statuses.row_status, basis.statuses.col_status
        row, column = len(rows) - kept[0], len(columns) - kept[1]
        rows[row:row] = [highspy.HighsBasisStatus.kBasic] * (self._height - len(rows))
        columns[column:column] = [highspy.HighsBasisStatus.kLower] * (self._width - len(columns))
        longer = highspy.HighsBasis()
        longer.row_status, longer.col_status = rows, columns
        self._highs.setBasis(longer)

    def forget_basis(self) -> None:
        """Make the next run a cold one."""
        _accept(self._highs.clearSolver(), "clearSolver")

    def suggest(self, x: Floats) -> None:
        """Give a MIP a first solution. HiGHS checks it, and fills in each value that is NaN."""
        given = np.flatnonzero(~np.isnan(x)).astype(np.int32)
        if len(given):
            self._highs.setSolution(len(given), given, x[given])

    def add_rows(self, matrix: Matrix, lower: Floats, upper: Floats) -> None:
        """Add rows below the others."""
        entries = matrix.indptr[:-1], matrix.indices, matrix.data
        _accept(self._highs.addRows(len(upper), lower, upper, matrix.nnz, *entries), "addRows")
        self._height += len(upper)

    def change(self, earlier: LinearProgram, lp: LinearProgram) -> None:
        """Turn the LP at hand into one with the same matrix."""
        if "simplex_strategy" not in self._options:
            self._set_option("simplex_strategy", SIMPLEX_BY_BASIS)
        columns = np.flatnonzero(earlier.cost != lp.cost)
        if len(columns):
            status = self._highs.changeColsCost(len(columns), columns, lp.cost[columns])
            _accept(status, "changeColsCost")
        _accept(self._highs.changeObjectiveOffset(lp.offset), "changeObjectiveOffset")
        columns = np.flatnonzero((earlier.lower != lp.lower) | (earlier.upper != lp.upper))
        if len(columns):
            self.set_bounds(columns, lp.lower[columns], lp.upper[columns])
        is_moved = (earlier.row_lower != lp.row_lower) | (earlier.row_upper != lp.row_upper)
        for row in np.flatnonzero(is_moved).tolist():
            self.set_sides(row, lp.row_lower[row], lp.row_upper[row])

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        """Change the bounds of these columns."""
        status = self._highs.changeColsBounds(len(columns), columns, lower, upper)
        _accept(status, "changeColsBounds")

    def set_bound(self, column: int, lower: float, upper: float) -> None:
        """Change the bounds of one column."""
        _accept(self._highs.changeColBounds(column, lower, upper), "changeColBounds")

    def set_sides(self, row: int, lower: float, upper: float) -> None:
        """Change the two sides of a row."""
        _accept(self._highs.changeRowBounds(row, lower, upper), "changeRowBounds")

    def set_entry(self, row: int, column: int, value: float) -> None:
        """Change one entry of the matrix."""
        _accept(self._highs.changeCoeff(row, column, value), "changeCoeff")

    def set_cost(self, column: int, value: float) -> None:
        """Change one column's cost."""
        _accept(self._highs.changeColCost(column, value), "changeColCost")

    def _basic(self) -> Any:
        """The column at each position of the basis. A negative entry stands for a row's slack."""
        if not self._highs.getNumNz():
            return None
        status, basic = self._highs.getBasicVariables()
        return None if status == _ERROR else basic

    def _configure(self, highs: Any, options: dict[str, Any]) -> None:
        highs.setCallback(self._listener, None)
        for kind in _EVENTS:
            highs.startCallback(kind)
        if options["output_flag"]:
            highs.startCallback(_CALLBACK.kCallbackLogging)
        if options.get("threads", 0) not in (0, highs.getThreadSchedulerNumThreads()):
            highs.resetThreadScheduler(True)  # Else a change of `threads` is an error.
        for name, value in options.items():
            _accept(highs.setOptionValue(name, value), f"the option {name}")

    def _load(self, lp: LinearProgram) -> None:
        matrix, columns = lp.matrix, [lp.cost, lp.lower, lp.upper, lp.integer]
        if not self._width:  # HiGHS calls a model without columns empty, even if a row fails.
            columns = [np.zeros(1)] * 4
        status = self._highs.passModel(
            len(columns[0]),
            self._height,
            matrix.nnz,
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            lp.offset,
            *columns[:3],
            lp.row_lower,
            lp.row_upper,
            matrix.indptr.astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
            columns[3].astype(np.int32),
        )
        _accept(status, "passModel")

    def _run(self, attempt: Attempt) -> str:
        limits, highs = attempt.limits, self._highs
        if limits.must_halt():
            return "failed"
        self._pass_on(limits)
        run = highs.run
        if not self._is_mip and self._is_worth_staging():
            reduced = silent_highs()
            self._configure(reduced, self._options | {"presolve": "off"})
            run = partial(run_in_stages, highs, reduced, limits)
        # A MIP's heuristics run for seconds without a callback, and so can a large LP's presolve or
        # factorisation. A halt cannot wait for that.
        is_slow = self._is_mip or (self._entries >= MIDDLING and limits.seconds_left < math.inf)
        code = limits.wait_for(partial(_run_in_thread, highs, run)) if is_slow else run()
        if code is None:
            self._abandon()
            return "failed"
        status = HighsModelStatus.kSolveError if code == _ERROR else highs.getModelStatus()
        limits.iterations += max(self._info("simplex_iteration_count", 0), 0)
        if self._is_mip:
            limits.nodes += int(max(min(self._info("mip_node_count", 0) - 1, limits.nodes_left), 0))
        if status in _CLAIMS:
            return _CLAIMS[status]
        attempt.trouble = f"HiGHS ended with the status '{highs.modelStatusToString(status)}'"
        if status in _HALTS and not limits.must_halt():
            limits.halt = _HALTS[status]
            own_limit = search_limit_in(attempt.settings.options)
            if own_limit and status == HighsModelStatus.kSolutionLimit and limits.nodes_left > 0:
                limits.halt, limits.halt_message = own_limit
        return "failed"

    def _abandon(self) -> None:
        """Leave the running HiGHS alone. An empty LP of its shape takes any later calls."""
        self._highs, self.is_abandoned = silent_highs(), True
        columns, rows, empty = (
            np.zeros(self._width),
            np.zeros(self._height),
            Matrix.zeros(self._height, self._width),
        )
        self._load(LinearProgram(columns, 0.0, columns, columns, columns > 0, empty, rows, rows))

    def _is_worth_staging(self) -> bool:
        """Whether this is a cold simplex run with presolve, of an LP too large to solve twice."""
        options = self._options
        is_usual = options.get("presolve") != "off" and "solver" not in options
        is_usual &= self._may_stage and self._cutoff == math.inf
        return is_usual and not self._highs.getBasis().valid

    def _pass_on(self, limits: Limits) -> None:
        """Give HiGHS these limits, in place of those of any earlier call."""
        seconds = max(limits.seconds_left, 0.0)
        if seconds < math.inf or limits is not self._listener.limits:
            # An LP's clock adds up over all runs of one object. A MIP's starts anew.
            spent = 0.0 if self._is_mip else self._highs.getRunTime()
            self._set_option("time_limit", spent + seconds)
        if self._is_mip:
            nodes = min(max(limits.nodes_left, 0) + 1, highspy.kHighsIInf)
            self._set_option("mip_max_nodes", int(nodes))
            self._listener.bound, self._listener.x = -math.inf, None
        self._listener.limits = limits

    def _set_option(self, name: str, value: Any) -> None:
        _accept(self._highs.setOptionValue(name, value), f"the option {name}")

    def _info(self, name: str, otherwise: float) -> Any:
        status, value = self._highs.getInfoValue(name)  # After a failed run, the value is noise.
        return value if status == highspy.HighsStatus.kOk else otherwise


def _solved(solve: Any, side: Floats) -> Floats | None:
    """Solve with the basis matrix. The side is normalised, as HiGHS takes a tiny one for zero."""
    size = np.abs(side).max()
    if not 0 < size < np.inf:
        return None
    status, solution = solve(side / size)
    return None if status == _ERROR else np.asarray(solution * size)


def _array(values: list[float], length: int) -> Floats:
    return np.fromiter(values, float, length) if len(values) >= length else np.zeros(length)


def _accept(status: highspy.HighsStatus, call: str) -> None:
    if status == _ERROR:
        raise RejectedCallError(f"HiGHS rejected {call}")


def _run_in_thread(highs: Any, run: Callable[[], Any]) -> Any:
    try:
        return run()
    finally:
        highs.resetThreadScheduler(False)  # Each thread has HiGHS workers of its own.
