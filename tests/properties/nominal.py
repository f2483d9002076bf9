"""Compare random nominal models after `make_uncertain` with twins written with our components.

The twin has no dependent variables: NumPy solves the equalities, and its rows are multiplied out.
For a long run: python -m tests.properties.nominal FIRST_SEED LAST_SEED
"""

import random
import sys
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction
from pytest import approx

import pyomo_uncertain as pu
from tests.helpers import printed

CRITERIA = pu.Expected(), pu.ValueAtRisk(0.8), pu.TailValueAtRisk(0.7), pu.Hurwicz(0.9, 0.3)
LEVELS = 0.3, 0.5, 0.6, 0.8, 0.9, 0.95


@dataclass
class Number:
    """One number, as it stands in the nominal model and in the twin."""

    nominal: object
    twin: object
    baked: object = None  # The belief, if it is to be given as a Coefficient.


class Pair:
    """Writes a nominal model, the arguments for it, and its twin, number by number."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.m, self.twin = pyo.ConcreteModel(), pyo.ConcreteModel()
        self.beliefs, self.levels, self.reusable, self.stocks = [], [], [], []
        self.criterion, self.is_long = rng.choice(CRITERIA), seed % 7 < 2
        self.m.site = pyo.Block([1, 2], rule=lambda b, _: b.add_component("inner", pyo.Block()))
        self.blocks = [self.m, self.m.site[1], self.m.site[2].inner]
        self.x = [
            self._decision(is_whole=seed % 4 == 1 and not k) for k in range(rng.randint(2, 4))
        ]
        self.stocks = self._stocks(rng.choice([12, 30, 70]) if self.is_long else rng.randint(0, 3))
        for _ in range(rng.randint(1, 3)):
            self._row(rng.choice(self.blocks), self.twin)
        if seed % 5 == 2:
            self._disjunction()
        self._objective()

    def _add(self, block, component):
        block.add_component(f"c{len(list(block.component_objects(descend_into=False)))}", component)
        return component

    def _belief(self, centre):
        width = abs(centre) * self.rng.choice([0.05, 0.2, 0.4])
        return self.rng.choice(
            [
                pu.Linear(centre - width, centre + width),
                pu.Zigzag(centre - width, centre, centre + 2 * width),
                pu.Normal(centre, width / 3),
            ]
        )

    def _number(self, value, may_bake=True, may_be_variable=True):
        """A plain number, a Param or a fixed variable, of which most get a belief."""
        rng = self.rng
        if self.reusable and rng.random() < 0.15:
            earlier, old = rng.choice(self.reusable)
            return Number(value / old * earlier.nominal, value / old * earlier.twin)
        kind = rng.choice(["plain", "param"] + ["baked"] * may_bake + ["fixed"] * may_be_variable)
        if kind == "plain":
            return Number(value, value)
        is_relative = rng.random() < 0.5
        belief = self._belief(1 if is_relative else value)
        xi = self._add(self.twin, pu.UncertainParam(distribution=belief))
        twin, belief = (value * xi, pu.Relative(belief)) if is_relative else (xi, belief)
        if kind == "baked":
            return Number(value, twin, belief)
        index, block = rng.choice([(), (["a"],)]), rng.choice(self.blocks)
        if kind == "param":
            datum = self._add(block, pyo.Param(*index, initialize=value, mutable=True))
        else:
            (datum := self._add(block, pyo.Var(*index, initialize=value))).fix()
        self.beliefs.append((rng.choice([datum, datum.name]), belief))
        number = Number(datum["a"] if index else datum, twin)
        if kind == "param":
            self.reusable.append((number, value))
        return number

    def _level(self, component):
        self.levels.append((component, alpha := self.rng.choice(LEVELS)))
        return alpha

    def _twin_row(self, block, body, alpha):
        """body <= 0. The term in x makes it a row even where all else is a number."""
        self._add(block, pu.UncertainConstraint(expr=body + 0 * self.x[0][1] <= 0, alpha=alpha))

    def _decision(self, is_whole):
        rng, domain = self.rng, pyo.Integers if is_whole else pyo.Reals
        lower, upper = rng.choice([0, 0, -4]), self._number(rng.randint(6, 12), False, False)
        own = pyo.Var(within=domain, bounds=(lower, upper.nominal))
        twin = self._add(self.twin, pyo.Var(within=domain, bounds=(lower, None)))
        alpha = self._level(self._add(rng.choice(self.blocks), own))
        self._add(self.twin, pu.UncertainConstraint(expr=twin <= upper.twin, alpha=alpha))
        return own, twin

    def _sum(self, count, with_stocks=True):
        """A random sum in both models, and the baked beliefs in it, by variable."""
        rng, nominal, twin, baked = self.rng, 0, 0, []
        for own, other in rng.sample(self.x, min(count, len(self.x))):
            number = self._number(rng.choice([-3, -1, 0.5, 1, 2, 4]))
            nominal, twin = nominal + number.nominal * own, twin + number.twin * other
            baked += [(own, number.baked)] * (number.baked is not None)
        for own, other in rng.sample(self.stocks, min(2, len(self.stocks)) * with_stocks):
            factor = rng.choice([-0.5, 0.25, 1])
            nominal, twin = nominal + factor * own, twin + factor * other
        if rng.random() < 0.3:
            nominal = self._add(rng.choice(self.blocks), pyo.Expression(expr=2 * nominal)) / 2
        return nominal, twin, baked

    def _bake(self, row, baked):
        self.beliefs += [(pu.Coefficient(row, x), b) for x, b in baked if b is not None]

    def _stocks(self, count):
        """A chain or a cycle with losses, or if it is short a system that links all of them."""
        rng, room = self.rng, 12 * max(count, 2)
        matrix = np.eye(count) - rng.choice([1, 0.9]) * np.eye(count, k=-1)
        if count > 1 and rng.random() < 0.4:
            matrix[0, -1] = -0.5
        if 1 < count < 5 and rng.random() < 0.3:
            matrix[rng.randrange(count - 1), -1] += 0.25
        bounds = rng.choice([(-room, room), (-room / 4, None), (None, room / 2)])
        stock, inflows = self._add(self.m, pyo.Var(range(count), bounds=bounds)), []
        rows = self._add(rng.choice(self.blocks), pyo.ConstraintList())
        for line in matrix.tolist():
            (nominal, twin, baked), side = self._sum(1, False), self._number(rng.randint(1, 5))
            held = sum(factor * stock[k] for k, factor in enumerate(line) if factor)
            if side.nominal.__class__ in (int, float) or baked:
                row = rows.add(nominal - held == side.nominal)
                self._bake(row, [*baked, ("rhs", side.baked)])
            else:
                rows.add(held == nominal - side.nominal)
            inflows.append(twin - side.twin)
        twins = [
            sum(factor * inflow for factor, inflow in zip(line, inflows, strict=True) if factor)
            for line in (np.linalg.inv(matrix).tolist() if count else [])
        ]
        alpha = self._level(stock)
        for twin in twins:
            for sign, bound in zip((-1, 1), bounds, strict=True):
                if bound is not None:
                    self._twin_row(self.twin, sign * (twin - bound), alpha)
        self.dependent = [stock] if count else []
        return list(zip(stock.values(), twins, strict=True))

    def _row(self, block, twin_block):
        rng, form = self.rng, self.rng.choice(["<=", ">=", "ranged"])
        nominal, twin, baked = self._sum(rng.randint(1, 3))
        size = rng.randint(1, 12) * (1 + len(self.stocks) // 4)
        lower = self._number(-size, form == ">=", form == ">=") if form != "<=" else None
        upper = self._number(size, form == "<=", form == "<=") if form != ">=" else None
        if form == "ranged":
            relation = lower.nominal, nominal, upper.nominal
        else:
            relation = nominal <= upper.nominal if upper else nominal >= lower.nominal
        row = self._add(block, pyo.Constraint(expr=relation))
        self._bake(row, [*baked, ("rhs", (lower or upper).baked)])
        alpha = self._level(row)
        for sign, side in ((-1, lower), (1, upper)):
            if side:
                self._twin_row(twin_block, sign * (twin - side.twin), alpha)

    def _disjunction(self):
        for m in (self.m, self.twin):
            m.option = Disjunct([0, 1])
            m.choice = Disjunction(expr=list(m.option.values()))
        for k in (0, 1):
            self._row(self.m.option[k], self.twin.option[k])

    def _objective(self):
        nominal, twin, baked = self._sum(4)
        sense = self.rng.choice([pyo.minimize, pyo.maximize])
        self.m.goal = pyo.Objective(expr=nominal, sense=sense)
        self.twin.goal = pu.UncertainObjective(expr=twin, sense=sense, criterion=self.criterion)
        self._bake(self.m.goal, baked)


def check(seed):
    """Assert that both models have one answer, and return its status."""
    pair = Pair(seed)
    m, options = pair.m, {"criterion": pair.criterion, "dependent": pair.dependent}
    if seed % 2:
        before, uncertain = (
            printed(m),
            pu.make_uncertain(m, pair.beliefs, alpha=pair.levels, **options),
        )
        assert printed(m) == before, "the original stays as it was"
    else:
        in_place, uncertain = pyo.TransformationFactory("uncertain.from_nominal"), m
        in_place.apply_to(m, pair.beliefs, alpha=pair.levels, **options)
    ours, right = (pu.solve(each, gap=1e-9) for each in (uncertain, pair.twin))
    assert ours.status == right.status, f"{ours.status}, and the twin {right.status}"
    if right.status == "optimal":
        assert ours.objective == approx(right.objective, rel=1e-6, abs=1e-6), "the optimum"
        assert pyo.value(uncertain.goal) == approx(right.objective, rel=1e-6, abs=1e-6), "its value"
    return ours.status


if __name__ == "__main__":
    tally = Counter()
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        try:
            tally[check(seed)] += 1
        except (AssertionError, pu.ModelError) as error:
            tally[type(error).__name__] += 1
            print(seed, error, flush=True)
    print(dict(tally))
