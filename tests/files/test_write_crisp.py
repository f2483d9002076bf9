"""A written file means to HiGHS and to us what the model means."""

import highspy
import pytest

import pyomo_uncertain as pu
from benchmarks.concave import family_model
from tests.properties.random_models import build, random_spec


def by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.setOptionValue("mip_rel_gap", 1e-9)
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs


@pytest.mark.parametrize("ending", ["mps", "lp", "mps.gz"])
def test_a_written_file_has_the_same_optimum_for_highs_and_for_us(ending, tmp_path):
    path, written = tmp_path / f"crisp.{ending}", 0
    for seed in range(90):
        spec = random_spec(seed)
        model = build(spec if spec.is_boxed else spec.at(0.8))
        if (optimum := pu.solve(model).objective) is None or (
            spec.goal.terms and not spec.is_boxed
        ):
            continue
        pu.write_crisp(model, path)
        assert by_highs(path).getObjectiveValue() == pytest.approx(optimum, abs=1e-4)
        assert pu.solve(pu.read_model(path)).objective == pytest.approx(optimum, abs=1e-4)
        written += 1
    assert written > 30


@pytest.mark.parametrize(("ending", "column"), [("mps", "x[x1]"), ("lp", "x(x1)")])
def test_a_written_file_has_the_users_names(ending, column, tmp_path):
    pu.write_crisp(family_model((4, 2, 2), 0), tmp_path / f"crisp.{ending}")
    assert column in by_highs(tmp_path / f"crisp.{ending}").getLp().col_names_
