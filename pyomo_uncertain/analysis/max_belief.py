"""The greatest level of belief at which a model still has a solution."""

from dataclasses import dataclass, replace
from typing import Any

from pyomo_uncertain._arrays import Bools
from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.driver.result import Result, halted_early, result_of
from pyomo_uncertain.driver.running import run, settings_of
from pyomo_uncertain.driver.source import read_source, sense_of
from pyomo_uncertain.engine.job import Halt, Job
from pyomo_uncertain.engine.progress import Progress
from pyomo_uncertain.program.crisp import crisp_form
from pyomo_uncertain.program.program import Program

# Levels are tried in steps of one over this, which is about what HiGHS's tolerances can tell apart.
_STEPS = 10**7


@dataclass(frozen=True)
class Limit:
    """The greatest level found feasible, if any, with its solve. `is_sure` if no higher one is."""

    alpha: float | None
    witness: Progress | None
    is_sure: bool


def max_belief(
    model: Any, *, constraints: Any = None, load_solution: bool = True, **solve_options: Any
) -> Result:
    """The Result at the greatest alpha that is feasible, to seven decimals, with that `alpha`.

    If no level is feasible, the status is infeasible and `alpha` is None. The model keeps its own
    levels. With a row "cost <= target" as `constraints`, the plan is the one that is most believed
    to meet the target.

    Args:
        model: What `solve` takes.
        constraints: The uncertain rows whose level is raised. By default, all of them.
        load_solution: Whether to put the plan into the model.
        **solve_options: Those of `solve`. The limits hold for the whole search.
    """
    job = Job(settings_of(**solve_options))
    with job.catching_ctrl_c():
        try:
            source = read_source(model, job.check)
        except Halt:
            return halted_early(job, sense_of(model))
        rows = source.chosen_rows(constraints)
        limit = greatest_level(source.program, rows, job)
        if limit.alpha is None or limit.witness is None:
            result = halted_early(
                job, -source.program.sense if limit.is_sure else source.program.sense
            )
            return replace(result, status="infeasible") if limit.is_sure else result
        program = source.program.at_level(limit.alpha, rows)
        result, progress = run(program, job, source, limit.witness)
        if result.status != "unbounded" and not (limit.is_sure and progress.x is not None):
            if progress.x is None:
                progress = Progress(crisp_form(program.scaled()), job)
                progress.offer(limit.witness.x)
            result = result_of(job.halt or "error", progress)
        if load_solution:
            result = source.load(result, progress)
    return replace(result, alpha=limit.alpha, seconds=job.seconds)


def greatest_level(program: Program, rows: Bools, job: Job) -> Limit:
    """Bisect on feasibility, which is lost once and for all as the level of these rows rises."""
    question = program.only()
    try:
        _ = question.at_level(1.0, rows).slopes
        refuted = _STEPS + 1
    except ModelError:  # An unbounded distribution has no worst case.
        refuted = _STEPS
    low, high, witness = 0, refuted, None
    while high - low > 1 and not job.must_halt():
        step = (low + high) // 2
        result, progress = run(question.at_level(step / _STEPS, rows), job, earlier=witness)
        if progress.x is not None:
            low, witness = step, progress
        else:
            high = step
            refuted = step if result.status == "infeasible" else refuted
    # Right at the limit, feasibility is a matter of tolerances, and a solve may end in doubt.
    return Limit(low / _STEPS or None, witness, refuted - low <= 100 and not job.must_halt())
