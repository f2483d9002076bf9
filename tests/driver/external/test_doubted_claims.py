"""What another solver says of a reformulated clone is not always true of the model."""

import math

import pyomo.environ as pyo
import pyomo.version
import pytest
from pyomo.contrib.appsi.solvers import Highs
from pyomo.contrib.solver.common.factory import SolverFactory as NewSolverFactory
from pyomo.gdp import Disjunct, Disjunction
from pyomo.opt import Solution
from pytest import approx

from pyomo_uncertain import (
    UncertainConstraint,
    UncertainObjective,
    expected,
    maximum,
    minimum,
    solve,
    variance,
)
from pyomo_uncertain.driver.external.running import ExternalSolver
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.settings import Settings, SolverChoice
from pyomo_uncertain.theory.nonlinear_function import NonlinearFunction
from tests.field_models import model_of
from tests.helpers import SCIP, needs_scip, one_row, refusal

HIGHS_GIVES_RC = pyomo.version.version_info >= (6, 10)


@needs_scip
def test_a_gain_that_the_points_miss():
    m = model_of({"x": (0, 1)}, d="L(0,100)")
    gain = 1e4 * expected(maximum(m.d * m.x - 99.7, 0))
    m.goal = pyo.Objective(expr=gain - m.x**2, sense=pyo.maximize)
    result = solve(m, solver=SCIP)
    assert (result.status, result.bound) == ("feasible", math.inf)
    m.x.value = 1
    assert pyo.value(m.goal) == approx(1e4 * 0.3**2 / 200 - 1)
    m.never = pyo.Constraint(expr=m.x**2 >= 2)
    assert solve(m, solver=SCIP).status == "infeasible"


@needs_scip
def test_a_row_that_holds_only_through_a_tail_is_not_infeasible():
    m = model_of({"x": (170, 200)}, d="N(100,20)")
    m.row = pyo.Constraint(expr=expected(maximum(m.d - m.x, 0)) >= 0.01)
    m.goal = pyo.Objective(expr=m.x**2, sense=pyo.maximize)
    assert solve(m, solver=SCIP).status == "feasible"
    scale = 20 * math.sqrt(3) / math.pi
    assert 177 < m.x.value <= 100 - scale * math.log(math.expm1(0.01 / scale)) + 0.01


@needs_scip
def test_a_model_that_only_a_tail_bounds_is_not_unbounded():
    m = model_of({"x": (0, None), "y": (0, 1)}, a="L(-99,1)")
    m.row = pyo.Constraint(expr=expected(maximum(m.a * m.x, 0)) <= 1)  # x <= 200
    m.goal = pyo.Objective(expr=m.x + m.y**2, sense=pyo.maximize)
    result = solve(m, solver=SCIP)
    assert (result.status, result.objective) == ("optimal", approx(201))


@needs_scip
@pytest.mark.parametrize(("upper", "status"), [(20, "optimal"), (1e9, "feasible")])
def test_a_huge_big_m_proves_nothing(upper, status):
    m = model_of({"x": (0, upper)}, xi="L(1,3)")
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    m.a, m.b = Disjunct(), Disjunct()
    m.a.row = UncertainConstraint(expr=m.xi * m.x**2 <= 70, alpha=0.9)
    m.b.row = pyo.Constraint(expr=m.x <= 3)
    m.choice = Disjunction(expr=[m.a, m.b])
    result = solve(m, solver=SCIP)
    assert result.status == status and result.bound >= 5 - 1e-6


@needs_scip
def test_a_plan_near_the_solvers_infinity_is_not_optimal():
    m = model_of({"x": (1, None)}, a="L(1,3)")
    m.goal = UncertainObjective(expr=m.a * pyo.log(m.x), sense=pyo.maximize)
    result = solve(m, solver=SCIP)
    assert result.status != "optimal" and result.bound == math.inf


class BlindToSets:
    def solve(self, model, **keywords):
        model.one.deactivate()
        return pyo.SolverFactory("highs").solve(model, **keywords)


