"""`solver=`: the same answers from SCIP, nonlinear models, and claims that are not taken."""

import math
import time
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewSolverFactory
from pyomo.opt import SolverResults
from pytest import approx

from examples.paper import example_4_1, example_4_2
from pyomo_uncertain import (
    UncertainConstraint,
    UncertainObjective,
    UncertainParam,
    ValueAtRisk,
    belief,
    expected,
    max_belief,
    maximum,
    read_model,
    solve,
    sweep,
)
from tests.field_models import (
    machines,
    model_of,
    newsvendor,
    order_size,
    portfolio,
    square_roots,
    standby,
)
from tests.helpers import ROOT, SCIP, needs_scip, one_row, printed, refusal

SOLVERS = ["highs", "appsi_highs", pytest.param(SCIP, marks=needs_scip)]
CRISP = pyo.TransformationFactory("uncertain.crisp")


def optimum(model, solver=SCIP, **options):
    result = solve(model, solver=solver, **options)
    assert (result.status, result.message) == ("optimal", "")
    assert result.gap <= 1.2e-6
    return result.objective


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("model", "value"),
    [(example_4_1, -6), (newsvendor, 253.333333), (machines, 12), (standby, 17.871429)],
)
def test_another_solver_gives_the_same_answer(model, value, solver):
    assert optimum(model(), solver) == approx(value)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_model_keeps_all_but_its_values(solver):
    m, twin = one_row(side=14), one_row(side=14)
    for each in (m, twin):
        each.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    result = solve(m, solver=solver)
    assert (result.method, dict(result.values), m.dual[m.row]) == (
        solver,
        {"x": approx(5)},
        approx(1 / 2.8),
    )
    m.x.value = None
    m.dual.clear()
    assert printed(m).replace("False", "True") == printed(twin).replace("False", "True")


@pytest.mark.parametrize("solver", SOLVERS)
def test_infeasible_and_unbounded_are_told_apart(solver):
    assert solve(example_4_2(), solver=solver).status == "unbounded"
    assert solve(one_row(side=-1), solver=solver).status == "infeasible"
    assert solve(one_row(), solver=solver, time_limit=0).status == "time_limit"


@pytest.mark.parametrize("factory", [pyo.SolverFactory, NewSolverFactory])
def test_a_solver_object_keeps_its_own_options(factory):
    solver = factory("highs")
    assert optimum(standby(), solver, options={"presolve": "off"}, time_limit=60) == approx(
        17.871429
    )
    assert not dict(solver.config.solver_options.items())
    assert (solver.config.time_limit, solver.config.rel_gap) == (None, None)
    assert solver.config.load_solutions


def test_a_file_model_takes_a_solver():
    model = read_model(ROOT / "examples" / "blend.mps", spread=0.05, alpha=0.9)
    assert optimum(model, "highs") == approx(solve(model).objective)


class Altered:
    """HiGHS under another name, with a change to what it returns."""

    def __init__(self, name, change=lambda results: None):
        self.name, self._change = name, change

    def solve(self, model, **keywords):
        results = pyo.SolverFactory("highs").solve(model, **keywords)
        self._change(results)
        return results


def says(ending):
    return lambda results: setattr(results.solver, "termination_condition", ending)


def without_bound(results):
    results.problem.lower_bound = -math.inf


@pytest.mark.parametrize("model", [one_row, newsvendor])
@pytest.mark.parametrize(
    "solver",
    [Altered("ipopt"), Altered("mine", says("locallyOptimal")), Altered("mine", without_bound)],
)
def test_a_local_solver_is_never_optimal(model, solver):
    m, right = model(), solve(model()).objective
    result = solve(m, solver=solver)
    assert (result.status, result.objective, result.bound) == ("feasible", approx(right), math.inf)
    assert "not proved optimal" in result.message
    assert pyo.value(m.goal) == approx(right)


def test_a_local_solver_proves_no_infeasibility():
    result = solve(one_row(side=-1), solver=Altered("ipopt"))
    assert (result.status, result.objective) == ("error", None)
    assert "only locally" in result.message


def test_a_wrong_plan_is_not_loaded():
    def doubled(results):
        for entry in results.solution(0).variable.values():
            entry["Value"] *= 2

    m = one_row()
    result = solve(m, solver=Altered("mine", doubled))
    assert (result.status, m.x.value) == ("error", None)
    assert "misses row" in result.message


def test_bad_solvers_and_arguments_are_refused():
    refusal(lambda: solve(one_row(), solver="no_such"), "no_such", "not available")
    refusal(lambda: solve(one_row(), solver=3), "solver is 3")
    refusal(lambda: solve(one_row(), solver="highs", method="branch"), "method", "solver=")


