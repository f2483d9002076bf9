"""Accept or refuse each of Param's keywords in the declaration of an UncertainParam."""

from typing import Any

from pyomo.core import Any as Anything
from pyomo.core import Reals
from pyomo.core.base.initializer import ConstantInitializer, Initializer
from pyomo.core.expr.numvalue import NumericValue

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain._labelled import by_label
from pyomo_uncertain.theory.distribution import Distribution

_SOURCES = ("distribution", "initialize", "rule")
_OF_EVERY_COMPONENT = {"name", "doc", "ctype"}


def take_keywords(options: dict[str, Any]) -> tuple[Any, Any, Any]:
    """Remove an UncertainParam's own keywords, and return its rule, its default and its units."""
    sources = {name: options.pop(name, None) for name in _SOURCES}
    named = [name for name, given in sources.items() if given is not None]
    if len(named) > 1:
        raise ArgumentError(
            f"UncertainParam got both {named[0]}= and {named[1]}=, which mean the same. Give one."
        )
    source = sources[named[0]] if named else None
    default, units = options.pop("default", None), options.pop("units", None)
    if not isinstance(units, NumericValue | None):
        raise ArgumentError(
            f"UncertainParam got units={units!r}. Give Pyomo's units, such as pyo.units.kg."
        )
    _drop_those_without_effect(options)
    unknown = options.keys() - _OF_EVERY_COMPONENT
    if unknown and not callable(source):  # Pyomo hands any other keyword to a rule.
        raise ArgumentError(
            f"UncertainParam has no keyword {min(unknown)}. Use distribution, default, units, "
            "name or doc."
        )
    return as_rule(source), default, units


def as_rule(given: Any) -> Any:
    """One distribution, a dict, a Series or a rule, as a function of a block and an index."""
    if (entries := by_label(given)) is not None:
        return Initializer(entries)
    is_one = given is None or isinstance(given, Distribution | str)
    return ConstantInitializer(given) if is_one else Initializer(given)


def _drop_those_without_effect(options: dict[str, Any]) -> None:
    """Drop the keywords that ask for what holds anyway, and refuse their other values."""
    options.pop("initialize_as_dense", None)
    mutable = options.pop("mutable", None)
    if mutable is not None and not mutable:
        raise ArgumentError(
            "UncertainParam got mutable=False, but its distribution can always be reassigned. "
            "Leave the keyword out."
        )
    for name in ("within", "domain", "validate"):
        given = options.pop(name, None)
        if not any(given is harmless for harmless in (None, Reals, Anything)):
            raise ArgumentError(
                f"UncertainParam cannot take {name}=, since it has no single value to check. "
                "Leave the keyword out, and give a distribution that has the range you want."
            )