def test_a_plan_that_breaks_an_sos_is_not_loaded():
    m = one_row()
    m.y = pyo.Var(range(2), bounds=(0, 9))
    m.one = pyo.SOSConstraint(var=m.y, sos=1)
    m.goal.expr += m.y[0] + m.y[1]
    result = solve(m, solver=BlindToSets())
    assert (result.status, m.x.value) == ("error", None)
    assert "breaks one" in result.message


@pytest.mark.parametrize(("name", "value"), [("dual", 6 / 2.8), ("rc", 0)])
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_one_suffix_alone_on_a_nonlinear_model(name, value, sense):
    if name == "rc" and not HIGHS_GIVES_RC:
        pytest.skip("Pyomo 6.9 leaves the reduced costs out of the results of its own highs")
    m, suffix = one_row(side=14), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.goal.expr, m.goal.sense = int(sense) * (m.x - 8) ** 2, sense
    m.add_component(name, suffix)
    assert solve(m, solver="highs").objective == approx(int(sense) * 9)
    assert suffix[m.row if name == "dual" else m.x] == approx(-int(sense) * value, abs=1e-5)


@pytest.mark.parametrize("name", ["appsi_ipopt", "gdpopt.loa", "gdpopt", "mindtpy", "ipopt"])
def test_a_local_solver_is_known_as_an_object_too(name, monkeypatch):
    solver = pyo.SolverFactory(name)
    monkeypatch.setattr(type(solver), "available", lambda *_, **__: True)
    monkeypatch.setattr(type(solver), "version", lambda *_: (3, 14))
    settings = Settings(solver=SolverChoice(solver, {}))
    assert ExternalSolver(settings, Limits(settings)).is_local


def test_gdpopt_runs_as_an_object():
    solver = pyo.SolverFactory("gdpopt.enumerate")
    solver.config.mip_solver = solver.config.nlp_solver = "highs"
    with pytest.warns(UserWarning, match="between the runs of its subsolvers"):
        result = solve(one_row(side=14), solver=solver, time_limit=60)
    assert (result.status, result.objective) == ("feasible", approx(5))


def test_objects_that_cannot_run_are_refused():
    refusal(lambda: solve(one_row(), solver=pyo.SolverFactory("no_such")), "not available")
    refusal(lambda: solve(one_row(), solver=Highs()), "appsi_highs")
    refusal(lambda: solve(one_row(), solver=type(NewSolverFactory("highs"))), "class")
    assert solve(one_row(), solver=pyo.SolverFactory("appsi_highs")).method == "Highs"


def at_level(relation):
    return UncertainConstraint(expr=relation, alpha=0.9)  # There a = L(1, 3) is 2.8.


def plain(relation):
    return pyo.Constraint(expr=relation)


UNITS = [1e-14, 1e-8, 1e-3, 1e13]
ROWS_THAT_STOP_AT_5 = {
    "uncertain": lambda m, u: at_level(u * m.a * m.x**2 <= 70 * u),
    "linear": lambda m, u: at_level(u * m.a * m.x <= 14 * u),
    "certain": lambda m, u: plain(u * pyo.exp(m.x) <= u * math.exp(5)),
    "equality": lambda m, u: plain(u * m.x**2 == 25 * u),
    "range": lambda m, u: plain((u, u * m.x**2, 25 * u)),
    "inside": lambda m, u: plain((u**0.5 * m.x) ** 2 <= 25 * u),
    "no side": lambda m, u: plain(u * pyo.log(m.x / 5) <= 0),
    "maximum": lambda m, u: at_level(maximum(u * m.a * m.x**2, 3 * u * m.a * m.x) <= 70 * u),
    "minimum": lambda m, u: at_level(minimum(u * m.a * m.x**2, 9 * u * m.a * m.x) <= 70 * u),
    "mean": lambda m, u: plain(expected(u * m.a * m.x**2 - 50 * u) <= 0),
    "variance": lambda m, u: plain(variance(u**0.5 * m.a * m.x) <= 25 * u / 3),
}


