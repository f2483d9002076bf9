"""The four examples of Zarea and Ghaffari-Hadigheh, "One-Stage Uncertain Linear Optimization".

Each is solved by the paper's own algorithm, which lists every branch. docs/mathematics.md says
where the results differ from the printed ones.
"""

import pyomo.environ as pyo

from pyomo_uncertain import Linear, UncertainConstraint, UncertainParam, solve


def start(within, first, second):
    m = pyo.ConcreteModel()
    m.x1 = pyo.Var(within=within)
    m.x2 = pyo.Var(within=within)
    m.xi1 = UncertainParam(distribution=first)
    m.xi2 = UncertainParam(distribution=second)
    m.cap = pyo.Constraint(expr=m.x1 + m.x2 <= 3)
    return m, m.x1, m.x2


def example_3_1():
    m, x1, x2 = start(pyo.NonNegativeReals, Linear(1, 3), Linear(2, 4))
    m.cost = pyo.Objective(expr=-2 * x1 - x2)
    m.row = UncertainConstraint(expr=(3 * x1 - x2 + 2) * m.xi1 <= 2 * x2 - 3, alpha=0.9)
    return m


def example_3_2():
    m, x1, x2 = start(pyo.NonNegativeReals, Linear(1, 3), Linear(2, 4))
    m.cost = pyo.Objective(expr=-2 * x1 - x2)
    m.row = UncertainConstraint(
        expr=(x1 - x2) * m.xi1 + (-2 * x1 + x2 - 2) * m.xi2 <= 2 * x2 - 3, alpha=0.9
    )
    return m


def example_4_1():
    m = example_3_2()
    x1, x2 = m.x1, m.x2
    m.cost.expr = -2 * x1 + x2
    m.second_row = UncertainConstraint(
        expr=(x1 + x2 - 1) * m.xi1 + (-x1 + 3 * x2) * m.xi2 <= x1 - x2 + 2, alpha=0.9
    )
    return m


def example_4_2():
    """As printed, it has free variables, and is unbounded along x = (0, -t)."""
    m, x1, x2 = start(pyo.Reals, Linear(2, 4), Linear(1, 2))
    m.cost = pyo.Objective(expr=-x1 + 3 * x2)
    m.row = UncertainConstraint(
        expr=2 * x1 * m.xi1 + (-x1 + 3 * x2 - 1) * m.xi2 <= x1 + x2, alpha=0.95
    )
    m.second_row = UncertainConstraint(
        expr=(-x1 + 2 * x2 - 2) * m.xi1 + (2 * x1 + x2 + 3) * m.xi2 <= 3 * x1 - 2 * x2 + 3,
        alpha=0.95,
    )
    return m


if __name__ == "__main__":
    for example in (example_3_1, example_3_2, example_4_1, example_4_2):
        result = solve(example(), method="enumerate")
        print(f"{example.__name__}: {result.status}, objective {result.objective}\n")
        print(result.table(), end="\n\n")
