"""Translate our time limit, gap and threads into a solver's options, beside the user's own.

Of two time limits, the smaller applies. A gap that the user has set is left as it is.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.driver.external.interfaces import Call, own_config, own_options
from pyomo_uncertain.driver.external.solver_record import Option, SolverRecord
from pyomo_uncertain.engine.search.settings import DEFAULT_GAP, Settings

# The share of the gap that the solver may leave open. The rest is for its tolerances.
_SHARE_OF_GAP = 0.1
# The absolute gap, as a share of ours. It is needed since a cost of 0 has no relative gap.
_ABSOLUTE_SHARE = 1e-3
# A longer time limit, of over 23 days, stands for none. GLPK counts milliseconds in 32 bits.
_MOST_SECONDS = 2e6


class PassedLimits:
    """The options of a solver object and of the call, interpreted by the solver's record.

    `threads` and `timelimit` among the call's options are understood for every listed solver.
    `own_seconds` is the user's time limit for each run, which may be infinite.
    """

    def __init__(self, solver: Any, record: SolverRecord, options: Mapping[str, Any]) -> None:
        self._record, self._options = record, dict(options)
        self._time_limit = record.time_limit
        if record.time_limit is not None and record.time_limit.older is not None:
            first_version, older = record.time_limit.older
            if tuple(solver.version() or ()) < first_version:
                self._time_limit = older
        takes_threads = record.is_listed or record.threads is not None
        self._threads = self._options.pop("threads", None) if takes_threads else None
        seconds = self._options.pop("timelimit", None) if record.is_listed else None
        self._config, self._all = own_config(solver), own_options(solver) | self._options
        own = self._given(self._time_limit) if seconds is None else [seconds]
        limits = (self._config.get("time_limit"), *own)
        self.own_seconds = min([math.inf, *(_number(each) for each in limits if each is not None)])

    def call(self, seconds: float, gap: float, *, tee: bool, wants_duals: bool) -> Call:
        """The options and keywords for a run with so many seconds left."""
        record, defaults = self._record, self._record.default_options
        further = defaults(tee, wants_duals) if defaults else {}
        further = {name: each for name, each in further.items() if not self._given(Option(name))}
        call = Call(further | self._options, tee=tee)
        if min(seconds, self.own_seconds) <= _MOST_SECONDS:
            self._set(call, self._time_limit, min(seconds, self.own_seconds))
        if self._threads is not None:
            self._set(call, record.threads, self._threads)
        if not self._own_gaps():
            self._set(call, record.gap, self.relative_gap(gap))
        if not self.has_own_absolute_gap():
            self._set(call, record.absolute_gap, _ABSOLUTE_SHARE * min(gap, 1.0))
        for option, harmless in record.distorting.items():
            if harmless is not None and not self._given(option):
                self._set(call, option, harmless)
        return call

    def not_passed(self, name: str, settings: Settings) -> Iterator[str]:
        """A sentence for each limit that is asked for, but that the solver may not keep to."""
        record = self._record
        has_time_limit = settings.time_limit is not None or self.own_seconds < math.inf
        has_threads = self._threads is not None and not record.is_single_threaded
        for limit, is_asked, option in (
            ("time_limit", has_time_limit, record.time_limit),
            ("gap", settings.gap != DEFAULT_GAP, record.gap),
            ("threads", has_threads, record.threads),
        ):
            if is_asked and not record.is_listed:
                yield (
                    f"{name} is not in the table of solvers, so it may not keep to {limit}. "
                    "Give it its own option for that in options=."
                )
            elif is_asked and option is None:
                yield f"{name} takes no {limit}, so it runs without one."
        if has_time_limit and record.has_subsolvers and record.time_limit is not None:
            yield (
                f"{name} may check time_limit only between the runs of its subsolvers. Give those "
                "a limit of their own, in the options mip_solver_args and nlp_solver_args."
            )

    def relative_gap(self, gap: float) -> float:
        """The relative gap at which the solver stops. No solver takes one above 1."""
        return max(self._own_gaps(), default=min(_SHARE_OF_GAP * gap, 1.0))

    def has_own_absolute_gap(self) -> bool:
        """Whether the user has set an absolute gap."""
        return "abs_gap" in self._config or bool(self._given(self._record.absolute_gap))

    def cutoff(self) -> str | None:
        """The user's option under which "infeasible" only means that no plan is good enough."""
        return next((each.name for each in self._record.cutoffs if self._given(each)), None)

    def distorting(self) -> str | None:
        """The user's option under which the solver may skip good plans without saying so."""
        for option, harmless in self._record.distorting.items():
            if any(harmless is None or abs(_number(x)) > harmless for x in self._given(option)):
                return option.name
        return None

    def _own_gaps(self) -> list[float]:
        in_config = [self._config[name] for name in ("rel_gap", "mip_gap") if name in self._config]
        return [_number(gap) for gap in self._given(self._record.gap) or in_config]

    def _given(self, option: Option | None) -> list[Any]:
        return [self._all[key] for key in self._keys(option) if self._all[key] is not None]

    def _keys(self, option: Option | None) -> list[str]:
        return [key for key in self._all if option is not None and option.matches(key)]

    def _set(self, call: Call, option: Option | None, value: Any) -> None:
        """Set an option, under its own name and each that the user has given it."""
        if option is None:
            return
        value = math.ceil(value) if option.is_integer else value
        call.options |= dict.fromkeys(self._keys(option), value)
        (call.keywords if option.is_keyword else call.options)[option.name] = value


def _number(given: Any) -> float:
    try:
        return float(given)
    except (TypeError, ValueError):
        message = f"A limit among the solver's options is {given!r}. Give a number."
        raise ArgumentError(message) from None
