"""Turn the keywords of `solve`, and HiGHS's names for some of them, into settings."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.engine.highs.options import ALIASES, check_options
from pyomo_uncertain.engine.search.settings import Settings, SolverChoice


class DefaultGap(float):
    """The gap of a call that gives none. HiGHS's option `mip_rel_gap` may then set a larger one."""


def settings_of(options: Mapping[str, Any] | None = None, **arguments: Any) -> Settings:
    """Check the arguments of `solve`. Of two values for a limit or a gap, the smaller applies."""
    unknown = arguments.keys() - Settings.__dataclass_fields__.keys()
    if unknown:
        name, known = min(unknown), ", ".join(Settings.__dataclass_fields__)
        raise ArgumentError(f"{name} is not an option of this solve. The options are {known}.")
    if not isinstance(options, Mapping | None):
        raise ArgumentError(f"options is {options!r}. Give a dict of HiGHS's options.")
    options, solver = dict(options or {}), arguments.pop("solver", None)
    given = {name: each for name, each in arguments.items() if not isinstance(each, DefaultGap)}
    if solver is not None:
        return Settings(**given, solver=SolverChoice(solver, options))
    settings = Settings(**given)
    for theirs, ours in ALIASES.items():
        if theirs in options:
            aliased = replace(settings, **{ours: options.pop(theirs)})
            if given.get(ours) is None or getattr(aliased, ours) < given[ours]:
                settings = aliased
    check_options(options)
    return replace(settings, options=options)