def greatest_square(row, unit):
    m = model_of({"x": (1, 20)}, a="L(1,3)")
    m.row = ROWS_THAT_STOP_AT_5[row](m, unit)
    m.goal = pyo.Objective(expr=m.x**2, sense=pyo.maximize)
    return m


@needs_scip
@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("row", ROWS_THAT_STOP_AT_5)
def test_the_units_of_a_row_do_not_matter(row, unit):
    result = solve(greatest_square(row, unit), solver=SCIP)
    assert (result.status, result.objective) == ("optimal", approx(25, rel=2e-6))


class Stubborn:
    """It calls one value of x optimal, whatever the model."""

    def __init__(self, value):
        self.value = value

    def solve(self, model, **keywords):
        other = model_of({"x": (self.value, self.value)})
        other.goal = pyo.Objective(expr=other.x)
        results = pyo.SolverFactory("highs").solve(other)
        results.solution.insert(Solution())
        model.x.value = self.value
        model.solutions.load_from = lambda _: None
        return results


@pytest.mark.parametrize("unit", [1, *UNITS])
@pytest.mark.parametrize("row", ROWS_THAT_STOP_AT_5)
def test_a_plan_that_breaks_a_row_is_refused_in_any_units(row, unit):
    assert solve(greatest_square(row, unit), solver=Stubborn(5.0)).objective == 25
    result = solve(greatest_square(row, unit), solver=Stubborn(5.001))
    assert (result.status, result.objective) == ("error", None)
    assert "misses row" in result.message


@needs_scip
@pytest.mark.parametrize("unit", UNITS)
def test_the_units_of_a_row_in_a_disjunct_do_not_matter(unit):
    m = model_of({"x": (0, 20)}, a="L(1,3)")
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    m.own, m.hired = Disjunct(), Disjunct()
    m.own.row, m.hired.row = at_level(unit * m.a * m.x**2 <= 70 * unit), plain(m.x <= 3)
    m.choice = Disjunction(expr=[m.own, m.hired])
    result = solve(m, solver=SCIP)
    assert (result.status, result.objective) == ("optimal", approx(5))


@needs_scip
def test_a_row_whose_parts_are_small_only_at_the_plan():
    m = model_of({"x": (0, 20), "y": (0, 1)})
    m.small, m.row = plain(m.y <= 1e-4), plain(m.x**2 <= m.y**2)
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    result = solve(m, solver=SCIP)
    assert (result.status, result.objective) == ("optimal", approx(1e-4, rel=1e-5))


@needs_scip
@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(
    ("cost", "least"),
    [
        (lambda m, u: 8 * u * m.a / m.x + u * m.x, 8),
        (lambda m, u: u * m.a * (m.x - 4) ** 2 + u + m.y, 1),
        (lambda m, u: maximum(u * m.x**2, u * (8 - m.x) ** 2), 16),
    ],
)
def test_the_units_of_the_objective_do_not_matter(cost, least, unit):
    m = model_of({"x": (1, 20), "y": (0, 1)}, a="L(1,3)")
    m.goal = UncertainObjective(expr=cost(m, unit))
    result = solve(m, solver=SCIP)
    assert result.status == "optimal"
    assert (result.objective / unit, result.bound / unit) == approx((least, least), rel=2e-6)


