"""Compare every method, SCIP and both transformations with the oracle.

For a long run: python -m tests.properties.compare FIRST_SEED COUNT
"""

import logging
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import pyomo.environ as pyo
import pytest

from pyomo_uncertain import ModelError, solve
from tests.helpers import METHODS, SCIP, solve_plain
from tests.properties import oracle
from tests.properties.random_models import build, random_spec


def assert_agrees(found, expected, what):
    assert found[0] == expected[0], f"{what}: {found}, but the oracle has {expected}"
    if expected[0] == "optimal":
        assert found[1] == pytest.approx(expected[1], rel=5e-6, abs=1e-5), what


def compare(seed):
    """Assert that all agree, and return what was seen."""
    spec = random_spec(seed)
    expected = oracle.solve(spec)
    seen = Counter([expected[0]])
    for method in METHODS:
        model = build(spec, spelling=seed % 4)
        try:
            result = solve(model, method=method, time_limit=20)
        except ModelError as error:
            _assert_big_m_refusal(error, spec, allowed=method == "milp")
            seen["milp refused"] += 1
            continue
        assert_agrees((result.status, result.objective), expected, f"seed {seed}, {method}")
        if result.status == "optimal":
            rows, objective = oracle.values_at(spec, [x.value for x in model.x.values()])
            assert max(rows) <= 1e-5
            assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)
            assert pyo.value(model.goal) == pytest.approx(result.objective, abs=1e-8)

    if SCIP in pyo.SolverFactory:
        result = solve(build(spec, spelling=seed % 4), solver=SCIP, time_limit=20)
        assert_agrees((result.status, result.objective), expected, f"seed {seed}, SCIP")

    model = build(spec, spelling=seed % 4)
    try:
        pyo.TransformationFactory("uncertain.crisp").apply_to(model)
    except ModelError as error:
        _assert_big_m_refusal(error, spec)
        seen["crisp refused"] += 1
    else:
        assert_agrees(solve_plain(model), expected, f"seed {seed}, crisp")
    if spec.is_boxed:
        model = build(spec, spelling=seed % 4)
        pyo.TransformationFactory("uncertain.sign_branches").apply_to(model)
        reformulation = ("gdp.bigm", "gdp.hull")[seed // 4 % 2]
        pyo.TransformationFactory(reformulation).apply_to(model)
        assert_agrees(solve_plain(model), expected, f"seed {seed}, {reformulation}")
        seen[reformulation] += 1
    return seen


def _assert_big_m_refusal(error, spec, allowed=True):
    assert allowed and not spec.is_boxed and "big-M" in str(error), error


def _tally(check, seed):
    logging.disable(logging.WARNING)
    try:
        return check(seed)
    except oracle.UndecidedError:
        return Counter(["oracle undecided"])
    except Exception as error:
        print(f"seed {seed}: {type(error).__name__}: {error}", flush=True)
        return Counter(["FAILED"])


def long_run(check):
    """Run a check on the seeds that the command line gives, on every core."""
    first, count = map(int, sys.argv[1:])
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        seen = pool.map(partial(_tally, check), range(first, first + count), chunksize=25)
        total = sum(seen, Counter())
    print(dict(sorted(total.items())))
    sys.exit(bool(total["FAILED"]))


if __name__ == "__main__":
    long_run(compare)
