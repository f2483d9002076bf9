"""The one door to HiGHS. Every return code is read, and no doubtful status gets through.

Rows and costs are scaled by powers of two on the way in, so that HiGHS's absolute tolerances
mean the same however the user scaled them. Callers see only their own numbers.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus as Status
from scipy.sparse import csr_array

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.engine.job import Job
from pyomo_uncertain.program.linear import SMALL, SMALLEST, LinearProgram, row_units

Basis = highspy.HighsBasis

_CALLBACK = highspy.cb.HighsCallbackType
_NEWS = (
    _CALLBACK.kCallbackMipImprovingSolution,
    _CALLBACK.kCallbackSimplexInterrupt,
    _CALLBACK.kCallbackIpmInterrupt,
    _CALLBACK.kCallbackMipInterrupt,
)
_SETTLED = (
    Status.kOptimal,
    Status.kInfeasible,
    Status.kUnbounded,
    Status.kUnboundedOrInfeasible,
    Status.kObjectiveBound,
)
_HALTS = {
    Status.kTimeLimit: "time_limit",
    Status.kSolutionLimit: "node_limit",
    Status.kInterrupt: "interrupted",
}
# On the Netlib LPs this scaling is faster than HiGHS's default, which a careful attempt keeps.
_SCALE_BY_LARGEST = 4
# With these, HiGHS's "optimal" or "infeasible" would be about another problem than the user's.
_MISLEADING = (
    "objective_bound",
    "objective_target",
    "solve_relaxation",
    "infinite_bound",
    "infinite_cost",
    "small_matrix_value",
)


class RejectedCallError(Exception):
    """HiGHS refused a call, so its model may not be the one that we meant."""


@dataclass(frozen=True, slots=True)
class Answer:
    """`status` is optimal, infeasible, unbounded, pruned or unsettled. `bound` holds in each."""

    status: str
    bound: float
    x: Floats | None = None
    cost: float = math.inf


@dataclass
class _SoFar:
    """What a MIP's callbacks have told of its run."""

    bound: float = -math.inf
    x: Floats | None = None


def check_options(options: Mapping[str, Any]) -> None:
    """Refuse the options that HiGHS would ignore, and those that would falsify a status."""
    if not options:
        return
    probe = _silent_highs()
    for name, value in options.items():
        if name in _MISLEADING:
            raise ArgumentError(
                f"options[{name!r}] would make HiGHS answer another problem than the model's. "
                "Leave it out; a target for the objective can be a constraint."
            )
        try:
            accepted = probe.setOptionValue(name, value) == highspy.HighsStatus.kOk
        except TypeError:
            accepted = False
        if not accepted:
            raise ArgumentError(
                f"HiGHS does not accept the option {name} = {value!r}. "
                "Check its name, type and range in HiGHS's list of options."
            )