@pytest.mark.parametrize("cost_unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("unit", [1e-12, 1e-6, 1e9])
def test_duals_come_back_in_the_users_units(unit, cost_unit):
    m = model_of({"x": (0, 20), "y": (1, 2)}, a="L(1,3)")
    m.row = at_level(unit * m.a * m.x <= 14 * unit)
    m.goal = pyo.Objective(expr=cost_unit * ((m.x - 8) ** 2 + 3 * m.y))
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    assert solve(m, solver="highs").objective / cost_unit == approx(12)
    assert m.dual[m.row] * unit / cost_unit == approx(-6 / 2.8, rel=1e-5)
    if HIGHS_GIVES_RC:
        assert m.rc[m.y] / cost_unit == approx(3, rel=1e-5)


@pytest.mark.parametrize("exponent", ["b", "e"])
@pytest.mark.parametrize("least", [0, -1])
def test_a_power_does_not_lose_a_base_that_has_no_logarithm(exponent, least):
    m = model_of({"x": (least, 1), "e": (2, 3)}, b="L(0.5,0.8)")
    m.goal = UncertainObjective(expr=10 * m.x ** m.component(exponent))
    refusal(lambda: solve(m, solver="highs"), "goal", f"x**{exponent}", f"can be {least}")


@needs_scip
def test_an_uncertain_power_of_a_positive_variable():
    m = model_of({"x": (2, 9)}, b="L(1,2)")
    m.goal = UncertainObjective(expr=m.x**m.b)
    result = solve(m, solver=SCIP)
    assert (result.status, result.objective) == ("optimal", approx(2 / math.log(2)))
    m.x.setlb(0)
    m.x.value = 0
    assert pyo.value(m.goal) == 0


def on_or_off(row):
    """The least x is 0, in the Disjunct that does not hold this row."""
    m = model_of({"x": (0, 10)}, a="L(1,3)")
    m.on, m.off = Disjunct(), Disjunct()
    m.on.least, m.on.row, m.off.row = plain(m.x >= 3), row(m), plain(m.x == 0)
    m.choice, m.goal = Disjunction(expr=[m.on, m.off]), pyo.Objective(expr=m.x)
    return m


@needs_scip
@pytest.mark.parametrize(
    "row",
    [
        lambda m: at_level(m.a * pyo.sqrt(m.x - 2) >= 2),
        lambda m: at_level(m.a * maximum((m.x - 2) ** 1.5, 1) <= 20),
        lambda m: plain(pyo.sqrt(m.x - 2) >= 2),
    ],
)
def test_the_domain_of_a_row_that_is_not_chosen_proves_nothing(row):
    m = on_or_off(row)
    result = solve(m, solver=SCIP)
    assert (result.status, result.bound) == ("feasible", -math.inf)
    assert "on.row may be undefined" in result.message
    m.small = plain(m.x <= 1)
    assert solve(m, solver=SCIP).status != "infeasible"


@needs_scip
def test_functions_that_are_defined_within_the_bounds_leave_the_proof():
    m = on_or_off(lambda m: at_level(m.a * pyo.sqrt(m.x) + pyo.log(m.x + 1) - 1 / (m.x + 1) >= 2))
    m.on.inner = Disjunction(expr=[[m.x <= 4], [m.x >= 6]])
    result = solve(m, solver=SCIP)
    assert (result.status, result.objective) == ("optimal", approx(0, abs=1e-6))


@pytest.mark.parametrize(
    ("curve", "inside", "outside"),
    [
        (NonlinearFunction("power", 0.5), (0, 4), (-1, 4)),
        (NonlinearFunction("power", -1), (-4, -1), (0, 4)),
        (NonlinearFunction("power", -0.5), (1, math.inf), (-4, -1)),
        (NonlinearFunction("log"), (1, math.inf), (0, 1)),
        (NonlinearFunction("asin"), (-1, 1), (0, 2)),
        (NonlinearFunction("atanh"), (0, 0.5), (0, 1)),
        (NonlinearFunction("acosh"), (1, math.inf), (0, 2)),
        (NonlinearFunction("tan"), (-1, 1), (0, 2)),
    ],
)
def test_the_domains_of_curves(curve, inside, outside):
    assert curve.is_finite_on(inside) and not curve.is_finite_on(outside)


@needs_scip
def test_points_that_overestimate_a_mean_are_doubled_until_the_bound_holds():
    m = model_of({"x": (1, 2)}, a="L(0,1)")
    m.goal = pyo.Objective(expr=expected(pyo.sqrt(m.a * m.x)))
    result = solve(m, solver=SCIP)
    assert (result.status, result.objective) == ("optimal", approx(2 / 3))
