"""Recognise a dict, a Series or an indexed component, without importing pandas or Pyomo."""

from collections.abc import Iterable, Mapping
from typing import Any

from pyomo_uncertain._errors import ArgumentError


def by_label(given: Any) -> Mapping[Any, Any] | None:
    """The entries of a dict or a Series. Anything else gives None."""
    if isinstance(given, Mapping):
        return given
    if getattr(given, "ndim", None) != 1 or not hasattr(given, "to_dict"):
        return None
    if given.index.has_duplicates:
        label = given.index[given.index.duplicated()].tolist()[0]
        raise ArgumentError(f"The Series has the label {label!r} twice. Give each label once.")
    return dict(given.items())


def is_indexed(given: Any) -> bool:
    """Whether this is an indexed Pyomo component, as opposed to one of its members."""
    return bool(hasattr(given, "ctype") and given.is_indexed())


def listed(given: Any) -> list[Any]:
    """One component or name, or several, as a list."""
    is_one = isinstance(given, str) or hasattr(given, "ctype") or not isinstance(given, Iterable)
    return [given] if is_one else list(given)