def free_concave(count):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(range(count), bounds=(None, 4)), pyo.Var(range(count))
    m.a = UncertainParam(distribution="L(1,3)")
    m.row = UncertainConstraint(
        range(count), rule=lambda m, k: m.a * m.x[k] <= 3 + m.y[k], alpha=0.25
    )
    m.goal = pyo.Objective(expr=sum(m.y.values()) - 2.5 * sum(m.x.values()))
    return m


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_few_concave_terms_need_no_bounds(solver):
    assert optimum(free_concave(2), solver) == approx(2 * (6 - 3 - 10))
    refusal(lambda: solve(free_concave(11), solver=solver), "big-M", "leave out solver=")


@needs_scip
def test_a_variance_through_scip():
    assert optimum(portfolio()) == approx(0.00582585, abs=1e-8)


@needs_scip
def test_the_order_size():
    m = order_size()
    assert optimum(m) == approx(670.820393)
    assert m.q.value == approx(298.142, rel=2e-3)


@needs_scip
def test_the_square_roots():
    m = square_roots()
    assert optimum(m) == approx(6.341886)
    assert [x.value for x in m.x.values()] == approx([2.9735, 1.9735, 0.9735], abs=1e-2)
    assert belief(m.row) == approx(0.9, abs=1e-5)


def test_without_a_solver_the_refusal_gives_the_call_and_the_install_command():
    refusal(
        lambda: solve(order_size()), "goal", "divides by q", 'solver="scip_direct"', "pip install"
    )


def test_the_crisp_form_of_a_nonlinear_model():
    m = CRISP.create_using(order_size())
    m.q.value = 298.142397
    assert pyo.value(m.goal_crisp) == approx(670.820393)
    assert str(m.goal_crisp.expr) == "1.125*q + 100000.0*(1/q)"
    refusal(lambda: CRISP.create_using(square_roots()), "goal", "points=")
    with pytest.warns(UserWarning, match="approximation"):
        m = CRISP.create_using(square_roots(), points=6)
    for x in m.x.values():
        x.value = 1
    assert pyo.value(m.goal_crisp) == approx(2 / 3 * (5**1.5 - 2**1.5), rel=1e-10)
    assert pyo.value(m.row_crisp.body) == approx(3.8**2 + 4.8**2 + 5.8**2)


def test_the_mean_of_a_polynomial_is_exact_without_points():
    m = model_of("x", a="Z(0,1,4)")
    m.goal = pyo.Objective(expr=expected((m.x + m.a) ** 3))
    CRISP.apply_to(m)
    m.x.value = 1
    assert pyo.value(m.goal_crisp) == approx((2**4 - 1) / 8 + (5**4 - 2**4) / 24, rel=1e-12)


def test_a_nonlinear_row_needs_a_direction_too():
    m = model_of({"x": (0, 5)}, a="L(1,3)")
    m.goal = pyo.Objective(expr=expected((m.x - m.a) ** 2))
    refusal(lambda: CRISP.apply_to(m), "goal", "uncertain a", "(x - a)**2")
    m.goal.expr = expected(1 / (m.a - m.x))
    refusal(lambda: CRISP.apply_to(m), "1/(a - x) may both rise and fall", "bounds")


@needs_scip
@pytest.mark.parametrize("alpha", [0.25, 0.75])
def test_a_nonlinear_term_of_open_sign_is_a_kink(alpha):
    m = model_of({"x": (-3, 3)}, a="L(1,3)")
    m.row = UncertainConstraint(expr=m.a * (m.x**3 - 1) <= -5, alpha=alpha)
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    assert optimum(m) == approx(-((5 / (3 - 2 * alpha) - 1) ** (1 / 3)), abs=1e-5)


@needs_scip
def test_curves_and_maxima_nest_in_each_other():
    m = model_of({"x": (0, 4)}, a="L(1,3)", d="L(0,4)")
    m.goal = UncertainObjective(
        expr=maximum(m.a * m.x**2, m.d + 1) ** 2 - 9 * m.x, criterion=ValueAtRisk(0.75)
    )
    assert optimum(m) == approx(16 - 9 * 1.6**0.5)
    m.goal.deactivate()
    m.mean = pyo.Objective(expr=expected(maximum(m.d - m.x, 0)) + m.x**2 / 8)
    assert optimum(m) == approx(1)


