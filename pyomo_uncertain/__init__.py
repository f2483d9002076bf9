"""Linear and mixed-integer Pyomo models whose data are experts' beliefs.

The names in `__all__` are the whole public interface. The subpackages are private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from pyomo_uncertain._registration import register_with_pyomo as _register_with_pyomo

_HOMES = {
    "_errors": ("ModelError",),
    "theory.distribution": ("Distribution",),
    "theory.piecewise": ("Empirical", "Linear", "Zigzag"),
    "theory.normal": ("Lognormal", "Normal"),
    "theory.criteria": ("Expected", "Hurwicz", "TailValueAtRisk", "ValueAtRisk"),
    "modeling.param": ("UncertainParam",),
    "modeling.constraint": ("UncertainConstraint", "UncertainConstraintList"),
    "modeling.objective": ("UncertainObjective",),
    "driver.result": ("Result",),
    "driver.solve": ("solve",),
}
__all__ = [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> object:
    """Import a public name at its first use, so that importing the package is instant."""
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = found = getattr(_import_module(f"{__name__}.{home}"), name)
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)


_register_with_pyomo()
