"""`solve`: read the model, run a method, and put the answer back."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyomo.core import Suffix
from pyomo.core.staleflag import StaleFlagManager

from pyomo_uncertain.driver.result import Result, halted_early
from pyomo_uncertain.driver.running import run, settings_of
from pyomo_uncertain.engine.job import Halt, Job
from pyomo_uncertain.engine.progress import Prices, Progress
from pyomo_uncertain.modeling.contents import active_parts
from pyomo_uncertain.modeling.reading import Reading, read_rows

BRANCH_DUALS = "The model is concave, so its duals are those of the winning branch alone."


def solve(
    model: Any,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    node_limit: int | None = None,
    gap: float = 1e-6,
    warm_start: bool = True,
    tee: bool = False,
    load_solution: bool = True,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """Solve a linear or mixed-integer Pyomo model with uncertain rows or an uncertain objective.

    Nothing in the model changes but variable values and the import suffixes `dual` and `rc`.

    Args:
        model: A ConcreteModel, an instance of an AbstractModel, or a Block.
        method: "auto", "branch", "milp", or "enumerate" for the paper's algorithm.
        time_limit: Seconds for the whole call.
        node_limit: The most subproblems to solve.
        gap: The relative gap at which a solution counts as optimal.
        warm_start: Whether a subproblem starts from an earlier one's basis.
        tee: Whether to print a log.
        load_solution: Whether to put the best solution into the model.
        options: Options for HiGHS.

    Raises:
        ModelError: For a model that the package cannot take. An infeasible or unbounded model is
            no error: see the result's `status`.
    """
    return solve_in_full(
        model,
        load_solution,
        options,
        method=method,
        time_limit=time_limit,
        node_limit=node_limit,
        gap=gap,
        warm_start=warm_start,
        tee=tee,
    )[0]


def solve_in_full(
    model: Any, load_solution: bool, options: Mapping[str, Any] | None, **arguments: Any
) -> tuple[Result, Reading | None, Prices | None]:
    """`solve`, with the reading of the model and its duals, where the solve got that far."""
    job = Job(settings_of(options, **arguments))
    with job.catching_ctrl_c():
        rows, objective = active_parts(model)
        try:
            reading = read_rows(rows, objective, check=job.check)
        except Halt:
            return halted_early(job, int(objective.sense)), None, None
        result, progress = run(reading.program, job, source=(model, reading))
        if load_solution and load(model, reading, progress) and len(progress.form.concave):
            result = replace(result, message=result.message or BRANCH_DUALS)
    return replace(result, seconds=job.seconds), reading, progress.prices()


def load(model: Any, reading: Reading, progress: Progress) -> bool:
    """Put a solution into the model, if there is one. Return whether duals went in too."""
    if progress.x is None:
        return False
    StaleFlagManager.mark_all_as_stale()
    for variable, value in zip(reading.variables, progress.x.tolist(), strict=True):
        variable.set_value(value, True)
    StaleFlagManager.mark_all_as_stale(delayed=True)
    prices, is_loaded = progress.prices(), False
    for place, (name, owners) in enumerate((("dual", reading.rows), ("rc", reading.variables))):
        suffix = model.component(name)
        if isinstance(suffix, Suffix) and suffix.active and suffix.import_enabled():
            suffix.clear()  # An earlier solve's numbers do not belong to this solution.
            if prices is not None:
                suffix.update(zip(owners, prices[place].tolist(), strict=True))
                is_loaded = True
    return is_loaded
