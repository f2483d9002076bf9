"""Linear and mixed-integer Pyomo models whose data are experts' beliefs.

The names in `__all__` are the whole public interface. The subpackages are private.
"""

from importlib import import_module as _import_module

from pyomo_uncertain._gc_pause import collector_paused as _collector_paused
from pyomo_uncertain._moved import find_moved_modules as _find_moved_modules
from pyomo_uncertain._registration import register_with_pyomo as _register_with_pyomo

_HOMES = {
    "_errors": ("ModelError",),
    "theory.distribution": ("Distribution",),
    "theory.piecewise": ("Empirical", "Linear", "Zigzag"),
    "theory.normal": ("Lognormal", "Normal"),
    "theory.criteria": ("Expected", "Hurwicz", "TailValueAtRisk", "ValueAtRisk"),
    "theory.fitting": ("fit",),
    "theory.mixture": ("combine",),
    "modeling.param": ("UncertainParam",),
    "modeling.constraint": ("UncertainConstraint", "UncertainConstraintList"),
    "modeling.objective": ("UncertainObjective",),
    "modeling.functions": (
        "distribution_of",
        "entropy",
        "expected",
        "maximum",
        "minimum",
        "quantile",
        "semivariance",
        "variance",
    ),
    "transformations.nominal.arguments": ("Coefficient", "Relative"),
    "transformations.nominal.make_uncertain": ("make_uncertain",),
    "results.result": ("Result",),
    "driver.solve": ("solve",),
    "analysis.belief": ("belief",),
    "analysis.report": ("report",),
    "analysis.sweep": ("sweep",),
    "analysis.sensitivity": ("sensitivity",),
    "analysis.max_belief": ("max_belief",),
    "analysis.explain": ("explain",),
    "plots.distribution": ("plot_distribution",),
    "plots.tree": ("plot_tree",),
    "files.read_model": ("read_model",),
    "files.tables.beliefs": ("read_beliefs",),
    "files.write_crisp": ("write_crisp",),
    "benchmarking.bench": ("bench",),
}
__all__ = [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> object:
    """Import a public name at its first use, so that importing the package is instant."""
    for home, names in _HOMES.items():
        if name in names:
            with _collector_paused():
                globals()[name] = found = getattr(_import_module(f"{__name__}.{home}"), name)
            _register_with_pyomo()
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)


_find_moved_modules()
_register_with_pyomo()
