"""Distributions written as text, such as "L(1, 3)" or "zigzag(1, 2, 5)"."""

import difflib
import re
from collections.abc import Sequence
from numbers import Real
from typing import Any

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.theory.distribution import Distribution
from pyomo_uncertain.theory.normal import Lognormal, Normal
from pyomo_uncertain.theory.piecewise import Empirical, Linear, Zigzag

_FAMILIES: dict[str, type[Distribution]] = {
    "linear": Linear,
    "zigzag": Zigzag,
    "normal": Normal,
    "lognormal": Lognormal,
    "empirical": Empirical,
}
_SHORT = {"l": "linear", "z": "zigzag", "n": "normal", "logn": "lognormal", "e": "empirical"}
_PARAMETERS: dict[type[Distribution], tuple[str, ...]] = {
    Linear: ("a", "b"),
    Zigzag: ("a", "b", "c"),
    Normal: ("e", "sigma"),
    Lognormal: ("e", "sigma"),
}
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_CALL = re.compile(r"([^()]*)\((.*)\)", re.DOTALL)
_TWO_LISTS = re.compile(r"\s*\[([^\[\]]*)\]\s*,\s*\[([^\[\]]*)\]\s*")


def as_distribution(given: Any) -> Distribution:
    """Accept a distribution, its text, or a number, which stands for a certain value."""
    if isinstance(given, Distribution):
        return given
    if isinstance(given, str):
        return _parse(given.strip())
    if isinstance(given, Real) and not isinstance(given, bool):
        number: Any = given
        return Linear(number, number)
    raise ArgumentError(
        f"{given!r} is not an uncertainty distribution. "
        "Give one such as Linear(1, 3), text such as 'L(1,3)', or a number."
    )


def family_named(name: str) -> type[Distribution]:
    """The family with this name or abbreviation, in any letter case."""
    key = name.strip().lower()
    family = _FAMILIES.get(_SHORT.get(key, key))
    if family is None:
        near = difflib.get_close_matches(key[:40], _FAMILIES, n=1)
        hint = f"Did you mean {near[0]}?" if near else f"Use one of {', '.join(_FAMILIES)}."
        raise ArgumentError(f"{name.strip()!r} is not a family of distributions. {hint}")
    return family


def from_parameters(family: type[Distribution], numbers: Sequence[float]) -> Distribution:
    """A distribution of a parametric family, from just as many numbers as the family takes."""
    names = _PARAMETERS.get(family)
    if names is None:
        raise ArgumentError(
            f"{family.__name__} takes two lists. Write it as empirical([1, 2, 4], [0.1, 0.5, 0.9])."
        )
    if len(numbers) != len(names):
        raise ArgumentError(
            f"{family.__name__} takes {len(names)} numbers, but got {len(numbers)}. "
            f"Give {', '.join(names)}."
        )
    return family(*numbers)


def _parse(text: str) -> Distribution:
    if _NUMBER.fullmatch(text):
        return Linear(float(text), float(text))
    call = _CALL.fullmatch(text)
    if call is None:
        raise ArgumentError(
            f"{text!r} is not a distribution. Write a family and its numbers, such as 'L(1,3)'."
        )
    family = family_named(call[1])
    if family is not Empirical:
        return from_parameters(family, _numbers(call[2], text))
    if lists := _TWO_LISTS.fullmatch(call[2]):
        return Empirical(_numbers(lists[1], text), _numbers(lists[2], text))
    return from_parameters(family, [])  # This raises the error that asks for two lists.


def _numbers(listed: str, text: str) -> list[float]:
    words = [word.strip() for word in listed.split(",")]
    for word in words:
        if not _NUMBER.fullmatch(word):
            raise ArgumentError(
                f"{word!r} in {text!r} is not a number. "
                "Write numbers with a decimal point, and commas between them."
            )
    return [float(word) for word in words]
