"""Run any Pyomo solver on a crisp model of ours, within the limits of the call."""

import math
import time
import warnings
from dataclasses import replace
from typing import Any

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.driver.external import interfaces
from pyomo_uncertain.driver.external.claim import Claim, Job, Outcome
from pyomo_uncertain.driver.external.lookup import name_of, solver_lock, usable
from pyomo_uncertain.driver.external.model_class import variables_in
from pyomo_uncertain.driver.external.passed_limits import PassedLimits
from pyomo_uncertain.driver.external.solver_record import Scope
from pyomo_uncertain.driver.external.solver_table import record_of
from pyomo_uncertain.driver.external.trust import claim_of
from pyomo_uncertain.engine.highs.options import reset_threads
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.engine.search.status import HALTS, Status
from pyomo_uncertain.results.loading import import_suffixes

_NO_INTEGERS = (
    "{} takes no integer variables, and the crisp model has some: your own, or binaries for "
    'concave terms or Disjuncts. Give a solver that takes them, such as "scip_direct".'
)


class ExternalSolver:
    """The solver of the settings, with its `record` from the solver table.

    `cautions` are sentences for the Result's message.
    """

    def __init__(self, settings: Settings, limits: Limits) -> None:
        assert settings.solver is not None
        self.settings, self.limits = settings, limits
        self.name, self._solver = name_of(settings.solver.given), usable(settings.solver.given)
        self.record = record_of(self._solver, is_contrib=interfaces.is_contrib(self._solver))
        self.is_local = self.record.scope is Scope.LOCAL
        self._passed = PassedLimits(self._solver, self.record, settings.solver.options)
        self.cautions: list[str] = []
        for sentence in self._passed.not_passed(self.name, settings):
            self.caution(sentence)
            warnings.warn(sentence, stacklevel=2)

    def caution(self, sentence: str) -> None:
        """Have the Result's message say something, once."""
        if sentence not in self.cautions:
            self.cautions.append(sentence)

    def run(self, job: Job) -> Claim:
        """Solve the job's model, and return as much of the outcome as can be trusted."""
        if self.limits.must_halt():
            return Claim(self.limits.halt or Status.ERROR)
        self.limits.nodes += 1
        started = time.perf_counter()
        try:
            outcome = self._outcome(job)
        except ModelError:
            raise
        except Exception as error:
            words = f"{self.name} failed with {type(error).__name__}: {error}".rstrip(".")
            claim = Claim(Status.ERROR, words=words)
        else:
            claim = claim_of(outcome, job, self.name, self.record, self._passed)
            if outcome.limit and outcome.status != Status.FEASIBLE and not self.limits.must_halt():
                self.caution(f"{self.name} reached one of its limits ({outcome.limit}).")
        claim = self._with_limit_reached(claim, time.perf_counter() - started)
        may_be_refused = job.is_discrete and not self.record.takes_integers
        if may_be_refused and any(x.is_integer() for x in variables_in(job.model)):
            return replace(claim, remedy=_NO_INTEGERS.format(self.name))
        return claim

    def _outcome(self, job: Job) -> Outcome:
        """Many interfaces raise where they find no duals, so a failed run is repeated without."""
        record, suffixes = self.record, import_suffixes(job.model)
        seconds, tee = max(self.limits.seconds_left, 0.0), self.settings.tee
        call = self._passed.call(seconds, job.gap, tee=tee, wants_duals=bool(suffixes))
        call.has_start = job.has_start and job.is_discrete
        if call.has_start and record.needs_full_start:
            _fill_in_integers(job.model)
        try:
            with solver_lock:
                if record.may_run_highs and "threads" in call.options:
                    reset_threads()
                outcome, ran = interfaces.run(self._solver, record, job.model, call)
                return self._corrected(outcome, ran)
        except Exception as error:
            if isinstance(error, ModelError) or not suffixes or self.limits.must_halt():
                raise
        for suffix in suffixes:
            suffix.parent_block().del_component(suffix)
        with solver_lock:
            interfaces.reload(self._solver, job.model)
        return self._outcome(job)

    def _corrected(self, outcome: Outcome, ran: Any) -> Outcome:
        try:
            return self.record.corrected(outcome, ran) if self.record.corrected else outcome
        except Exception as error:  # Another version of Pyomo, or of the solver, may differ.
            self.caution(f"The status that {self.name} gave could not be confirmed: {error}.")
            status = outcome.status if outcome.status in HALTS else Status.FEASIBLE
            return replace(outcome, status=status, bound=None)

    def _with_limit_reached(self, claim: Claim, seconds: float) -> Claim:
        """Several solvers report the end of their time as another limit, or as a failure."""
        limits, status = self.limits, claim.status
        is_doubtful = status == Status.INFEASIBLE and self.record.is_infeasible_when_cut_short
        if is_doubtful or status in (Status.FEASIBLE, Status.NODE_LIMIT, Status.ERROR):
            # Our clock includes Pyomo's own work, so it says nothing of a run that ended normally.
            is_normal = status == Status.FEASIBLE and claim.has_point
            if limits.must_halt():
                status = limits.halt or status
            elif seconds >= self._passed.own_seconds and self.record.time_limit and not is_normal:
                status = Status.TIME_LIMIT
        if status in (Status.TIME_LIMIT, Status.INTERRUPTED):
            limits.halt = limits.halt or status
        return claim if status == claim.status else replace(claim, status=status, reservation="")


def _fill_in_integers(model: Any) -> None:
    """Give each integer variable without a value the one nearest to 0."""
    for x in variables_in(model):
        if x.is_integer() and x.value is None:
            lower, upper = x.bounds
            x.value = math.ceil(lower) if (lower or 0) > 0 else min(math.floor(upper or 0), 0)
