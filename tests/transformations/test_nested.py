"""Models that are not affine in ξ, for other solvers: as Pyomo models, and as files."""

import highspy
import pyomo.environ as pyo
import pytest
from pytest import approx

from pyomo_uncertain import (
    UncertainConstraint,
    entropy,
    expected,
    maximum,
    minimum,
    quantile,
    solve,
    write_crisp,
)
from tests.field_models import ladder, machines, model_of, newsvendor, portfolio
from tests.helpers import printed, refusal, solve_plain

CRISP = pyo.TransformationFactory("uncertain.crisp")


def through_pyomo(m, _, **options):
    return solve_plain(CRISP.create_using(m, **options))[1]


def through_file(ending):
    def run(m, folder, **options):
        write_crisp(m, folder / f"crisp.{ending}", **options)
        highs = highspy.Highs()
        highs.silent()
        assert highs.readModel(str(folder / f"crisp.{ending}")) == highspy.HighsStatus.kOk
        highs.run()
        return highs.getObjectiveValue()

    return run


each_way = pytest.mark.parametrize("way", [through_pyomo, through_file("lp"), through_file("mps")])


def mixed():
    m = model_of({"x": (0, 10), "y": (-4, 4), "z": (0, None)}, a="L(1,3)", b="Z(1,2,5)", c="N(2,1)")
    m.cap = pyo.Constraint(expr=m.z <= 7)
    m.either = UncertainConstraint(expr=minimum(m.a * m.x, m.b * m.z + 1, 30 - m.y) <= 6, alpha=0.3)
    m.both = UncertainConstraint(expr=maximum(m.a * m.b * m.x, m.c * m.y) <= 40, alpha=0.9)
    m.aim = pyo.Constraint(expr=quantile(m.a * m.y, 0.8) + entropy(m.b * m.z) == 9)
    m.near = pyo.Constraint(expr=abs(m.x - m.z) <= 3)
    m.goal = pyo.Objective(expr=expected(m.a * m.x) + m.z - abs(m.y - 1), sense=pyo.maximize)
    return m


@each_way
def test_every_exact_form_keeps_the_optimum(way, tmp_path):
    assert way(mixed(), tmp_path) == approx(solve(mixed()).objective)


@each_way
def test_a_variance_is_an_exact_quadratic(way, tmp_path):
    assert way(portfolio(), tmp_path) == approx(0.00582585, abs=1e-7)


@each_way
@pytest.mark.parametrize(("model", "value"), [(newsvendor, 253.333333), (machines, 12)])
def test_the_mean_of_a_maximum_needs_points_and_warns(way, model, value, tmp_path):
    m = model()
    refusal(lambda: way(m, tmp_path), "goal", "points=99", "solve")
    refusal(lambda: way(m, tmp_path, points=0), "points is 0")
    with pytest.warns(UserWarning, match="approximation, with 99 levels"):
        assert way(m, tmp_path, points=99) == approx(value, rel=1e-4)


def test_a_network_is_transformed_once_and_traced():
    m = ladder(100)
    m.due = UncertainConstraint(expr=m.finish[-1] <= 200, alpha=0.9)
    m.goal = pyo.Objective(expr=sum(m.x.values()) + sum(m.y.values()))
    twin = CRISP.create_using(m)
    assert solve_plain(twin) == ("optimal", approx(solve(m).objective))
    assert len(twin.uncertain_crisp.hidden) == 100
    assert CRISP.get_src_constraint(twin.uncertain_crisp.defining[1]) is twin.due
    assert CRISP.get_transformed_constraints(twin.due) == [twin.due_crisp]


def test_the_bounds_and_params_behind_a_direction_are_held():
    m = model_of({"x": (1, 4), "y": (0, 3)}, a="L(2,4)", b="L(5,7)")
    m.p = pyo.Param(initialize=1, mutable=True)
    m.goal = pyo.Objective(expr=expected(m.a * m.b * m.x - m.p * m.a * m.y))
    CRISP.apply_to(m)
    before = solve_plain(m)
    m.x.setlb(-5)
    assert solve_plain(m) == before
    m.p = 20
    refusal(lambda: solve_plain(m), "p was fixed at 1")


@pytest.mark.parametrize("side", ["a Param", "no big-M"])
def test_an_abs_stays_for_a_nonlinear_solver_where_it_would_lose_something(side):
    m = model_of({"x": (None, None)}, a="L(1,3)")
    m.p = pyo.Param(initialize=1, mutable=True)
    m.far = pyo.Constraint(expr=abs(m.x) <= m.p if side == "a Param" else abs(m.x) >= 1)
    m.row = UncertainConstraint(expr=m.a * m.x <= 9, alpha=0.9)
    CRISP.apply_to(m)
    assert m.far.active and not m.row.active


def test_sign_branches_takes_functions_of_xi_and_refuses_maxima():
    branches = pyo.TransformationFactory("uncertain.sign_branches")
    m = model_of({"x": (-5, 5)}, a="L(1,3)", b="L(2,4)")
    m.row = UncertainConstraint(expr=m.a * m.b * m.x <= 7.5, alpha=0.25)
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    twin = branches.create_using(m)
    pyo.TransformationFactory("gdp.bigm").apply_to(twin)
    assert solve_plain(twin) == ("optimal", approx(2))
    m = newsvendor()
    before = printed(m)
    refusal(lambda: branches.apply_to(m), "goal", "minimum", "uncertain.crisp")
    assert printed(m) == before
