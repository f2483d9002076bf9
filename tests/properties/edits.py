"""Edit a model at random, and compare one solver object's answer with a fresh solve each time.

python -m tests.properties.edits FIRST_SEED COUNT
"""

import math
import random
import sys
import warnings
from collections import Counter

import pyomo.environ as pyo

import pyomo_uncertain as pu

N = 4
STEPS = 25


class Stretched(pu.Distribution):
    """A user's own distribution, which can be changed in place."""

    width = 1.0

    def ppf(self, t):
        return 1 + self.width * t


class Editor:
    """A model with every kind of part that can change. Each `edit_` method changes one."""

    def __init__(self, seed):
        self.random, self.m = random.Random(seed), pyo.ConcreteModel()
        m, self.own, self.factor = self.m, Stretched(), [1.0]
        self.is_nested, self.is_concave = (self.random.random() < 0.2 for _ in range(2))
        m.x = pyo.Var(range(N), bounds=(-5, 10))
        m.setting = pyo.Var(range(2), initialize=1.5)
        m.setting.fix()
        m.price = pyo.Param(range(N), initialize=lambda *_: self.number(), mutable=True)
        m.p = pyo.Param(range(3), initialize=lambda *_: self.number(), mutable=True)
        m.scale = pyo.Param(initialize=2, mutable=True)
        m.level = pyo.Param(initialize=0.8, mutable=True)
        m.outside = pyo.ExternalFunction(lambda number: number * self.factor[0])
        m.xi = pu.UncertainParam(range(N), distribution=lambda *_: self.distribution())
        m.inner = pyo.Expression(expr=m.p[0] * m.x[0])
        m.named = pyo.Expression(range(2), rule=lambda *_: self.pick(m.inner, 1) + self.certain())
        self.shared = m.x[1] / (1 + m.p[1] ** 2)
        m.rows, m.plain = pu.UncertainConstraintList(alpha=m.level), pyo.ConstraintList()
        m.part = pyo.Block()
        m.part.row = pyo.Constraint(expr=self.plain_row())
        for _ in range(3):
            self.edit_add_row()
        m.goal = pu.UncertainObjective(expr=self.cost())
        m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

    def pick(self, *choices):
        return self.random.choice(choices)

    def member(self, component):
        return self.pick(*component.values())

    def number(self):
        return self.pick(-1, 1, 1) * round(self.random.uniform(0.5, 4), 2)

    def distribution(self):
        a = self.number()
        return self.pick(
            *(pu.Linear(a, a + 2), pu.Zigzag(a, a + 1, a + 3), pu.Normal(a, 0.5)),
            pu.Empirical([a, a + 2], [0.1, 0.9]),
        )

    def level(self):
        return self.pick(0.6, 0.8, 0.95, 0.3 if self.is_concave else 0.5)

    def coefficient(self):
        p, fixed = self.member(self.m.p), self.member(self.m.setting)
        kinds = p, 2 * p + self.m.scale, -p, p / 2, abs(p), pu.maximum(p, 1), fixed, 1 / fixed
        return self.pick(self.number(), self.number(), self.pick(*kinds))

    def certain(self):
        return sum(self.coefficient() * self.member(self.m.x) for _ in range(2))

    def body(self):
        named, rare = self.member(self.m.named), self.m.outside(self.m.scale) * self.m.x[2]
        extra = self.pick(0, 0, named, named, 2 * named, self.shared, self.pick(0, 0, rare))
        return self.certain() + extra

    def plain_row(self):
        body = self.body() + self.member(self.m.x)
        if self.is_nested and self.random.random() < 0.4:
            body += abs(self.member(self.m.x) - self.member(self.m.p))
            return body <= 25
        return self.pick(body <= 20 + self.member(self.m.p), body >= -20, (-30, body, 30))

    def uncertain_row(self):
        g = self.member(self.m.x) + self.pick(0, 0, self.member(self.m.p))
        return self.member(self.m.xi) * g + self.body() <= self.pick(20, 10 * self.m.scale)

    def cost(self):
        m = self.m
        extra = self.pick(0, 0, m.named[0], m.xi[0] * m.x[0], m.p[2] * m.xi[1] * m.x[1], m.scale)
        return sum(m.price[j] * m.x[j] for j in m.x) + extra

    def any_row(self):
        return self.pick(*self.m.rows.values(), *self.m.plain.values(), self.m.part.row)

    def edit_nothing(self):
        pass

    def edit_price(self):
        price = self.member(self.m.price)
        price.value = self.pick(self.number(), 1.2 * price.value, 0, 1e4 * self.number())

    def edit_all_prices(self):
        for price in self.m.price.values():
            price.value *= self.random.uniform(0.7, 1.4)

    def edit_param(self):
        self.member(self.m.p).value = self.pick(self.number(), self.number(), 0)

    def edit_scalar_param(self):
        self.m.scale = abs(self.number())

    def edit_external_function(self):
        self.factor[0] = self.number()

    def edit_bound(self):
        x = self.member(self.m.x)
        x.setlb(self.pick(-5, -1, 0, -1e9, None))
        x.setub(self.pick(3, 10, 5 + self.m.scale, 5 + self.m.scale))
        if self.is_nested or self.is_concave:
            x.setlb(max(x.lb or -5, -5))

    def edit_domain(self):
        self.member(self.m.x).domain = self.pick(pyo.Reals, pyo.NonNegativeReals, pyo.Integers)

    def edit_fixing(self):
        x = self.member(self.m.x)
        self.pick(x.unfix, x.unfix, lambda: x.fix(self.pick(0, 1, 2)))()

    def edit_fixed_factor(self):
        setting = self.member(self.m.setting)
        setting.fix(self.number())
        if self.random.random() < 0.1:
            setting.unfix()

    def edit_distribution(self):
        self.member(self.m.xi).distribution = self.pick(self.distribution(), self.own)

    def edit_own_distribution(self):
        self.own.width = abs(self.number())

    def edit_alpha(self):
        self.member(self.m.rows).alpha = self.pick(self.level(), self.m.level)

    def edit_level_param(self):
        self.m.level = self.level()

    def edit_named(self):
        self.member(self.m.named).set_value(self.pick(self.m.inner, 1) + self.certain())

    def edit_inner(self):
        self.m.inner += self.certain()

    def edit_add_row(self):
        self.m.rows.add(self.uncertain_row())
        self.m.plain.add(self.plain_row())

    def edit_replace_row(self):
        self.member(self.m.rows).set_value(self.uncertain_row())

    def edit_replace_component(self):
        self.m.part.del_component("row")
        self.m.part.row = pyo.Constraint(expr=self.plain_row())

    def edit_delete_row(self):
        if len(self.m.plain) > 1:
            del self.m.plain[self.member(self.m.plain).index()]

    def edit_switch(self):
        part = self.pick(self.any_row(), self.any_row(), self.m.part)
        part.deactivate() if part.active else part.activate()

    def edit_objective(self):
        self.m.goal.set_value(self.cost())

    def edit_sense(self):
        self.m.goal.sense = self.pick(pyo.minimize, pyo.maximize)

    def edit_criterion(self):
        self.m.goal.criterion = self.pick(pu.Expected(), pu.ValueAtRisk(self.level()))


