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

    GLOBAL = "every model that it accepts"
    CONVEX = "quadratic models: it solves a non-convex one globally, refuses it or flags it"
    CONVEX_OBJECTIVE = "linear rows, with an objective that is linear, or quadratic and convex"
    LINEAR = "linear models"
    LOCAL = "none"


@dataclass(frozen=True)
class Option:
    """One of a solver's settings."""

    name: str
    aliases: tuple[str, ...] = ()  # Other names under which a user may have set it.
    is_keyword: bool = False  # `name` is a keyword of `solve`, and not one of the options.
    is_integer: bool = False  # Its value must be rounded up.
    takes_abbreviations: bool = False
    # The solver's first version with this option, and the option that earlier versions take.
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
    """An entry of the solver table. A setting that is None cannot be passed on."""

    scope: Scope
    names: tuple[str, ...] = ()  # Its names in `SolverFactory`.
    class_prefix: str = ""  # How the full name of its class or a base class starts, after "pyomo.".
    time_limit: Option | None = None
    gap: Option | None = None  # The relative gap.
    absolute_gap: Option | None = None
    threads: Option | None = None
    has_subsolvers: bool = False  # It calls other solvers, which may not get its time limit.
    takes_start: bool = False  # It takes the variables' values as a MIP start.
    needs_full_start: bool = False  # A start must have a value for every integer variable.
    # Options under which "infeasible" only means that no plan beats a given value.
    cutoffs: tuple[Option, ...] = ()
    # Options that make it skip good plans, which neither its status nor its bound shows. Each has
    # its greatest harmless value, which we set, or None if no value is harmless.
    distorting: Mapping[Option, float | None] = field(default_factory=dict)
    # Given Pyomo's outcome and the solver object that ran, it returns the true status and bound.
    corrected: Callable[[Outcome, Any], Outcome] | None = None
    stops_within_gap: bool = False  # Its "optimal" proves the requested gap, whatever its bound.
    is_infeasible_when_cut_short: bool = False  # It may say "infeasible" when its time is up.
    # Further options, given `tee` and whether duals are wanted.
    default_options: Callable[[bool, bool], dict[str, Any]] | None = None
    may_run_highs: bool = False  # A change of `threads` then needs HiGHS's threads to be reset.
    takes_keywords: bool = False  # Its options are keywords of `solve`.
    loads_itself: bool = False  # It puts its plan into the model, and not into its results.
    takes_tee: bool = True
    takes_integers: bool = True
    takes_disjunctions: bool = False
    gives_duals: bool = True
    is_single_threaded: bool = False
    rounds_values: bool = False  # It reports only some digits of each value.

    @property
    def is_listed(self) -> bool:
        """False for the record that stands for every solver outside the table."""
        return bool(self.class_prefix)


def _letters(name: Any) -> str:
    return re.sub(r"[^a-z0-9]", "", str(name).lower())
