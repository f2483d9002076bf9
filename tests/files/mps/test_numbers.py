"""Python's own `float` is the oracle, down to the last bit."""

import itertools
import math
import random

import numpy as np
import pytest

from pyomo_uncertain.files.mps.lines import Run
from pyomo_uncertain.files.mps.numbers import numbers_of


def words_of(strings):
    return Run("", 1, "".join(f"\n{string}" for string in strings), False).lines().word(0)


def by_float(word):
    try:
        return math.nan if "_" in word else float(word.lower().replace("d", "e"))
    except ValueError:
        return math.nan


def assert_as_float(strings):
    found = numbers_of(words_of(strings)).tolist()
    assert [value.hex() for value in found] == [by_float(word).hex() for word in strings]


def test_every_short_word_is_read_or_refused_as_by_float():
    spellings = (itertools.product("07.+-eD_", repeat=length) for length in range(1, 6))
    assert_as_float(["".join(letters) for letters in itertools.chain(*spellings)])


@pytest.mark.parametrize("form", [".1f", ".6f", ".3g", ".9g", ".15g", ".12e", "+.14E", ".17g"])
def test_printed_numbers_are_rounded_as_by_float(form):
    rng = random.Random(0)
    values = (rng.uniform(-1, 1) * 10.0 ** rng.randint(-30, 30) for _ in range(5000))
    assert_as_float([format(value, form) for value in values])


def test_the_edges_of_exactness_are_rounded_as_by_float():
    wholes = [2**53 + step for step in range(-3, 4)] + [0, 1, 3, 10**15 - 1, 10**22 + 1]
    edges = [f"{whole}e{power}" for whole in wholes for power in (-23, -22, -1, 0, 1, 22, 23)]
    odd = ["1e999", "-1e-999", "1e" + "9" * 20, "0." + "0" * 40 + "1", "9" * 400, "1e+0005", "-0.0"]
    others = ["inf", "-Infinity", "nan", "１２", "1,5", "0x10", "1f", "½", "1\x01"]
    assert_as_float(edges + odd + others + ["1"] * 100)


def test_no_words_give_no_numbers():
    assert np.array_equal(numbers_of(words_of([])), [])