EDITS = [name for name in vars(Editor) if name.startswith("edit_")]


def _kept_answer(solver, model, **limits):
    """(status, objective), or the words of a refusal."""
    try:
        results = solver.solve(model, **limits)
    except pu.ModelError as error:
        return "refused", str(error)
    status, problem = str(results.solver.termination_condition), results.problem
    found = problem.upper_bound if model.goal.is_minimizing() else problem.lower_bound
    return status, found if status == "optimal" else None


def _fresh_answer(model):
    try:
        result = pu.solve(model, load_solution=False)
    except pu.ModelError as error:
        return "refused", str(error)
    return result.status, result.objective


def check_edits(seed):
    """Assert that all answers agree, and that each loaded plan holds. Return their statuses."""
    editor, solver, statuses = Editor(seed), pyo.SolverFactory("uncertain"), []
    m = editor.m
    for step in range(STEPS):
        edits = editor.random.sample(EDITS, editor.pick(1, 1, 1, 2, 4))
        for edit in edits:
            getattr(editor, edit)()
        if editor.random.random() < 0.1:
            _kept_answer(solver, m, **editor.pick({"time_limit": 0}, {"node_limit": 0}))
        (status, found), right = _kept_answer(solver, m), _fresh_answer(m)
        where = f"seed {seed}, step {step}, after {edits}: {status} {found}, not {right}"
        if status == "optimal":
            assert right[0] == status and math.isclose(
                found, right[1], rel_tol=3e-6, abs_tol=3e-6
            ), where
            assert math.isclose(pyo.value(m.goal), found, rel_tol=1e-6, abs_tol=1e-6), where
        else:
            assert (status, found) == right, where
        if status == "refused":
            m.setting.fix(1.5)
        statuses.append(status)
    return statuses


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    first, count = map(int, sys.argv[1:])
    print(Counter(status for seed in range(first, first + count) for status in check_edits(seed)))
