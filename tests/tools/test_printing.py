import io

import pyomo.environ as pyo
import pytest
from pyomo.contrib.latex_printer import latex_printer
from pyomo.util.infeasible import find_infeasible_constraints

import pyomo_uncertain as pu
from examples.paper import example_4_1
from tests.helpers import one_row, refusal, solve_plain

CRISP = pyo.TransformationFactory("uncertain.crisp")


def named():
    m = one_row(side=14)
    m.use = pyo.Expression(expr=m.xi * m.x)
    m.uses = pyo.Expression([1], rule=lambda m, i: m.use - 14)
    m.row.set_value(m.use <= 14)
    m.rows = pu.UncertainConstraint([1], rule=lambda m, i: m.uses[i] <= 0, alpha=0.9)
    m.goal.deactivate()
    m.gain = pu.UncertainObjective(expr=m.use, sense=pyo.maximize)
    return m


def concave():
    return one_row(0.25, (-5, 20))


def mutable():
    m = one_row()
    m.p, m.q = (pyo.Param(initialize=number, mutable=True) for number in (2, 14))
    m.row.set_value(m.p * m.xi * m.x <= m.q)
    return m


def nested():
    m = one_row(bounds=(0, 9))
    m.late = pyo.Constraint(expr=pu.quantile(pu.maximum(m.xi * m.x, 3 - m.x), 0.9) <= 8)
    return m


MODELS = [named, concave, mutable, nested, example_4_1]


def displayed(component):
    stream = io.StringIO()
    component.display(ostream=stream)
    return stream.getvalue()


def test_latex_shows_the_crisp_row():
    assert "2.8 x \\leq 14" in latex_printer(CRISP.create_using(one_row(side=14)))


@pytest.mark.parametrize("build", MODELS)
def test_latex_shows_every_row_of_a_transformed_model(build):
    plain = CRISP.create_using(build())
    text = latex_printer(plain).replace("\\_", "_")
    rows = list(plain.component_data_objects(pyo.Constraint, active=True))
    assert rows
    assert [row.name for row in rows if row.parent_component().name not in text] == []


def test_a_row_that_is_added_after_crisp_still_counts():
    m = one_row(side=14)
    m.more = pu.UncertainConstraintList(alpha=0.9)
    m.more.add(m.xi * m.x <= 28)
    CRISP.apply_to(m)
    assert not m.more.active
    m.more.add(m.xi * m.x <= 5.6)
    refusal(lambda: solve_plain(m), "uncertain.crisp")
    assert pu.solve(m).objective == pytest.approx(2)


@pytest.mark.parametrize("build", MODELS)
def test_a_solved_transformed_model_has_no_infeasible_row(build):
    plain = CRISP.create_using(build())
    assert solve_plain(plain)[0] == "optimal"
    assert list(find_infeasible_constraints(plain)) == []


def test_a_broken_row_is_found_after_crisp_and_has_no_value_before():
    m = one_row(side=14)
    m.x.value = 6
    assert [(row.name, body) for row, body, _ in find_infeasible_constraints(m)] == [("row", None)]
    CRISP.apply_to(m)
    [(row, body, _)] = find_infeasible_constraints(m)
    assert (CRISP.get_src_constraint(row).name, body) == ("row", pytest.approx(2.8 * 6))


@pytest.mark.parametrize("is_solved", [False, True])
def test_a_model_with_named_expressions_is_displayed(is_solved):
    m = named()
    m.view = pyo.Reference(m.rows)
    if is_solved:
        pu.solve(m)
    before, after = displayed(m), displayed(CRISP.create_using(m))
    assert "0.9" in before
    assert "row_crisp" in after
    assert ("10.0" in before) == ("10.0" in after) == is_solved


def test_a_named_uncertain_expression_has_a_distribution_in_place_of_a_value():
    m = named()
    pu.solve(m)
    for model in (m, CRISP.create_using(m)):
        refusal(model.use.display, "xi", "no single value")
        assert pu.distribution_of(model.use).ppf(0.9) == pytest.approx(14)
