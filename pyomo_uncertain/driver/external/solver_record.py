"""What is known of one solver, reached through one of Pyomo's interfaces."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from pyomo_uncertain.driver.external.claim import Outcome

# CBC takes any abbreviation of an option that has at least so many letters.
_SHORTEST_ABBREVIATION = 3


class Scope(Enum):
    """The models on which a solver's bound, "infeasible" and "unbounded" are global."""

    GLOBAL = "all that it takes"
    CONVEX = "quadratic, where it refuses or tells of what is not convex"
    CONVEX_OBJECTIVE = "linear, but for a quadratic objective that we find convex"
    LINEAR = "linear"
    LOCAL = "none"


@dataclass(frozen=True)
class Option:
    """One of a solver's settings.

    Attributes:
        name: Its name among the solver's options, or as a keyword of `solve` if `is_keyword`.
        aliases: Other names under which a user may have set it.
        is_integer: Whether its value must be rounded up.
        takes_abbreviations: Whether the start of a name will do.
        older: The solver's first version with this option, and what earlier versions take.
    """

    name: str
    aliases: tuple[str, ...] = ()
    is_keyword: bool = False
    is_integer: bool = False
    takes_abbreviations: bool = False
    older: "tuple[tuple[int, ...], Option] | None" = None

    def matches(self, key: Any) -> bool:
        """Whether a key among the user's options sets it. Case and punctuation do not count."""
        given = _letters(key)
        names = map(_letters, self.aliases if self.is_keyword else (self.name, *self.aliases))
        if self.takes_abbreviations and len(given) >= _SHORTEST_ABBREVIATION:
            return any(name.startswith(given) for name in names)
        return given in names


@dataclass(frozen=True, eq=False)
class SolverRecord:
    """A line of the solver table. A setting that is None cannot be passed on.

    Attributes:
        names: Its names in `SolverFactory`.
        class_prefix: How the full names of its classes start, after "pyomo.".
        scope: The models on which its verdicts are global.
        time_limit, gap, absolute_gap, threads: How it takes each. `gap` is the relative one.
        has_subsolvers: Whether it calls other solvers, to which it may not hand its time limit.
        start: Whether it takes the variables' values as a MIP start.
        needs_full_start: Whether a start must have a value for every integer variable.
        cutoffs: Options under which "infeasible" only means that no plan beats a given value.
        distorting: Options that make it skip good plans, which neither its status nor its bound
            shows. Each has the greatest harmless value, which we set, or None if it has none.
        corrected: Replaces what Pyomo misreports with the solver's own status and bound.
        stops_within_gap: Whether its "optimal" proves the gap that it was given, where Pyomo
            reports an older bound or none.
        is_infeasible_when_cut_short: Whether it may say "infeasible" when its time is up.
        default_options: Further options, given `tee` and whether duals are wanted.
        may_run_highs: Whether it may run HiGHS in this process.
        takes_keywords: Whether its options are keywords of `solve`.
        loads_itself: Whether it puts its plan into the model, and not into its results.
        rounds_values: Whether it reports only some digits of each value.
    """

    scope: Scope
    names: tuple[str, ...] = ()
    class_prefix: str = ""
    time_limit: Option | None = None
    gap: Option | None = None
    absolute_gap: Option | None = None
    threads: Option | None = None
    has_subsolvers: bool = False
    start: bool = False
    needs_full_start: bool = False
    cutoffs: tuple[Option, ...] = ()
    distorting: Mapping[Option, float | None] = field(default_factory=dict)
    corrected: Callable[[Outcome, Any], Outcome] | None = None
    stops_within_gap: bool = False
    is_infeasible_when_cut_short: bool = False
    default_options: Callable[[bool, bool], dict[str, Any]] | None = None
    may_run_highs: bool = False
    takes_keywords: bool = False
    loads_itself: bool = False
    takes_tee: bool = True
    takes_integers: bool = True
    takes_disjunctions: bool = False
    gives_duals: bool = True
    is_single_threaded: bool = False
    rounds_values: bool = False

    @property
    def is_listed(self) -> bool:
        """False for the record that stands for every solver outside the table."""
        return bool(self.class_prefix)


def _letters(name: Any) -> str:
    return re.sub(r"[^a-z0-9]", "", str(name).lower())
