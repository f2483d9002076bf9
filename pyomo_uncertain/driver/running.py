"""Solve a program by the method asked for. Pyomo is imported only for `enumerate`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.driver.result import Result, result_of
from pyomo_uncertain.driver.source import Source
from pyomo_uncertain.engine.highs.options import ALIASES, check_options
from pyomo_uncertain.engine.job import DEFAULT_GAP, Job, Settings
from pyomo_uncertain.engine.progress import Progress
from pyomo_uncertain.engine.search import settle, solve_arrays
from pyomo_uncertain.program.crisp import crisp_form
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.program.solver_range import require_finite


def settings_of(options: Mapping[str, Any] | None = None, **arguments: Any) -> Settings:
    """Check the arguments of `solve`. Of a limit or a gap that is given twice, the less holds."""
    for name in arguments.keys() - Settings.__dataclass_fields__.keys():
        known = ", ".join(Settings.__dataclass_fields__)
        raise ArgumentError(f"{name} is not an option of this solve. The options are {known}.")
    if not isinstance(options, Mapping | None):
        raise ArgumentError(f"options is {options!r}. Give a dict of HiGHS's options.")
    options = dict(options or {})
    settings = Settings(**arguments)
    for theirs, ours in ALIASES.items():
        if theirs in options:
            aliased = replace(settings, **{ours: options.pop(theirs)})
            given = getattr(settings, ours)
            if given is None or given is DEFAULT_GAP or getattr(aliased, ours) < given:
                settings = aliased
    check_options(options)
    return replace(settings, options=options)


def run(
    program: Program, job: Job, source: Source | None = None, earlier: Progress | None = None
) -> tuple[Result, Progress]:
    """Solve, starting from what an `earlier` solve of the same program at other levels found."""
    form = crisp_form(program.scaled())
    require_finite(form)
    progress = Progress(form, job)
    progress.wants_duals = source is not None and source.wants_duals
    job.log(
        f"pyomo-uncertain: {len(program.lower)} variables, {program.layout.constraint_count} rows, "
        f"{len(program.terms.row)} uncertain terms, {len(form.h)} splits, "
        f"{len(form.concave)} of them concave"
    )
    if earlier is not None and earlier.plan is not None and job.warm:
        progress.basis, progress.guess = earlier.basis, earlier.plan / form.program.units.columns
    if job.settings.method == "enumerate":
        from pyomo_uncertain.driver.enumeration.algorithm import Enumeration
        from pyomo_uncertain.transformations.whole_model import build_model

        model, reading = (source and source.pyomo) or build_model(program)
        enumeration = Enumeration(model, reading, crisp_form(program), progress)
        result = result_of(settle(progress, enumeration), progress, enumeration.leaves)
    else:
        result = result_of(settle(progress, solve_arrays), progress)
    job.log(f"{result.status} after {result.nodes} nodes, with objective {result.objective}")
    return result, progress
