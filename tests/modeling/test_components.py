import io
import pickle

import pyomo.environ as pyo
import pytest

import pyomo_uncertain as pu
from pyomo_uncertain import Linear, UncertainConstraint, UncertainParam, solve
from tests.helpers import METHODS, ROOT, one_row, printed, refusal


def row_rule(block, i):
    return pyo.Constraint.Skip if i == 3 else block.xi[i] * block.x[i] <= 10


def nested():
    m = pyo.ConcreteModel()
    m.outer = pyo.Block(["a"])
    m.outer["a"].inner = b = pyo.Block()
    b.x = pyo.Var([1, 2, 3], bounds=(0, 9))
    b.xi = UncertainParam([1, 2, 3], distribution={1: Linear(1, 3), 2: "L(4,6)"})
    b.rows = UncertainConstraint([1, 2, 3], rule=row_rule, alpha={1: 0.5, 2: 0.5})
    b.more = pu.UncertainConstraintList(alpha=1)
    b.more.add(b.xi[1] * b.x[3] <= 3)
    m.goal = pu.UncertainObjective(expr=b.xi[1] * sum(b.x.values()), sense=pyo.maximize)
    return m


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_of_a_nested_model_is_its_own(copy, method):
    original = nested()
    twin = copy(original)
    assert printed(twin) == printed(original)
    twin.outer["a"].inner.xi[2].distribution = 10
    twin.outer["a"].inner.rows[1].alpha = 0.75
    assert solve(twin, method=method).objective == pytest.approx(2 * (4 + 1 + 1))
    assert solve(original, method=method).objective == pytest.approx(2 * (5 + 2 + 1))


def test_what_is_deactivated_does_not_count():
    m = nested()
    m.outer["a"].inner.rows[1].deactivate()
    assert solve(m).objective == pytest.approx(2 * (9 + 2 + 1))
    m.outer.deactivate()
    assert solve(m).objective == pytest.approx(2 * 27)


def test_pprint_and_display_show_levels_and_distributions():
    m, stream = one_row(), io.StringIO()
    solve(m)
    m.display(ostream=stream)
    assert "0.9 : xi*x  <=  10" in stream.getvalue()
    assert "Linear(1, 3)" in printed(m)


def test_an_abstract_model_takes_a_dat_file():
    from examples.transportation import model

    assert "Not constructed" in printed(model)
    instance = model.create_instance(str(ROOT / "examples" / "transportation.dat"))
    assert instance.demand["valley"].distribution == Linear(220, 220)
    assert solve(instance).objective == pytest.approx(240 * 4 + 50 * 6 + 150 * 3 + 220 * 5)


def test_abstract_scalars_decorators_and_defaults(tmp_path):
    m = pyo.AbstractModel()
    m.x, m.level = pyo.Var(), pyo.Param()
    m.xi, m.many = UncertainParam(), UncertainParam([1, 2])
    m.UncertainParam()(lambda _: "L(0, 2)")
    m.row = UncertainConstraint(expr=m.xi * m.x <= 10, alpha=m.level)

    @m.UncertainObjective(sense=pyo.maximize, criterion=pu.ValueAtRisk(0.5))
    def goal(m):
        return m.x + m.many[1] + m.many[2]

    data = tmp_path / "data.dat"
    data.write_text(
        'param level := 0.75; param xi := "L(1,3)"; param many default 7 := 1 "N(1,1)";'
    )
    assert solve(m.create_instance(str(data))).objective == pytest.approx(4 + 1 + 7)


@pytest.mark.filterwarnings("ignore:.*was declared with alpha")
def test_alpha_is_read_at_each_solve():
    m, levels = one_row(), {1: 0.5}
    m.row.deactivate()
    m.level = pyo.Param(initialize=0.5, mutable=True)
    for alpha in (m.level, levels, lambda m, _: pyo.value(m.level)):
        m.other = UncertainConstraint([1], rule=lambda m, _: m.xi * m.x <= 10, alpha=alpha)
        for level, optimum in ((0.5, 5), (0.75, 4)):
            m.level = levels[1] = level
            assert solve(m).objective == pytest.approx(optimum)
        m.del_component(m.other)


@pytest.mark.parametrize(
    ("make", "word"),
    [
        (lambda m: UncertainConstraint(expr=m.xi * m.x <= 1, alpha=95), "did you mean 0.95"),
        (lambda m: UncertainConstraint(expr=m.xi * m.x <= 1, alpha=0), "(0, 1]"),
        (lambda m: UncertainConstraint(expr=m.xi * m.x <= 1, alpha="high"), "not a number"),
        (lambda m: UncertainConstraint(expr=m.xi * m.x <= 1), "no alpha"),
        (lambda m: UncertainParam(distribution="L(3,1)"), "a <= b"),
        (lambda m: UncertainParam([1], distribution=lambda *_: Linear(3, 1)), "a <= b"),
        (lambda m: UncertainParam(distribution=object()), "not an uncertainty distribution"),
    ],
)
def test_a_bad_declaration_is_refused_and_leaves_no_trace(make, word):
    m = one_row()
    before = printed(m)
    refusal(lambda: m.add_component("bad", make(m)), "bad", word)
    assert printed(m) == before


def test_a_list_refuses_a_row_without_alpha():
    m = one_row()
    m.rows = pu.UncertainConstraintList()
    refusal(lambda: m.rows.add(m.xi * m.x <= 1), "rows", "no alpha")
    assert len(m.rows) == 0


def misplaced_in_row(m):
    m.row.deactivate()
    m.plain = pyo.Constraint(expr=m.xi * m.x <= 1)


def in_objective(m):
    m.row.deactivate()
    m.goal.deactivate()
    m.uncertain = pu.UncertainObjective(expr=m.xi * m.x)


def only_a_constant(m):
    m.row.set_value(m.x <= m.xi)


@pytest.mark.parametrize(
    "change", [lambda m: None, misplaced_in_row, in_objective, only_a_constant]
)
@pytest.mark.parametrize("taker", ["highs", "appsi_highs", "lp", "mps", "nl", "gms", "bar"])
def test_other_solvers_and_writers_raise_on_an_untransformed_model(change, taker, tmp_path):
    m = one_row(bounds=(0, 99))
    change(m)
    if "highs" in taker:
        refusal(lambda: pyo.SolverFactory(taker).solve(m), "uncertain.crisp")
    else:
        refusal(lambda: m.write(str(tmp_path / f"model.{taker}")), "uncertain.crisp")


def test_assigning_to_an_indexed_component_sets_its_entries():
    m = pyo.ConcreteModel()
    m.items_ = pyo.Set(initialize=[1])
    m.xi = UncertainParam(m.items_, distribution=Linear(1, 3))
    m.items_.add(2)
    m.goal = pu.UncertainObjective([1], rule=lambda m, _: m.xi[1] + m.xi[2])
    assert solve(m).objective == 4
    m.xi.distribution = {1: "L(10,30)"}
    m.goal.criterion = pu.ValueAtRisk(0.75)
    assert solve(m).objective == 25 + 2.5


def test_a_reference_to_uncertain_rows_prints_and_counts_once():
    m = one_row(0.75)
    m.again = pyo.Reference(m.row)
    assert "again" in printed(m) and solve(m).objective == 4
