"""Compare random models of means, variances and entropies with a conic oracle, in any units.

For a long run: python -m tests.properties.measures FIRST_SEED LAST_SEED
"""

import math
import sys
import time
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

import pyomo_uncertain as unc
from tests.properties import conic_oracle as oracle
from tests.properties.measure_models import random_case

FAMILIES = {"L": unc.Linear, "Z": unc.Zigzag, "N": unc.Normal, "LOGN": unc.Lognormal}
# The oracle looks for plans within each of these distances from 0.
NEAR, FAR = 300.0, (30_000.0, 3000.0, 600.0)


@dataclass
class Disguise:
    """Writes a case in Pyomo. Each number in the model is its unit times that in the case."""

    columns: np.ndarray
    cost: float
    unit: object  # Each call gives the unit of one more row, Sum or ξ.

    @classmethod
    def of(cls, case, seed):
        """A third have no units, a third have one unit of money, and in a third all differ."""
        rng, count = np.random.default_rng([seed, 21]), len(case.lower)

        def any_unit():
            return 10.0 ** int(rng.integers(-6, 10))

        if seed % 3 == 2:
            columns, cost, unit = (
                [any_unit() for _ in range(count)],
                any_unit(),
                lambda _: any_unit(),
            )
        else:
            cost = any_unit() if seed % 3 else 1.0
            columns, unit = [cost] * count, lambda degree: cost**degree
        return cls(np.where(case.integer, 1.0, columns), cost * float(rng.choice([-1, 1])), unit)

    def model(self, case):
        m = self._model = pyo.ConcreteModel()
        ends = np.array([case.lower, case.upper]) * self.columns
        m.x = pyo.Var(
            range(len(self.columns)),
            bounds=lambda m, k: tuple(ends[:, k].tolist()),
            within=lambda m, k: pyo.Integers if case.integer[k] else pyo.Reals,
        )
        m.xi = pyo.Block(pyo.Any)
        sense = pyo.minimize if self.cost > 0 else pyo.maximize
        m.goal = pyo.Objective(expr=self.cost * self._function(case.cost), sense=sense)
        self._add_rows(m, case.rows)
        if case.disjuncts:
            m.option = Disjunct(range(len(case.disjuncts)))
            for option, rows in zip(m.option.values(), case.disjuncts, strict=True):
                self._add_rows(option, rows)
            m.choice = Disjunction(expr=list(m.option.values()))
        return m

    def _add_rows(self, block, rows):
        block.rows = pyo.ConstraintList()
        for row in rows:
            unit = self.unit(1 + any("variance" in each.name for each in row.measures))
            body, side = unit * self._function(row), unit * row.side
            block.rows.add(body == side if row.is_equality else body <= side)

    def _function(self, function):
        return self._linear(function.linear) + sum(map(self._measure, function.measures))

    def _linear(self, slopes):
        return sum(float(slopes[k]) * self._column(k) for k in np.flatnonzero(slopes).tolist())

    def _column(self, k):
        return self._model.x[k] / float(self.columns[k]) if 0 <= k < len(self.columns) else 1.0

    def _measure(self, measure):
        unit = self.unit(1)
        sums = [unit * self._sum(each) for each in measure.sums]
        if measure.name == "maximum":
            return measure.weight / unit * unc.expected(unc.maximum(sums))
        if measure.name == "quantile":
            return measure.weight / unit * unc.quantile(sums[0], measure.level)
        unit **= 2 if "variance" in measure.name else 1
        return measure.weight / unit * getattr(unc, measure.name)(sums[0])

    def _sum(self, total):
        expression = self._linear(total.certain)
        for term in total.terms:
            unit, block = self.unit(0), self._model.xi[len(self._model.xi)]
            numbers = [unit * number for number in term.numbers]
            if term.family == "LOGN":
                numbers = [term.numbers[0] + math.log(unit), term.numbers[1]]
            block.xi = unc.UncertainParam(distribution=FAMILIES[term.family](*numbers))
            expression += term.factor / unit * block.xi * self._column(term.column)
        return expression


def solved(seed, **options):
    """The case, its model in disguise, and the result."""
    case = random_case(seed, oracle.value)
    disguise = Disguise.of(case, seed)
    m = disguise.model(case)
    return case, disguise, m, unc.solve(m, **options)


def check(seed, **options):
    """Assert that the answer to one case is right, and return the result."""
    case, disguise, m, result = solved(seed, **options)
    least, plan = oracle.best(case, NEAR)
    if result.objective is not None:
        x = np.array([each.value or 0.0 for each in m.x.values()]) / disguise.columns
        x, cost = x.clip(case.lower, case.upper), result.objective / disguise.cost
        size = oracle.size(case.cost, x)
        # Where two parts of a maximum cross twice in a sliver of belief, the package may miss that.
        assert abs(oracle.value(case.cost, x) - cost) <= 1e-7 * size, "its true value"
        chosen = [k for k, _ in enumerate(case.disjuncts) if m.option[k].indicator_var.value]
        assert len(chosen) == bool(case.disjuncts), "one Disjunct is chosen"
        rows = case.rows + [row for k in chosen for row in case.disjuncts[k]]
        assert oracle.miss(rows, x) <= 5e-6, "the plan is feasible"
        if result.status == "optimal":
            assert cost - result.bound / disguise.cost <= 2e-6 * size, "the gap is closed"
    if plan is not None:
        size = oracle.size(case.cost, plan)
        assert result.bound / disguise.cost <= least + 2e-6 * size, "the bound holds"
    if result.status == "unbounded":
        assert any(oracle.best(case, far)[0] < least - 1e-3 for far in FAR), "far plans cost less"
    return result


if __name__ == "__main__":
    tally = Counter()
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        started = time.perf_counter()
        try:
            result = check(seed, time_limit=60)
            outcome = f"{result.status}: {result.message}"
        except (AssertionError, unc.ModelError) as error:
            outcome = f"{type(error).__name__}: {error}"
        tally[status := outcome.split(":")[0]] += 1
        seconds = time.perf_counter() - started
        if status not in ("optimal", "infeasible", "unbounded") or seconds > 10:
            print(seed, outcome, f"{seconds:.1f} s", flush=True)
    print(dict(tally))
