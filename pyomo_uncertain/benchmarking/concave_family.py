"""A family of random concave programs, for benchmarks. Its data are invented."""

import numpy as np

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.arrays.affine import CONSTANT, Affine
from pyomo_uncertain.program.names import Names
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.program.standard_form import standard_program
from pyomo_uncertain.program.terms import AT_ROW_LEVEL, Terms
from pyomo_uncertain.theory.batch import Batch


def concave_family(n: int, m: int, r: int, seed: int) -> Program:
    """n variables in [-10, 10], and m rows at alpha 0.3 that each have r terms of their own."""
    if n < 3 or m < 1 or r < 1 or seed < 0:
        raise ArgumentError(
            f"The concave family has no member ({n}, {m}, {r}) with the seed {seed}. "
            "Give at least 3 variables, 1 row and 1 term, and a seed of 0 or more."
        )
    rng, count = np.random.default_rng(seed), m * r
    b = np.vstack([rng.integers(-3, 10, (m, n)), -rng.uniform(1, 10, (1, n))])
    columns = [[*rng.choice(n, 3, replace=False), CONSTANT] for _ in range(count)]
    slopes = rng.integers(1, 6, (count, 3)) * rng.choice([-1, 1], (count, 3))
    values = np.column_stack([slopes, rng.integers(-5, 6, count)]).astype(float)
    g = Affine.collect(
        np.repeat(np.arange(count), 4), np.ravel(columns), values.ravel(), (count, n)
    )
    least = rng.uniform(-2, 2, count)
    distributions = Batch.linear(least, least + rng.uniform(0.5, 3, count))
    row = np.repeat(np.arange(m), r)
    b_rows, b_columns = np.nonzero(b)
    return standard_program(
        lower=np.full(n, -10.0),
        upper=np.full(n, 10.0),
        integer=np.zeros(n, dtype=bool),
        b=Affine.collect(b_rows, b_columns, b[b_rows, b_columns], (m + 1, n)),
        row_lower=np.full(m, -np.inf),
        row_upper=rng.uniform(10, 40, m),
        terms=Terms(row, np.arange(count), g, distributions, np.full(count, AT_ROW_LEVEL)),
        alpha=np.full(m, 0.3),
        maximize=False,
        names=Names(
            [f"x{j + 1}" for j in range(n)],
            [*(f"r{i + 1}" for i in range(m)), "cost"],
            [f"xi{k + 1}" for k in range(count)],
        ),
    )