class Solver:
    """A program that lives in one HiGHS object, where it can be changed and solved again.

    An `optional` one does work that the search can do without, so it gives up early.
    """

    def __init__(
        self, lp: LinearProgram, job: Job, *, show_log: bool = False, optional: bool = False
    ) -> None:
        self._job = job
        self._highs = _silent_highs()
        self._width = len(lp.cost)
        self._is_mip = bool(lp.integer.any())
        self._row_unit = row_units(lp.matrix)
        self._cost_unit = lp.cost_unit
        self._cost = lp.cost / self._cost_unit
        self._cutoff = math.inf
        self._so_far = _SoFar()
        self._retries = () if optional else ("on", "off")
        self._configure(show_log and (job.settings.tee or "output_flag" in job.settings.options))
        if optional:
            self.set_option("simplex_iteration_limit", 1000 + 2 * sum(lp.matrix.shape))
        self._load(lp)

    def solve(self, cutoff: float = math.inf) -> Answer:
        """Solve from the basis at hand, or cold if the job says so. A doubt is tried again.

        A warm LP may stop as soon as it knows that nothing costs less than the cutoff.
        """
        if not self._job.warm:
            self._accept(self._highs.clearSolver(), "clearSolver")
        elif cutoff != self._cutoff and not self._is_mip:
            self.set_option("objective_bound", cutoff / self._cost_unit)
            self._cutoff = cutoff
        status = self._settle()
        if status == Status.kOptimal:
            cost = self._objective("objective_function_value")
            bound = self._objective("mip_dual_bound") if self._is_mip else cost
            return Answer("optimal", bound, self._values(), cost)
        if status == Status.kInfeasible:
            return Answer("infeasible", math.inf)
        if status == Status.kObjectiveBound and self._cutoff < math.inf:
            return Answer("pruned", self._cutoff)
        if status == Status.kUnbounded and not self._is_mip:
            return Answer("unbounded", -math.inf)
        if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible):
            return self._unbounded_or_infeasible()
        if self._is_mip and status in _HALTS:
            bound, x = self._so_far.bound * self._cost_unit, self._so_far.x
            return Answer("unsettled", bound, x)
        return Answer("unsettled", -math.inf)

    def duals(self) -> tuple[Floats, Floats]:
        """The row duals and the reduced costs of the last optimal LP."""
        solution = self._highs.getSolution()
        rows = np.array(solution.row_dual) * (self._cost_unit / self._row_unit)
        return rows, np.array(solution.col_dual[: self._width]) * self._cost_unit

    def ray(self) -> Floats | None:
        """A direction along which the last LP is unbounded, if HiGHS has one."""
        _, found, direction = self._highs.getPrimalRay()
        return np.array(direction) if found else None

    def farkas(self) -> Floats | None:
        """Multipliers of the rows that show the last LP infeasible, if HiGHS has them."""
        _, found, multipliers = self._highs.getDualRay()
        if not found or not np.any(multipliers):
            return None
        return np.asarray(multipliers / np.abs(multipliers).max() / self._row_unit)

    def basis(self) -> Basis | None:
        """The current basis, if there is one and the job can use it."""
        basis = self._highs.getBasis() if self._job.warm and not self._is_mip else None
        return basis if basis is not None and basis.valid else None

    def start_from(self, basis: Basis | None) -> None:
        """Start the next run from a basis with the same columns. Further rows start basic.

        If HiGHS refuses the basis, the run is only slower.
        """
        if basis is None or self._highs.setBasis(basis) != highspy.HighsStatus.kError:
            return
        rows, columns = basis.row_status, basis.col_status
        missing = len(self._row_unit) - len(rows)
        if len(columns) == self._width and missing > 0:
            longer = Basis()
            longer.col_status = columns
            longer.row_status = rows + [highspy.HighsBasisStatus.kBasic] * missing
            self._highs.setBasis(longer)

    def suggest(self, x: Floats) -> None:
        """Offer a MIP a first solution. HiGHS checks it."""
        self._highs.setSolution(len(x), np.arange(len(x), dtype=np.int32), x)

    def add_rows(self, matrix: csr_array, upper: Floats) -> None:
        """Add the rows matrix @ x <= upper, which must be well scaled."""
        starts, count = matrix.indptr[:-1], len(upper)
        lower = np.full(count, -np.inf)
        status = self._highs.addRows(
            count, lower, upper, matrix.nnz, starts, matrix.indices, matrix.data
        )
        self._accept(status, "addRows")
        self._row_unit = np.concatenate([self._row_unit, np.ones(count)])

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        """Change the bounds of these columns."""
        status = self._highs.changeColsBounds(len(columns), columns, lower, upper)
        self._accept(status, "changeColsBounds")

    def set_bound(self, column: int, lower: float, upper: float) -> None:
        """Change the bounds of one column."""
        self._accept(self._highs.changeColBounds(column, lower, upper), "changeColBounds")

    def set_sides(self, row: int, lower: float, upper: float) -> None:
        """Change the two sides of a row."""
        unit = self._row_unit[row]
        status = self._highs.changeRowBounds(row, lower / unit, upper / unit)
        self._accept(status, "changeRowBounds")

    def set_entry(self, row: int, column: int, value: float) -> None:
        """Change one entry of the matrix."""
        status = self._highs.changeCoeff(row, column, value / self._row_unit[row])
        self._accept(status, "changeCoeff")

    def set_cost(self, column: int, value: float) -> None:
        """Change one column's cost."""
        self._cost[column] = value / self._cost_unit
        self._accept(self._highs.changeColCost(column, self._cost[column]), "changeColCost")

    def set_option(self, name: str, value: Any) -> None:
        """Set one of HiGHS's options."""
        self._accept(self._highs.setOptionValue(name, value), f"the option {name}")

    def _configure(self, show_log: bool) -> None:
        job, so_far = self._job, self._so_far

        def listen(kind: Any, message: str, news: Any, reply: Any, _: Any) -> None:
            kind = _CALLBACK(int(kind))
            if kind == _CALLBACK.kCallbackLogging:
                print(message, end="", flush=True)
            elif kind == _CALLBACK.kCallbackMipImprovingSolution:
                so_far.x = np.array(news.mip_solution)
            else:
                reply.user_interrupt = job.must_halt()
                if kind == _CALLBACK.kCallbackMipInterrupt and news.mip_dual_bound < math.inf:
                    so_far.bound = news.mip_dual_bound

        self._highs.setCallback(listen, None)
        for kind in (*_NEWS, *([_CALLBACK.kCallbackLogging] if show_log else [])):
            self._highs.startCallback(kind)
        # The log goes through Python's own output, where a notebook or a redirection gets it.
        options: dict[str, Any] = {"log_to_console": False, "output_flag": show_log}
        if self._is_mip:
            # Half of the gap is kept for what rounding the solution may cost.
            options |= {"mip_rel_gap": job.settings.gap / 2, "mip_abs_gap": job.settings.gap / 4}
            options["mip_feasibility_tolerance"] = 1e-7  # As for an LP. HiGHS's own is 1e-6.
        elif not job.careful:
            options["simplex_scale_strategy"] = _SCALE_BY_LARGEST
        options |= job.settings.options
        if job.careful:
            options |= {
                "presolve": "off",
                "primal_feasibility_tolerance": 1e-9,
                "dual_feasibility_tolerance": 1e-9,
                "mip_feasibility_tolerance": 1e-9,
            }
        if options.get("threads", 0) not in (0, self._highs.getThreadSchedulerNumThreads()):
            self._highs.resetThreadScheduler(True)  # Else a change of `threads` is an error.
        for name, value in options.items():
            self.set_option(name, value)

    def _load(self, lp: LinearProgram) -> None:
        matrix = lp.matrix
        values = matrix.data / np.repeat(self._row_unit, np.diff(matrix.indptr))
        if len(values) and np.abs(values).min() <= SMALL:
            self.set_option("small_matrix_value", SMALLEST)
        columns = [self._cost, lp.lower, lp.upper, lp.integer]
        if not self._width:  # HiGHS calls a model without columns empty, even if a row fails.
            columns = [np.zeros(1)] * 4
        status = self._highs.passModel(
            len(columns[0]),
            matrix.shape[0],
            len(values),
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            lp.offset / self._cost_unit,
            *columns[:3],
            lp.row_lower / self._row_unit,
            lp.row_upper / self._row_unit,
            matrix.indptr.astype(np.int32),
            matrix.indices.astype(np.int32),
            values,
            columns[3].astype(np.int32),
        )
        self._accept(status, "passModel")

    def _settle(self) -> Status:
        """Run, and on a doubtful status run again from nothing, and then without presolve."""
        status = self._run()
        for presolve in self._retries:
            if status in _SETTLED or self._job.halt:
                break
            before = self._highs.getOptionValue("presolve")[1]
            self._accept(self._highs.clearSolver(), "clearSolver")
            self.set_option("presolve", presolve)
            status = self._run()
            self.set_option("presolve", before)
        return status

    def _run(self) -> Status:
        job, highs = self._job, self._highs
        if job.must_halt():
            return Status.kNotset
        if job.settings.time_limit is not None:
            # An LP's clock adds up over all runs of one object. A MIP's starts anew.
            spent = 0.0 if self._is_mip else highs.getRunTime()
            self.set_option("time_limit", spent + max(job.seconds_left, 0.0))
        if self._is_mip and job.nodes_left < 1e9:
            self.set_option("mip_max_nodes", max(int(job.nodes_left), 0) + 1)
        self._so_far.bound, self._so_far.x = -math.inf, None
        # A MIP's heuristics run for seconds without a callback, and a halt cannot wait for that.
        code = job.wait_for(partial(_run_in_thread, highs)) if self._is_mip else highs.run()
        if code is None:
            self._highs = _silent_highs()  # The running one must not be touched.
            return Status.kInterrupt
        status: Status = highs.getModelStatus()
        job.iterations += max(self._info("simplex_iteration_count", 0), 0)
        if self._is_mip:
            job.nodes += int(max(min(self._info("mip_node_count", 0) - 1, job.nodes_left), 0))
        if code == highspy.HighsStatus.kError:
            status = Status.kSolveError
        if status not in _SETTLED:
            job.trouble = f"HiGHS ended with the status '{highs.modelStatusToString(status)}'"
            if status in _HALTS and not job.must_halt():
                job.halt = _HALTS[status]
        return status

    def _unbounded_or_infeasible(self) -> Answer:
        """The relaxation has no floor, so the program is unbounded if it has any point at all."""
        self.set_option("objective_bound", math.inf)
        self._cutoff = math.inf
        everything = np.arange(self._width, dtype=np.int32)
        status = self._highs.changeColsCost(self._width, everything, np.zeros(self._width))
        self._accept(status, "changeColsCost")
        self._accept(self._highs.clearSolver(), "clearSolver")
        feasibility = self._settle()
        status = self._highs.changeColsCost(self._width, everything, self._cost)
        self._accept(status, "changeColsCost")
        if feasibility == Status.kInfeasible:
            return Answer("infeasible", math.inf)
        return Answer("unbounded" if feasibility == Status.kOptimal else "unsettled", -math.inf)

    def _objective(self, name: str) -> float:
        scaled = self._info(name, -math.inf)
        return float(scaled) * self._cost_unit if math.isfinite(scaled) else -math.inf

    def _values(self) -> Floats:
        return np.array(self._highs.getSolution().col_value[: self._width])

    def _info(self, name: str, otherwise: float) -> Any:
        status, value = self._highs.getInfoValue(name)  # After a failed run, the value is noise.
        return value if status == highspy.HighsStatus.kOk else otherwise

    @staticmethod
    def _accept(status: highspy.HighsStatus, call: str) -> None:
        if status == highspy.HighsStatus.kError:
            raise RejectedCallError(f"HiGHS rejected {call}")


def _run_in_thread(highs: Any) -> Any:
    try:
        return highs.run()
    finally:
        highs.resetThreadScheduler(False)  # Each thread has HiGHS workers of its own.


def _silent_highs() -> Any:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    return highs
