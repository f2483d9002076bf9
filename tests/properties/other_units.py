"""Compare models in odd units, and with 1e9 for "no bound", with the oracle on their plain twins.

For a long run: python -m tests.properties.other_units FIRST_SEED COUNT
"""

import math
import random
import warnings
from collections import Counter
from dataclasses import dataclass, replace

import pyomo.environ as pyo
import pytest

from pyomo_uncertain import ModelError, solve
from tests.helpers import METHODS
from tests.properties import oracle
from tests.properties.compare import long_run
from tests.properties.random_models import Spec, build, random_spec


@dataclass(frozen=True)
class Disguise:
    """`spec` is the twin with x times `columns`, the cost times `cost`, and `far` for no bound."""

    twin: Spec
    spec: Spec
    columns: tuple
    cost: float
    far: float | None


def disguised(seed):
    """A third of the models have odd units, a third have far bounds, and a third have both."""
    rng, twin = random.Random(f"units {seed}"), random_spec(seed)
    if rng.random() < 0.5:
        twin = replace(twin, integer=tuple(rng.random() < 0.5 for _ in twin.bounds))
    has_units, has_far = rng.choice(((True, False), (False, True), (True, True)))
    far = rng.choice((1e9, 1e10)) if has_far else None
    if has_far:
        loose = [(low, None) if rng.random() < 0.3 else (low, high) for low, high in twin.bounds]
        twin = replace(twin, bounds=tuple(loose))

    def unit():
        exponent = rng.choice((rng.randint(-6, 9), rng.uniform(-6, 9)))
        return 10.0**exponent if has_units else 1.0

    way, shared = rng.choice((1, -1)), unit() if rng.random() < 0.3 else None
    columns = tuple(1.0 if whole else (shared or unit()) ** way for whole in twin.integer)
    rows, cost = [shared or unit() for _ in twin.rows], shared or unit()
    beliefs = [unit() if rng.random() < 0.2 else 1.0 for _ in twin.distributions]
    return Disguise(twin, in_units(twin, columns, rows, cost, beliefs, far), columns, cost, far)


def in_units(spec, columns, rows, cost, beliefs, far=None):
    """The same model with each x, row and ξ, and the cost, multiplied by its factor."""

    def affine(a, factor):
        return tuple(x * factor / unit for x, unit in zip(a, (*columns, 1), strict=True))

    def row(old, factor):
        terms = tuple((j, affine(g, factor / beliefs[j])) for j, g in old.terms)
        return replace(old, b=affine(old.b, factor), terms=terms)

    def end(given, sign, unit):
        return given * unit if given is not None else far and sign * far * unit

    return replace(
        spec,
        bounds=tuple(
            (end(low, -1, unit), end(high, 1, unit))
            for (low, high), unit in zip(spec.bounds, columns, strict=True)
        ),
        distributions=tuple(map(_times, spec.distributions, beliefs)),
        rows=tuple(map(row, spec.rows, rows)),
        goal=row(spec.goal, cost),
    )


def _times(distribution, factor):
    name, *numbers = distribution
    if name == "Lognormal":
        return name, numbers[0] + math.log(factor), numbers[1]
    if name == "Empirical":
        return name, tuple(factor * x for x in numbers[0]), numbers[1]
    return name, *(factor * x for x in numbers)


def compare(seed):
    """Assert that no answer is wrong, and return what was seen."""
    case = disguised(seed)
    status, optimum = oracle.solve(case.twin)
    seen, tolerance = Counter([status]), 1e-5
    seen["with integers"] += any(case.twin.integer)
    if status == "unbounded" and case.far:
        # The optimum is far·growth, plus a part that does not grow with far.
        status, optimum, tolerance = "optimal", case.far * oracle.growth(case.twin), 1e3
        seen["stopped by a far bound"] += 1
    for way in (*METHODS, "crisp"):
        model = build(case.spec, spelling=seed % 4)
        try:
            result = _solve(model, way)
        except ModelError as error:
            assert way in ("milp", "crisp") and not case.spec.is_boxed, f"{way}: {error}"
            assert "big-M" in str(error), f"{way}: {error}"
            seen[f"{way} without a big-M"] += 1
            continue
        if result.status in ("error", "time_limit"):
            assert result.message or result.status == "time_limit"
            print(f"seed {seed}, {way}: {result.status}. {result.message}", flush=True)
            seen[f"{way} unanswered"] += 1
            seen["unanswered"] = 1
            continue
        assert result.status == status, f"{way}: {result.status}, but the oracle has {status}"
        if status == "optimal":
            found = result.objective / case.cost
            assert found == pytest.approx(optimum, rel=5e-6, abs=tolerance), (way, found, optimum)
            _assert_feasible(case, model, way)
    return seen


def _solve(model, way):
    if way != "crisp":
        return solve(model, method=way, time_limit=20)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # It is about other solvers.
        pyo.TransformationFactory("uncertain.crisp").apply_to(model)
    return solve(model, time_limit=20)


def _assert_feasible(case, model, way):
    # A variable that cancels out of a transformed model gets no value, and any will do.
    x = [(x.value or 0) / unit for x, unit in zip(model.x.values(), case.columns, strict=True)]
    miss = max(oracle.values_at(case.twin, x)[0])
    assert miss <= 1e-5 + 1e-12 * max(map(abs, x)), f"{way}: a row is missed by {miss}"


if __name__ == "__main__":
    long_run(compare)
