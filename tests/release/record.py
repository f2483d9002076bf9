"""Record what a release stores, and its public interface, for the tests beside this file.

With that release first on the path, from a folder that holds no other version:

    python record.py FOLDER

Run it with the newest Pyomo, and then with the oldest Python and dependencies. The folder is named
for the release's commit, and is never written again.
"""

import argparse
import inspect
import json
import pickle
import sys
from pathlib import Path
from unittest import mock

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory as NewSolverFactory
from pyomo.gdp import Disjunct, Disjunction
from pyomo.version import version as pyomo_version

import pyomo_uncertain as pu
from pyomo_uncertain.cli.main import main

MPS = """NAME tiny
OBJSENSE
    MAX
ROWS
 N profit
 L cap
 G least
COLUMNS
 x profit 1 cap 2.001
 x least 1.003
RHS
 rhs cap 14 least -50
BOUNDS
 LO bounds x -20
 UP bounds x 20
ENDATA
"""
TABLE = "row,column,distribution,p1,p2\ncap,x,L,1,3\nleast,x,L,1,2\nprofit,x,L,0,4\n"


def row_rule(m, i):
    return m.factor * m.xi[i] * m.x[i] <= m.side


def model():
    """The x are 5, 10, 7 and 2, and the objective is 2.5 times their sum: 60."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2, 3, 4], bounds=(-20, 20))
    m.side, m.factor = pyo.Param(initialize=14, mutable=True), pyo.Param(initialize=1, mutable=True)
    m.level = pyo.Param(initialize=0.5, mutable=True)
    beliefs = {
        1: pu.Linear(1, 3),
        2: pu.Zigzag(1, 2, 5),
        3: pu.combine([pu.Normal(2, 1), pu.Empirical([1, 3], [0, 1])]),
        4: pu.Lognormal(0, 1),
    }
    m.xi = pu.UncertainParam([1, 2, 3, 4], distribution=beliefs)
    m.price = pu.UncertainParam(distribution="L(2,3)")
    m.rows = pu.UncertainConstraint([1, 2], rule=row_rule, alpha={1: 0.9, 2: 0.2})
    m.block = pyo.Block()
    m.block.row = pu.UncertainConstraint(expr=row_rule(m, 3), alpha=m.level)
    m.more = pu.UncertainConstraintList()
    m.more.add(m.xi[4] * m.x[4] <= 2, alpha=0.5)
    m.goal = pu.UncertainObjective(
        expr=m.price * sum(m.x.values()), sense=pyo.maximize, criterion=pu.Hurwicz(0.9, 0.5)
    )
    return m


def model_with_means():
    """The plan is (order, risky, tail, spread, joint) = (230/3, 3, 5, 2, 4), worth 802/3."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["order", "risky", "tail", "spread", "joint"], bounds=(0, 200))
    order, risky, tail, spread, joint = m.x.values()
    m.demand = pu.UncertainParam(distribution="Z(50,80,150)")
    m.a, m.b = pu.UncertainParam(distribution="L(1,3)"), pu.UncertainParam(distribution="L(1,2)")
    m.cap, m.bonus = pyo.Param(initialize=3, mutable=True), pyo.Var()
    m.bonus.fix(0)
    m.risk = pyo.Constraint(expr=pu.variance(m.a * risky) <= pu.maximum(m.cap, 1))
    m.tail = pyo.Constraint(expr=pu.quantile(m.a * tail, 0.9) <= 14)
    m.spread = pyo.Constraint(expr=pu.entropy(m.a * spread) <= pu.minimum(m.cap, 2))
    m.joint = pu.UncertainConstraint(expr=pu.maximum(m.a * m.b * joint, m.a) <= 12, alpha=0.5)
    m.sales = pyo.Expression(expr=pu.expected(9 * pu.minimum(order, m.demand)))
    m.goal = pyo.Objective(
        expr=m.sales - 5 * order + risky + tail + spread + joint + m.bonus, sense=pyo.maximize
    )
    return m


def model_with_disjuncts():
    """The best plan has x = 5, in `own` and there in `shift[1]`."""
    m = pyo.ConcreteModel()
    m.x, m.a = pyo.Var(bounds=(0, 20)), pu.UncertainParam(distribution="L(1,3)")
    m.own, m.hired = Disjunct(), Disjunct()
    m.own.shift = Disjunct([1, 2])
    m.own.shift[1].row = pu.UncertainConstraint(expr=m.a * m.x <= 14, alpha=0.9)
    m.own.shift[2].row = pu.UncertainConstraint(expr=pu.maximum(m.a * m.x, 1) <= 8, alpha=0.5)
    m.own.choice = Disjunction(expr=list(m.own.shift.values()))
    m.hired.row = pyo.Constraint(expr=m.x <= 3)
    m.choice = Disjunction(expr=[m.own, m.hired])
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    return m


def file_model(folder):
    (folder / "tiny.mps").write_text(MPS)
    (folder / "tiny.csv").write_text(TABLE)
    return pu.read_model(folder / "tiny.mps", uncertainty=folder / "tiny.csv", alpha=0.9)


