"""The arguments of `solve` that steer the search."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from pyomo_uncertain._errors import ArgumentError

METHODS = ("auto", "enumerate", "branch", "milp")
DEFAULT_GAP = 1e-6  # Ten times HiGHS's feasibility tolerance, so its answers can close it.


@dataclass(frozen=True)
class SolverChoice:
    """A Pyomo solver or its name, with the options for it."""

    given: Any
    options: Mapping[str, Any]

    def __post_init__(self) -> None:
        if not isinstance(self.given, str) and not callable(getattr(self.given, "solve", None)):
            raise ArgumentError(
                f'solver is {self.given!r}. Give a Pyomo solver or its name, such as "scip_direct".'
            )


@dataclass(frozen=True)
class Settings:
    """The validated arguments of `solve`. `options` go to HiGHS, unless there is a `solver`."""

    method: str = "auto"
    time_limit: float | None = None
    node_limit: int | None = None
    gap: float = DEFAULT_GAP
    warm_start: bool = True
    tee: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    solver: SolverChoice | None = None

    def __post_init__(self) -> None:
        if self.solver is not None and (self.method != "auto" or self.node_limit is not None):
            raise ArgumentError(
                "method and node_limit steer the search with HiGHS, and solver= replaces that. "
                "Leave them out, and give the solver its own limits in options=."
            )
        if self.method not in METHODS:
            raise ArgumentError(f"method is {self.method!r}. Use one of {', '.join(METHODS)}.")
        for name, kind, wanted in (
            ("time_limit", Real, "seconds, 0 or more, or None"),
            ("node_limit", Integral, "a whole number, 0 or more, or None"),
            ("gap", Real, "a relative gap, 0 or more, such as 1e-6"),
        ):
            given: Any = getattr(self, name)
            if given is None and name != "gap":
                continue
            if isinstance(given, bool) or not isinstance(given, kind) or not float(given) >= 0:
                raise ArgumentError(f"{name} is {given!r}. Give {wanted}.")