@needs_scip
def test_certain_nonlinear_rows_and_an_sos_pass_through():
    m = one_row(side=14)
    m.y = pyo.Var(range(2), bounds=(0, 9))
    m.one = pyo.SOSConstraint(var=m.y, sos=1)
    m.goal.expr += m.y[0] + 2 * m.y[1]
    refusal(lambda: solve(m), "one", "SOS", "scip_direct")
    m.disc = pyo.Constraint(expr=m.x**2 + m.y[1] ** 2 <= 41)
    assert optimum(m) == approx(5 * (41 / 5) ** 0.5)
    twin = CRISP.create_using(m)
    assert twin.disc.active and twin.one.active and not twin.row.active


@needs_scip
def test_sweep_and_max_belief_take_a_solver():
    m = one_row(bounds=(4, None))
    with ThreadPoolExecutor(1) as pool:
        levels = sweep(m, [0.5, 0.9], solver="highs", executor=pool)
    assert [(each.status, each.objective) for each in levels] == [
        ("optimal", 5),
        ("infeasible", None),
    ]
    assert max_belief(m, solver=SCIP).alpha == approx(0.75, abs=1e-5)
    m.row.set_value(m.xi * m.x**2 <= 40)
    assert [each.objective for each in sweep(m, [0.5, 0.9], solver=SCIP)] == [approx(20**0.5), None]
    result = max_belief(m, solver=SCIP)
    assert (result.status, result.alpha, m.x.value) == (
        "optimal",
        approx(0.75, abs=1e-5),
        approx(4),
    )
    assert m.row.alpha == 0.9


@needs_scip
def test_params_and_fixed_variables_in_a_nonlinear_model():
    m = order_size()
    m.demand, m.share = pyo.Param(initialize=1000, mutable=True), pyo.Var()
    m.share.fix(0.5)
    m.goal.expr = m.demand * m.K / m.q + m.share * m.h * m.q
    assert optimum(m) == approx(670.820393)
    CRISP.apply_to(m)
    scip = pyo.SolverFactory(SCIP, options={"limits/gap": 1e-6})
    assert pyo.check_optimal_termination(scip.solve(m))
    m.demand = 2000
    assert not pyo.check_optimal_termination(scip.solve(m, load_solutions=False))


@needs_scip
def test_scip_is_stopped_from_skipping_sign_branches():
    m = pyo.TransformationFactory("uncertain.sign_branches").create_using(one_row(0.2, (-5, 20)))
    refusal(lambda: pyo.SolverFactory(SCIP).solve(m), "gdp.bigm")
    assert optimum(m.clone()) == approx(10 / 1.4)


def test_both_plug_ins_pass_a_solver_on():
    m = one_row(side=14)
    results = pyo.SolverFactory("uncertain").solve(m, solver=Altered("ipopt"))
    assert (str(results.solver.termination_condition), m.x.value) == ("feasible", approx(5))
    results = NewSolverFactory("uncertain").solve(one_row(side=14), solver="appsi_highs")
    assert (results.solution_status.name, results.incumbent_objective) == ("optimal", approx(5))


@needs_scip
def test_both_plug_ins_take_a_nonlinear_model():
    m = order_size()
    assert pyo.check_optimal_termination(pyo.SolverFactory("uncertain").solve(m, solver=SCIP))
    assert pyo.value(m.goal) == approx(670.820393)
    found = NewSolverFactory("uncertain").solve(order_size(), solver=SCIP).incumbent_objective
    assert found == approx(670.820393)


def without_plan(ending):
    def change(results):
        results.solver.termination_condition = ending
        results.solution.clear()

    return change


@pytest.mark.parametrize("instead", ["infeasible", "other", "maxIterations"])
def test_a_ray_outweighs_what_the_solver_says(instead):
    def mistaken(results):
        if str(results.solver.termination_condition) in ("unbounded", "infeasibleOrUnbounded"):
            without_plan(instead)(results)

    assert solve(example_4_2(), solver=Altered("mine", mistaken)).status == "unbounded"


def test_a_lost_verdict_is_infeasible_only_where_that_is_proved():
    solver = Altered("mine", without_plan("other"))
    assert solve(one_row(side=-1), solver=solver).status == "infeasible"
    assert solve(one_row(), solver=solver).status == "error"


def test_a_nonlinear_model_is_not_infeasible_if_it_has_a_plan_without_the_objective():
    m = one_row()
    m.goal.expr -= m.x**2
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    endings = iter([without_plan("infeasible"), says("optimal")])
    result = solve(m, solver=Altered("mine", lambda results: next(endings)(results)))
    assert (result.status, result.bound, len(m.dual)) == ("feasible", math.inf, 0)
    assert "may be unbounded" in result.message


