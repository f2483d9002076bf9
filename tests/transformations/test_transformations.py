import pickle

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct

from examples.paper import example_4_1
from pyomo_uncertain import UncertainConstraint, UncertainParam, solve
from tests.helpers import one_row, printed, refusal, solve_plain

CRISP = pyo.TransformationFactory("uncertain.crisp")
BRANCHES = pyo.TransformationFactory("uncertain.sign_branches")


def boxed_example():
    m = example_4_1()
    m.x1.setub(9)
    m.x2.setub(9)
    return m


def transformed(model, how):
    for name in how.split():
        pyo.TransformationFactory(name).apply_to(model)
    return model


WAYS = ["uncertain.crisp", "uncertain.sign_branches gdp.bigm", "uncertain.sign_branches gdp.hull"]


@pytest.mark.parametrize("how", WAYS)
def test_a_transformed_model_has_the_papers_optimum(how, tmp_path):
    m = transformed(boxed_example(), how)
    assert solve_plain(m) == ("optimal", pytest.approx(-6))
    assert solve(m).objective == pytest.approx(-6)
    for ending in ("lp", "mps", "nl"):
        m.write(str(tmp_path / f"model.{ending}"))


def test_each_sign_pattern_is_a_disjunct_with_its_sign_rows_and_crisp_row():
    m = BRANCHES.create_using(example_4_1())
    disjuncts = BRANCHES.get_disjunction(m.row).disjuncts
    assert [len(list(d.component_data_objects(pyo.Constraint))) for d in disjuncts] == [3] * 4


@pytest.mark.parametrize(("alpha", "binaries"), [(0.9, 0), (0.3, 4)])
def test_crisp_has_one_binary_for_each_open_concave_split(alpha, binaries):
    m = boxed_example()
    m.row.alpha = m.second_row.alpha = alpha
    CRISP.apply_to(m)
    assert sum(x.is_binary() for x in m.component_data_objects(pyo.Var)) == binaries


@pytest.mark.parametrize("transformation", [CRISP, BRANCHES])
def test_every_new_row_leads_to_its_source_and_back(transformation):
    original = boxed_example()
    original.row.alpha = 0.3
    before = printed(original)
    m = transformation.create_using(original, targets=[original.row])
    assert printed(original) == before
    for m in (m, m.clone(), pickle.loads(pickle.dumps(m))):  # noqa: B020
        assert m.second_row.active and not m.row.active
        rows = m.component_data_objects(pyo.Constraint, True, descend_into=(pyo.Block, Disjunct))
        new = [row for row in rows if row is not m.cap and row is not m.second_row]
        assert all(transformation.get_src_constraint(row) is m.row for row in new)
        own = transformation.get_transformed_constraints(m.row)
        assert own and {id(row) for row in own} <= {id(row) for row in new}
    refusal(lambda: transformation.get_src_constraint(m.cap), "cap")
    refusal(lambda: transformation.apply_to(m, targets=original.row), "not a component")


@pytest.mark.parametrize("how", WAYS)
def test_loosening_a_bound_that_decided_a_sign_cannot_give_a_wrong_plan(how):
    m = one_row(0.75, (0, 20), "L(-4.5,5.5)", side=6)
    m.goal.sense = pyo.minimize
    transformed(m, how)
    m.x.setlb(-20)
    assert solve_plain(m) == ("optimal", pytest.approx(0))


@pytest.mark.parametrize("how", WAYS[:2])
@pytest.mark.parametrize("relation", [lambda a, b: a <= b, lambda a, b: -a >= -b])
def test_a_param_stays_live_unless_it_multiplies_xi(how, relation):
    m = one_row(0.75, (0, 20))
    m.side, m.factor = pyo.Param(initialize=10, mutable=True), pyo.Param(initialize=1, mutable=True)
    m.row.set_value(relation(m.factor * m.xi * m.x, m.side))
    transformed(m, how)
    m.side = 5
    assert solve_plain(m) == ("optimal", pytest.approx(2))
    m.factor = 2
    refusal(lambda: solve_plain(m), "factor", "transform it again")


def test_a_big_m_is_proved_from_rows_or_refused():
    m = one_row(0.2, (None, None))
    refusal(lambda: CRISP.apply_to(m), "row", "xi", "solve")
    m.least = pyo.Param(initialize=-5, mutable=True)
    m.floor = pyo.Constraint(expr=m.x >= m.least)
    CRISP.apply_to(m)
    assert solve_plain(m) == ("optimal", pytest.approx(10 / 1.4))
    m.least = -50
    refusal(lambda: solve_plain(m), "least")


def test_past_twelve_open_signs_the_branches_are_refused():
    m = pyo.ConcreteModel()
    m.x, m.xi = pyo.Var(range(13)), UncertainParam(range(13), distribution="L(1,2)")
    m.row = UncertainConstraint(expr=sum(m.xi[i] * m.x[i] for i in m.x) <= 1, alpha=0.9)
    m.goal = pyo.Objective(expr=0)
    refusal(lambda: BRANCHES.apply_to(m), "row", "13", "uncertain.crisp")
    refusal(lambda: solve(m, method="enumerate"), "row", "13")


def test_a_solver_that_would_skip_the_disjuncts_is_stopped():
    m = BRANCHES.create_using(boxed_example())
    assert "guard" in printed(m)
    refusal(lambda: solve_plain(m), "gdp.bigm", "guard=False")
    assert solve(m).objective == pytest.approx(solve(boxed_example()).objective)


def test_without_the_guard_gdpopt_takes_the_model():
    m = BRANCHES.create_using(one_row(0.2, (-5, 20)), guard=False)
    pyo.SolverFactory("gdpopt.enumerate").solve(
        m, mip_solver="appsi_highs", nlp_solver="appsi_highs"
    )
    assert m.x.value == pytest.approx(10 / 1.4)


def test_a_nonlinear_plain_row_is_left_to_another_solver():
    m = one_row()
    m.curve = pyo.Constraint(expr=m.x**2 <= 4)
    CRISP.apply_to(m)
    assert m.curve.active and str(m.row_crisp.expr) == "2.8*x  <=  10.0"


@pytest.mark.parametrize("name", ["highs", "appsi_highs"])
def test_a_solver_that_is_used_again_notices_a_changed_factor(name, tmp_path):
    m = one_row(0.75)
    m.factor = pyo.Param(initialize=1, mutable=True)
    m.row.set_value(m.factor * m.xi * m.x <= 10)
    CRISP.apply_to(m)
    for ending in ("lp", "mps", "nl", "gms", "bar"):
        m.write(str(tmp_path / f"model.{ending}"))
        assert "unchanged" not in (tmp_path / f"model.{ending}").read_text()
    m, solver = pickle.loads(pickle.dumps(m)), pyo.SolverFactory(name)
    solver.solve(m)
    m.factor = 2
    refusal(lambda: solver.solve(m), "factor")
