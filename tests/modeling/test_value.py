"""An UncertainParam has no `value`, and says what to do instead."""

import traceback

import pyomo.environ as pyo
import pytest

from pyomo_uncertain import ModelError, UncertainParam
from tests.helpers import one_row, refusal


@pytest.mark.parametrize("name", ["xi", "cost[1]"])
def test_the_error_says_what_to_export_and_hasattr_survives_it(name):
    m = one_row()
    m.cost = UncertainParam([1], distribution="L(1,3)")
    xi = m.find_component(name)
    with pytest.raises(ModelError) as caught:
        _ = xi.value
    shown = "".join(traceback.format_exception(caught.value))
    assert f"{name}.distribution.mean()" in shown and "Did you mean" not in shown
    assert not hasattr(xi, "value") and getattr(xi, "value", None) is None
    assert xi.distribution.mean() == 2 and not list(m.component_objects(pyo.Param))
    refusal(lambda: setattr(xi, "value", 2), f"Assign to {name}.distribution")


@pytest.mark.parametrize("route", ["highs", "appsi_highs", "lp", "mps", "nl", "gams", "bar"])
@pytest.mark.parametrize("row", [lambda m: m.xi * m.x <= 4, lambda m: m.x + m.xi <= 4])
def test_other_solvers_and_writers_still_raise(route, row, tmp_path):
    m = one_row()
    m.row.deactivate()
    m.plain = pyo.Constraint(rule=row)
    with pytest.raises(ModelError, match="xi is uncertain"):
        if "highs" in route:
            pyo.SolverFactory(route).solve(m)
        else:
            m.write(str(tmp_path / "model"), format=route)
