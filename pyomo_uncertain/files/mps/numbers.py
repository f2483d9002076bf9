"""Turn many words into numbers at once, each exactly as `float` would.

This is Clinger's fast path. A decimal is an integer significand times a power of ten. If the first
is below 2^53 and the second within 10^±22, floats hold both exactly, and a single product or
quotient rounds correctly. Any other word goes to `float`.
"""

import math
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain.files.mps.words import Words
from pyomo_uncertain.files.text import quoted

_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])
_SAFE_DIGITS = 15  # 10^15 < 2^53.
_MOST_BLOCKS = 3  # A word of 24 or more bytes has too many digits to be worth trying.


def numbers_of(words: Words) -> Floats:
    """Each word's number, or NaN. It may have Fortran's exponent, as in 1D3."""
    values = _exact_decimals(words.letters(_MOST_BLOCKS))
    others = np.flatnonzero(np.isnan(values))
    values[others] = _by_float(words.take(others).text())
    return values


def not_a_number(word: str) -> str:
    """The cause and the remedy for a word whose number is NaN."""
    return f"{quoted(word)} is not a number. Write one such as 1.5 or 2e-3."


def _exact_decimals(letters: NDArray[np.uint8]) -> Floats:
    """The number in each column of letters, or NaN for one that is left to `float`."""
    digit = letters - np.uint8(ord("0"))
    is_digit, is_point, is_minus = digit < 10, letters == ord("."), letters == ord("-")
    is_sign, lowered = is_minus | (letters == ord("+")), letters | np.uint8(32)  # ASCII lower case.
    is_e = (lowered == ord("e")) | (lowered == ord("d"))
    in_exponent = _from_first(is_e)
    of_significand, of_exponent = is_digit & ~in_exponent, is_digit & in_exponent
    if 2 * np.count_nonzero(_count(of_significand) > _SAFE_DIGITS) > letters.shape[1]:
        return np.full(letters.shape[1], np.nan)  # Too few would be exact to repay the work.

    is_in_place = is_digit | is_e | (is_point & ~in_exponent) | (letters == 0)
    is_in_place[0] |= is_sign[0]
    is_in_place[1:] |= is_sign[1:] & is_e[:-1]
    is_decimal = is_in_place.all(axis=0) & of_significand.any(axis=0) & (_count(is_point) <= 1)
    is_decimal &= _count(is_e) == of_exponent.any(axis=0)  # One e with digits after it, or no e.

    significand, power = _integer_of(digit, of_significand), _integer_of(digit, of_exponent)
    power *= 1.0 - 2.0 * (is_minus & in_exponent).any(axis=0)
    power -= _count(of_significand & _from_first(is_point))
    is_exact = is_decimal & (significand < 2.0**53) & (np.abs(power) < len(_POWERS_OF_TEN))
    scale = _POWERS_OF_TEN[np.abs(power * is_exact).astype(np.int64)]
    size = np.where(power < 0, significand / scale, significand * scale)
    return np.where(is_exact, size * (1.0 - 2.0 * is_minus[0]), np.nan)


def _integer_of(digit: NDArray[np.uint8], is_chosen: Bools) -> Floats:
    """The integer made of the chosen digits of each column, by Horner's rule."""
    number = np.zeros(digit.shape[1])
    for index in np.flatnonzero(is_chosen.any(axis=1)):
        number *= is_chosen[index] * np.uint8(9) + np.uint8(1)  # 10 for a chosen digit, else 1.
        number += is_chosen[index] * digit[index]
    return number


def _from_first(is_there: Bools) -> Bools:
    """True in each column from its first True on. NumPy's own accumulation is far slower."""
    is_past = is_there.copy()
    for index in range(1, len(is_past)):
        is_past[index] |= is_past[index - 1]
    return is_past


def _count(is_there: Bools) -> NDArray[np.uint8]:
    return np.asarray(is_there.view(np.uint8).sum(axis=0, dtype=np.uint8))


def _by_float(text: str) -> Floats:
    """The number in each line, or NaN. Underscores, as in Python's 1_000, are not allowed."""
    words = text.replace("d", "e").replace("D", "e").replace("_", "?").split("\n")[:-1]
    with suppress(ValueError):
        return np.fromiter(map(float, words), float, len(words))
    return np.fromiter(map(_number_or_nan, words), float, len(words))


def _number_or_nan(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return math.nan
