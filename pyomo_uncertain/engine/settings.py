"""The arguments of `solve` that steer the search."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from pyomo_uncertain._errors import ArgumentError

METHODS = ("auto", "enumerate", "branch", "milp")
# This very object stands for a gap that the caller did not give.
DEFAULT_GAP = float("1e-6")


@dataclass(frozen=True)
class Settings:
    """They are checked when they are made. `options` go to HiGHS."""

    method: str = "auto"
    time_limit: float | None = None
    node_limit: int | None = None
    gap: float = DEFAULT_GAP
    warm_start: bool = True
    tee: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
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