def bench(folder, output):
    m = model()
    m.xi[3], m.xi[4] = 2, 1  # The last digit of exp and log, and so the digest, may differ.
    instances = {"model": m, "file": file_model(folder)}
    return pu.bench(instances, output, methods=["branch"], alphas=[0.2, 0.9])


def stored(folder):
    solved, clashing, used_file = model(), model(), file_model(folder)
    clashing.order = pyo.Constraint(expr=clashing.x[1] >= 6)
    pyo.SolverFactory("uncertain").solve(solved)
    pu.solve(used_file)
    return {
        "model": solved,
        "crisp": pyo.TransformationFactory("uncertain.crisp").create_using(model()),
        "sign_branches": pyo.TransformationFactory("uncertain.sign_branches").create_using(model()),
        "file_models": [file_model(folder), used_file],
        "results": [pu.solve(model(), method=method) for method in ("branch", "enumerate")],
        "sweep": pu.sweep(clashing, [0.5, 0.9], constraints=clashing.rows[1]),
        "report": pu.report(solved),
        "explanation": (clashing, pu.explain(clashing)),
    }


def stored_with_means_and_disjuncts():
    means, disjuncts, priced = model_with_means(), model_with_disjuncts(), model_with_means()
    priced.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = [pu.solve(means), pu.solve(disjuncts), pu.solve(priced)]
    results.append(pu.solve(model_with_disjuncts(), solver="highs"))
    crisp = pyo.TransformationFactory("uncertain.crisp")
    return {
        "means": means,
        "disjuncts": disjuncts,
        "crisp_means": crisp.create_using(model_with_means(), points=99),
        "crisp_disjuncts": crisp.create_using(model_with_disjuncts()),
        "nested_results": results,
        "nested_sweep": pu.sweep(model_with_disjuncts(), [0.5, 0.9]),
        "nested_reports": [pu.report(means), pu.report(disjuncts)],
        "distribution": pu.distribution_of(pu.maximum(means.a * means.b, 3)),
    }


def path_of(folder, name):
    """Pyomo opens only the pickles that its own version wrote, so each version has a folder."""
    holds_model = name.startswith(("model", "crisp", "sign", "explanation", "means", "disjuncts"))
    return (folder / f"pyomo-{pyomo_version}" if holds_model else folder) / f"{name}.pickle"


def signatures():
    """[name, kind, default] for each parameter of each public function and method."""
    m = model()
    results = pu.sweep(m, [0.5], method="enumerate")
    pu.solve(m)
    found = [results, results[0].leaves[0], pu.report(m), pu.report(m)[0], pu.explain(m)]
    found += [pyo.SolverFactory("uncertain"), m.xi, m.price, m.rows, m.block.row, m.more, m.goal]
    found += [pyo.TransformationFactory(f"uncertain.{name}") for name in ("crisp", "sign_branches")]
    found.append(NewSolverFactory("uncertain"))
    owners = {name: getattr(pu, name) for name in pu.__all__}
    owners |= {type(each).__name__: type(each) for each in found}
    table = {}
    for name, owner in owners.items():
        if name in pu.__all__ and owner is not pu.ModelError:
            table[name] = _parameters(owner.__init__ if inspect.isclass(owner) else owner)
        for base in inspect.getmro(owner) if inspect.isclass(owner) else ():
            members = [*vars(base), *vars(base).get("__annotations__", ())]
            for member in members if base.__module__.startswith("pyomo_uncertain") else ():
                if not member.startswith("_"):
                    table[f"{name}.{member}"] = _parameters(getattr(owner, member, None))
    return table


def _parameters(function):
    if not inspect.isfunction(function):
        return []
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
        if not each.name.startswith("_")
    ]


def flags():
    """For each command: how many words each flag takes, whether it is required, and its choices."""
    table = {}
    for command in ("solve", "sweep", "convert", "bench", "fit"):
        with mock.patch.object(
            argparse.ArgumentParser, "parse_intermixed_args", autospec=True, side_effect=SystemExit
        ) as parse:
            try:
                main([command])
            except SystemExit:
                parser = parse.call_args.args[0]
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                is_required = bool(action.required and action.option_strings)
                table[f"{command} {flag}"] = [action.nargs, is_required, list(action.choices or ())]
    return table


def _write(path, table):
    lines = (f"{json.dumps(key)}: {json.dumps(entry)}" for key, entry in sorted(table.items()))
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    sys.modules["tests.release.record"] = sys.modules[__name__]
    row_rule.__module__ = "tests.release.record"
    for name, content in (stored(folder) | stored_with_means_and_disjuncts()).items():
        path_of(folder, name).parent.mkdir(exist_ok=True)
        path_of(folder, name).write_bytes(pickle.dumps(content))
    bench(folder, folder / "bench.csv")
    _write(folder / "signatures.json", signatures())
    _write(folder / "flags.json", flags())
    for name in ("tiny.mps", "tiny.csv"):
        (folder / name).unlink()