def test_an_lp_that_is_cut_short_has_no_bound():
    result = solve(one_row(side=14), solver=Altered("mine", says("maxTimeLimit")))
    assert (result.status, result.objective, result.bound) == ("time_limit", approx(5), math.inf)


def test_a_limit_that_the_solver_does_not_name():
    def late(results):
        time.sleep(1)
        results.solver.termination_condition = "feasible"

    with pytest.warns(UserWarning, match="may not keep to time_limit"):
        assert solve(one_row(), solver=Altered("mine", late), time_limit=1).status == "time_limit"


class OutOfIterations:
    def solve(self, model, **keywords):
        results = SolverResults()
        results.solver.termination_condition = "maxIterations"
        return results


def test_the_solvers_own_limit_ends_the_search_for_points():
    result = solve(square_roots(), solver=OutOfIterations())
    assert (result.status, result.nodes) == ("node_limit", 1)


def test_the_greatest_level_of_a_local_solver_is_feasible():
    m = one_row(bounds=(4, None))
    result = max_belief(m, solver=Altered("ipopt"))
    assert (result.status, result.alpha) == ("feasible", approx(0.75, abs=1e-5))
    assert "no level is greater" in result.message and m.x.value == approx(4)
    nothing = max_belief(one_row(side=-1), solver=Altered("ipopt"))
    assert (nothing.status, nothing.alpha) == ("error", None)
    assert "only locally" in nothing.message


def test_a_solver_of_the_new_interface_gives_its_duals():
    m = one_row(side=14)
    m.goal.expr, m.dual = -((m.x - 8) ** 2), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solve(m, solver=NewSolverFactory("highs"))
    assert m.dual[m.row] == approx(6 / 2.8, abs=1e-5)


class BlindToIntegers:
    name = "ipopt"

    def solve(self, model, **keywords):
        relaxed = pyo.TransformationFactory("core.relax_integer_vars")
        back = relaxed.apply_to(model)
        results = pyo.SolverFactory("highs").solve(model, **keywords)
        relaxed.apply_to(model, reverse=back)
        return results


@pytest.mark.parametrize("model", [machines, lambda: one_row(0.2, (-5, 20))])
def test_a_solver_without_integers_is_named_as_the_cause(model):
    result = solve(model(), solver=BlindToIntegers())
    assert result.status == "error" and "ipopt takes no integer variables" in result.message
    assert "integer" not in solve(one_row(side=-1), solver=BlindToIntegers()).message


@pytest.mark.parametrize("solver", ["highs", pytest.param(SCIP, marks=needs_scip)])
def test_a_nonlinear_block_is_solved_by_itself(solver):
    m = model_of("x", a="L(1,3)")
    m.never, m.part = pyo.Constraint(expr=m.x <= -1), pyo.Block([1])
    m.part[1].row = UncertainConstraint(expr=m.a * m.x <= 14, alpha=0.9)
    m.part[1].goal = pyo.Objective(expr=(m.x - 8) ** 2)
    result = solve(m.part[1], solver=solver, load_solution=False)
    assert (result.objective, m.x.value) == (approx(9, rel=1e-5), None)


@needs_scip
def test_a_maximum_of_params_in_a_nonlinear_model():
    m = model_of({"x": (0, 10), "y": (0, 10)}, a="L(1,3)")
    m.p = pyo.Param(initialize=2, mutable=True)
    m.row = UncertainConstraint(expr=m.a * m.x + maximum(m.p, 1) * m.y <= 9, alpha=0.9)
    m.curved = pyo.Constraint(expr=m.x * m.y <= maximum(m.p, 50))
    m.goal = pyo.Objective(expr=m.x + maximum(m.p, 3) * m.y, sense=pyo.maximize)
    assert optimum(m) == approx(13.5)
    assert "p" in str(m.goal.expr)


@needs_scip
def test_a_limit_keeps_the_best_plan_of_any_round():
    class StoppedInItsSecondRun:
        runs = 0

        def solve(self, model, **keywords):
            self.runs += 1
            if self.runs > 1:
                model.poor = pyo.Constraint(expr=sum(model.x.values()) <= 1)
            results = pyo.SolverFactory(SCIP).solve(model, **keywords)
            if self.runs > 1:
                results.solver.termination_condition = "maxTimeLimit"
            return results

    result = solve(square_roots(), solver=StoppedInItsSecondRun())
    assert (result.status, result.objective) == ("time_limit", approx(6.341886))
