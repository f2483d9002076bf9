"""`SolverFactory("uncertain")` and `pyomo solve --solver=uncertain`.

This is a plain class of Pyomo's legacy kind, because the wrapper that pyomo.contrib.solver
generates takes no keywords of ours and keeps a time limit from one call to the next.
"""

from functools import cached_property
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.common.enums import SolverAPIVersion
from pyomo.contrib.solver.common.factory import SolverFactory as ContribFactory
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import OptSolver, SolverFactory

import pyomo_uncertain.transformations.reformulation  # noqa: F401 - The import registers them.
from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.driver.solve import solve_in_full
from pyomo_uncertain.modeling.unit_rules import register_unit_rules
from pyomo_uncertain.plugins.cache import ModelCache
from pyomo_uncertain.plugins.contrib import ContribSolver
from pyomo_uncertain.plugins.legacy_results import legacy_results
from pyomo_uncertain.plugins.options import OUR_NAMES, OURS, as_dict, merged, package_version

# Pyomo passes these to every solver. They concern files, and no file is written here.
_IGNORED = ("report_timing", "keepfiles", "symbolic_solver_labels", "file_determinism", "suffixes")
# Pyomo passes these too. A value asks for a file or a writer, so only None is accepted.
_ONLY_NONE = ("logfile", "solnfile", "solver_io", "writer_config")
_BEYOND_HIGHS = ("quadratic_objective", "quadratic_constraint", "sos1", "sos2")


class UncertainSolver:
    """`options` takes method, time_limit, node_limit, gap, warm_start, warmstart and solver.

    The rest go to HiGHS, or to that solver. One object keeps what it has read and solved, and so
    solves a changed model faster.
    """

    name = "uncertain"

    def __init__(self, options: Any = None, **factory_keywords: Any) -> None:
        self.options = Bunch()
        self.set_options({key: factory_keywords[key] for key in OURS if key in factory_keywords})
        self.set_options(options or {})

    @cached_property
    def _cache(self) -> ModelCache:
        return ModelCache()

    def __enter__(self) -> "UncertainSolver":
        return self

    def __exit__(self, *_: object) -> None:
        return None

    def available(self, exception_flag: bool = True) -> bool:
        """True: HiGHS comes with the package."""
        return True

    def license_is_valid(self) -> bool:
        """True: no licence is needed."""
        return True

    @classmethod
    def api_version(cls) -> Any:
        """V1, which is Pyomo's legacy interface."""
        return SolverAPIVersion.V1

    def has_capability(self, cap: str) -> bool:
        """Whether it takes a kind of model, such as "integer" or "sos1", with its options."""
        has_solver = "solver" in merged(self.options)[0]
        return cap in ("linear", "integer") or (has_solver and cap in _BEYOND_HIGHS)

    def warm_start_capable(self) -> bool:
        """True: with `warmstart=True`, the variables' values are a MIP start."""
        return True

    def default_variable_value(self) -> None:
        """None: a variable that has no part in a solve keeps its value."""

    def version(self) -> tuple[int, ...]:
        """The package's version."""
        return package_version()

    def config_block(self, init: bool = False) -> Any:
        """The settings of `pyomo solve`."""
        return OptSolver.config_block(self, init)

    def set_options(self, options: Any) -> None:
        """Take options from a mapping, or from text such as "method=branch gap=0.01"."""
        given = as_dict(options)
        renewed = {OUR_NAMES.get(name, name) for name in given}
        for name in [name for name in self.options if OUR_NAMES.get(name, name) in renewed]:
            del self.options[name]
        self.options.update(given)

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        options: Any = None,
        options_string: str = "",
        timelimit: float | None = None,
        **keywords: Any,
    ) -> Any:
        """Solve, and return Pyomo's SolverResults. Keywords override `options` for this call."""
        _check_keywords(keywords)
        if timelimit is not None:  # As a keyword it is Pyomo's, and never another solver's option.
            both = {"timelimit": timelimit, "time_limit": keywords.get("time_limit")}
            keywords["time_limit"] = merged(both)[0]["time_limit"]
        ours, rest = merged(self.options, options or {}, options_string, keywords)
        StaleFlagManager.mark_all_as_stale()
        highs = {name: value for name, value in rest.items() if name not in _IGNORED}
        with self._cache.lending(model) as cache:
            result, instance, dual_values = solve_in_full(
                model, load_solutions, highs, cache=cache, tee=tee, **ours
            )
        return legacy_results(model, result, instance, dual_values, load_solutions)


def _check_keywords(keywords: dict[str, Any]) -> None:
    for name, given in keywords.items():
        if name in _ONLY_NONE and given is not None:
            raise ArgumentError(
                f"The solver 'uncertain' got {name}={given!r}, but it runs in this process and "
                f"writes no file. Leave {name} out. For a log, pass tee=True."
            )
        if name not in (*OURS, *_IGNORED, *_ONLY_NONE, "threads"):
            raise ArgumentError(
                f"The solver 'uncertain' has no keyword {name}. Use one of {', '.join(OURS)}, "
                "or pass an option for HiGHS in options=."
            )


_DOC = "Linear and mixed-integer models with experts' beliefs."
# The newer factory registers with the legacy one too, and rewords the description there.
ContribFactory.register("uncertain", doc=_DOC)(ContribSolver, UncertainSolver)
SolverFactory.register("uncertain", doc=_DOC)(UncertainSolver)
register_unit_rules()
