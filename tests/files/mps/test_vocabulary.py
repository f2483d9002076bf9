"""A dictionary is the oracle."""

import random

import numpy as np
import pytest

from pyomo_uncertain.files.mps.vocabulary import Vocabulary
from pyomo_uncertain.files.mps.words import Words
from tests.files.mps.test_numbers import words_of


@pytest.mark.parametrize("all_collide", [False, True])
def test_names_get_their_keys_in_the_order_in_which_they_come(all_collide, monkeypatch):
    if all_collide:
        monkeypatch.setattr(Words, "hashes", lambda words, bits: np.full(len(words), 2**bits - 1))
    rng, vocabulary, keys = random.Random(0), Vocabulary(), {}
    endings = 3 if all_collide else 3000
    for size in (0, 1, 50, 0, 10 * endings, 7, 20 * endings):
        names = [f"{'x' * rng.randint(5, 25)}{rng.randrange(endings)}" for _ in range(size)]
        expected = [keys.setdefault(name, len(keys)) for name in names]
        assert vocabulary.keys_of(words_of(names)).tolist() == expected
    assert vocabulary.names() == list(keys)


def test_a_name_differs_from_its_own_beginning():
    names = ["a" * length for length in (*range(1, 35), 100_000)] + ["é" * 4, "é" * 5, "😀😀"]
    vocabulary = Vocabulary()
    assert vocabulary.keys_of(words_of(names * 2)).tolist() == [*range(len(names))] * 2
    assert vocabulary.names() == names


def test_a_search_takes_no_name_in():
    vocabulary = Vocabulary()
    vocabulary.keys_of(words_of(["a", "b"]))
    unknown, known = vocabulary.find(words_of(["c", "b"]))
    assert unknown >= 2 and known == 1
    assert vocabulary.keys_of(words_of(["d", "c", "a"])).tolist() == [2, 3, 0]
