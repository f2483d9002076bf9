"""Small models of the kinds that the field writes. Their data are invented or recalled."""

import pyomo.environ as pyo

from pyomo_uncertain import (
    Expected,
    Linear,
    UncertainConstraint,
    UncertainObjective,
    UncertainParam,
    Zigzag,
    expected,
    maximum,
    minimum,
    variance,
)


def model_of(variables=(), **distributions):
    """A model with these variables, as {name: bounds} or non-negative names, and these ξ."""
    m = pyo.ConcreteModel()
    for name in variables:
        bounds = variables[name] if isinstance(variables, dict) else (0, None)
        m.add_component(name, pyo.Var(bounds=bounds))
    for name, distribution in distributions.items():
        m.add_component(name, UncertainParam(distribution=distribution))
    return m


def newsvendor(demand="Z(50,80,150)", criterion=None):
    """Buy x at 5, and sell up to the demand at 9."""
    m = model_of("x", d=demand)
    profit = 9 * minimum(m.x, m.d) - 5 * m.x
    m.goal = UncertainObjective(expr=profit, sense=pyo.maximize, criterion=criterion or Expected())
    return m


def machines():
    """Job i takes L(i, i + k) on machine k. Find the least mean makespan."""
    m, jobs, each = pyo.ConcreteModel(), range(1, 8), range(1, 4)
    m.on = pyo.Var(jobs, each, within=pyo.Binary)
    m.time = UncertainParam(jobs, each, distribution=lambda m, i, k: Linear(i, i + k))
    m.once = pyo.Constraint(jobs, rule=lambda m, i: sum(m.on[i, k] for k in each) == 1)
    loads = (sum(m.time[i, k] * m.on[i, k] for i in jobs) for k in each)
    m.goal = UncertainObjective(expr=maximum(loads))
    return m


def standby():
    """How many of each part give the longest mean life within a budget."""
    m = pyo.ConcreteModel()
    m.n = pyo.Var(range(3), within=pyo.Integers, bounds=(1, 6))
    m.life = UncertainParam(
        range(3), distribution=dict(enumerate(["L(2,10)", "L(5,6)", "L(1,14)"]))
    )
    m.cost = UncertainParam(range(3), distribution=dict(enumerate(["L(3,5)", "L(2,4)", "L(4,7)"])))
    m.budget = UncertainConstraint(expr=sum(m.cost[i] * m.n[i] for i in m.n) <= 55, alpha=0.9)
    m.goal = UncertainObjective(expr=minimum(m.life[i] * m.n[i] for i in m.n), sense=pyo.maximize)
    return m


def portfolio(bounds=(0, None)):
    """The least variance at a mean return of 0.06."""
    m, returns = pyo.ConcreteModel(), ["Z(-0.1,0.05,0.3)", "L(0,0.08)", "Z(-0.3,0.1,0.4)"]
    m.x = pyo.Var(range(3), bounds=bounds)
    m.r = UncertainParam(range(3), distribution=dict(enumerate(returns)))
    m.gain = pyo.Expression(expr=sum(m.r[i] * m.x[i] for i in m.x))
    m.whole = pyo.Constraint(expr=sum(m.x.values()) == 1)
    m.enough = pyo.Constraint(expr=expected(m.gain) >= 0.06)
    m.goal = pyo.Objective(expr=variance(m.gain))
    return m


def ladder(rungs):
    """A project with two activities at each step, and so 2**rungs paths. `m.finish` lists the ends.

    One activity takes L(1, 3) - x, and the other L(2, 2.5) - y.
    """
    m = pyo.ConcreteModel()
    m.x, m.y = (pyo.Var(range(rungs), bounds=(0, 1)) for _ in range(2))
    m.a = UncertainParam(range(rungs), distribution="L(1,3)")
    m.b = UncertainParam(range(rungs), distribution="L(2,2.5)")
    m.finish = [0]
    for k in range(rungs):
        m.finish.append(maximum(m.finish[k] + m.a[k] - m.x[k], m.finish[k] + m.b[k] - m.y[k]))
    return m


def order_size():
    """An order costs K, and a unit of stock h a year."""
    m = model_of({"q": (1, 1000)}, K="L(80,120)", h="Z(1,2,4)")
    m.goal = UncertainObjective(expr=1000 * m.K / m.q + m.h * m.q / 2)
    return m


def square_roots():
    """The greatest mean of a sum of roots, within a ball."""
    m, each = pyo.ConcreteModel(), [1, 2, 3]
    m.x = pyo.Var(each, within=pyo.NonNegativeReals)
    m.xi = UncertainParam(each, distribution=lambda m, i: Linear(i, i + 1))
    m.eta = UncertainParam(each, distribution=lambda m, i: Zigzag(i, i + 1, i + 2))
    m.row = UncertainConstraint(expr=sum((m.x[i] + m.eta[i]) ** 2 for i in each) <= 100, alpha=0.9)
    m.goal = UncertainObjective(
        expr=sum(pyo.sqrt(m.x[i] + m.xi[i]) for i in each), sense=pyo.maximize
    )
    return m


def hourly_service(hours):
    """Serve a demand L(0.9, 1.1) in each hour at 0.9, from a total that is enough only at 0.75."""
    m = model_of(d="L(0.9,1.1)")
    m.x = pyo.Var(range(hours), bounds=(0, None))
    m.serve = UncertainConstraint(range(hours), rule=lambda m, t: m.x[t] >= m.d, alpha=0.9)
    m.total = pyo.Constraint(expr=sum(m.x.values()) <= 1.05 * hours)
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    return m
