"""A call or a command line that worked with any release still does."""

import json

import pytest

from tests.release import RELEASES, record


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def released(request):
    return lambda name: json.loads((request.param / f"{name}.json").read_text())


def test_every_released_parameter_keeps_its_place_and_default(released):
    now = record.signatures()
    for name, parameters in released("signatures").items():
        assert name in now
        positional = [each for each in parameters if "POSITIONAL" in each[1]]
        assert now[name][: len(positional)] == positional, name
        assert [each for each in parameters if each not in now[name]] == [], name
        new = [each for each in now[name] if each not in parameters]
        assert all(default or kind.startswith("VAR") for _, kind, default in new), name


def test_every_released_flag_takes_what_it_took(released):
    now, then = record.flags(), released("flags")
    for flag, (words, was_required, choices) in then.items():
        assert now[flag][0] == words and now[flag][1] <= was_required, flag
        assert set(choices) <= set(now[flag][2]) or not now[flag][2], flag
    commands = {flag.split()[0] for flag in then}
    assert [f for f in now.keys() - then if now[f][1] and f.split()[0] in commands] == []
