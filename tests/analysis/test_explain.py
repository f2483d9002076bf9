import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from pyomo_uncertain import entropy, explain, minimum, quantile, read_model, solve
from tests.helpers import NETLIB, needs_netlib, one_row, printed
from tests.properties.random_models import build, random_spec


def test_the_conflict_is_in_the_users_rows_with_the_alpha_that_works():
    m = one_row(bounds=(None, None))
    m.order = pyo.Constraint(expr=m.x >= 4)
    m.innocent = pyo.Constraint(expr=m.x >= 1)
    before = printed(m)
    why = explain(m)
    assert why.conflict == [m.row, m.order] and why.irreducible and not why.bounds
    assert (why.alpha, why.crisp_rows_clash) == (0.75, False)
    assert "alpha = 0.75" in str(why) and printed(m) == before


def test_a_bound_that_takes_part_is_named():
    why = explain(one_row(bounds=(4, 99)))
    assert ([row.name for row in why.conflict], why.bounds) == (["row"], ["x >= 4"])


@pytest.mark.parametrize(
    "row",
    [
        lambda m: quantile(m.xi * m.x, 0.9) - 2 * m.x >= 1,
        lambda m: quantile(minimum(m.xi * m.x, 100), 0.3) - 2 * m.x <= -1,
        lambda m: entropy(m.xi * m.x) >= 2,
    ],
)
def test_a_bound_that_gave_a_term_its_sign_is_named(row):
    m = one_row(bounds=(0, 1))
    m.other = pyo.Constraint(rule=row)
    assert explain(m).bounds == ["x >= 0", "x <= 1"]
    m.x.setlb(None)
    assert solve(m).status == "optimal"


def test_a_disjunct_is_no_concave_term_and_rounded_bounds_are_owned_up_to():
    m = one_row(bounds=(None, None))
    m.choice = Disjunction(expr=[[m.x >= 5], [m.x >= 6]])
    assert explain(m).irreducible and "concave" not in explain(m).message
    m = one_row(bounds=(0.2, 0.8))
    m.x.domain = pyo.Integers
    assert "integer" in explain(m).message


def test_crisp_rows_that_clash_by_themselves():
    m = one_row()
    m.low, m.high = pyo.Constraint(expr=m.x >= 5), pyo.Constraint(expr=m.x <= 4)
    why = explain(m)
    assert (why.conflict, why.crisp_rows_clash, why.alpha) == ([m.low, m.high], True, None)


def test_concave_terms_and_integers_are_owned_up_to():
    m = one_row(0.4, (None, None))
    m.order = pyo.Constraint(expr=m.x >= 5.6)
    assert "every sign branch" in str(explain(m))
    m.order.set_value(m.x >= 5.1)
    assert explain(m).status == "feasible" and not explain(m).conflict
    m.x.domain = pyo.Integers
    assert "integer" in str(explain(m))


def test_without_time_nothing_is_claimed():
    why = explain(one_row(bounds=(4, 99)), time_limit=0)
    assert (why.status, why.conflict, why.irreducible) == ("time_limit", [], False)


def test_random_conflicts_are_infeasible_and_irreducible():
    explained = 0
    for seed in range(60):
        m = build(random_spec(seed))
        if solve(m).status != "infeasible":
            continue
        conflict, explained = explain(m).conflict, explained + 1
        for row in (*m.rows.values(), *m.crisp.values()):
            if row not in conflict:
                row.deactivate()
        assert solve(m).status == "infeasible"
        for row in conflict:
            row.deactivate()
            assert solve(m).status in ("optimal", "unbounded")
            row.activate()
    assert explained >= 10


@needs_netlib
def test_a_netlib_lp_that_belief_makes_infeasible():
    def agg(alpha):
        return read_model(NETLIB / "agg.mps.gz", spread=0.001, alpha=alpha)

    why = explain(agg(0.95))
    assert why.irreducible and 0 < len(why.conflict) < 100
    assert [solve(agg(why.alpha + step)).status for step in (0, 1e-4)] == ["optimal", "infeasible"]
