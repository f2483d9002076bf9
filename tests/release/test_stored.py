"""What a release stored still opens, whole. record.py made the files."""

import csv
import pickle
import shutil
from pathlib import Path

import pyomo.environ as pyo
import pytest

import pyomo_uncertain as pu
from tests.helpers import METHODS, printed, refusal, solve_plain
from tests.release import RELEASES, record

PLAN = {"x[1]": 5, "x[2]": 10, "x[3]": 7, "x[4]": 2}
# The first release had no maxima, means or Disjuncts.
since_0_2 = pytest.mark.parametrize("folder", RELEASES[1:], ids=lambda folder: folder.name)


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def folder(request):
    return request.param


@pytest.fixture(params=["as stored", "stored again"])
def load(request, folder):
    def load(name):
        path = record.path_of(folder, name)
        if not path.parent.is_dir():
            pytest.skip(f"no models were recorded under {path.parent.name}")
        found = pickle.loads(path.read_bytes())
        return found if request.param == "as stored" else pickle.loads(pickle.dumps(found))

    return load


def test_a_model(load):
    m = load("model")
    assert (m.rows.alpha, m.xi[2].distribution) == ({1: 0.9, 2: 0.2}, pu.Zigzag(1, 2, 5))
    assert pyo.value(m.goal) == pytest.approx(60) and "Hurwicz" in printed(m)
    for method in METHODS:
        assert pu.solve(m.clone(), method=method).objective == pytest.approx(60)
    m.rows.alpha = {1: 0.5, 2: 0.5}
    m.more.add(m.price * m.x[4] <= 3, alpha=1)
    assert pu.solve(m).objective == pytest.approx(2.5 * (7 + 7 + 7 + 1))


@pytest.mark.parametrize("name", ["crisp", "sign_branches"])
def test_a_transformed_model_with_its_maps_and_guards(name, load):
    m, transformation = load(name), pyo.TransformationFactory(f"uncertain.{name}")
    made = transformation.get_transformed_constraints(m.rows[2])
    assert made and transformation.get_src_constraint(made[0]) is m.rows[2]
    if name == "sign_branches":
        refusal(lambda: solve_plain(m), "gdp.bigm")
        pyo.TransformationFactory("gdp.bigm").apply_to(m)
    assert solve_plain(m) == ("optimal", pytest.approx(60))
    m.factor = 2
    refusal(lambda: solve_plain(m), "factor")


def test_a_model_from_a_file_before_and_after_a_solve(load):
    for m in load("file_models"):
        result = pu.solve(m)
        assert (result.objective, result.values["x"]) == pytest.approx((10, 5))
        assert pu.sweep(m, [0.2])[0].objective == pytest.approx(20)
        assert pu.solve(m.to_pyomo()).objective == pytest.approx(10)


def test_results_with_their_leaves_and_trees(load, tmp_path):
    branch, enumerated = load("results")
    for result in (branch, enumerated):
        assert (result.status, result.objective) == ("optimal", pytest.approx(60))
        assert dict(result.values) == pytest.approx(PLAN) and "optimal" in str(result)
        assert result.values[record.model().x[2]] == pytest.approx(10)
        assert "root" in "".join(
            text.get_text() for text in pu.plot_tree(result, path=tmp_path / "tree.png").texts
        )
    assert max(leaf.objective for leaf in enumerated.leaves) == pytest.approx(60)
    assert len(enumerated.leaves) == 4 and "(5, 10, 7, 2)" in enumerated.table()


def test_a_sweep(load, tmp_path):
    results = load("sweep")
    assert [(each.alpha, each.status) for each in results] == [
        (0.5, "optimal"),
        (0.9, "infeasible"),
    ]
    results.to_csv(tmp_path / "levels.csv")
    first = next(csv.DictReader((tmp_path / "levels.csv").read_text().splitlines()))
    assert (float(first["objective"]), float(first["x[1]"])) == pytest.approx((65, 7))


def test_a_report_and_an_explanation(load):
    row = load("report")["rows[1]"]
    assert (row.belief, row.dual, row.values["xi[1]"]) == pytest.approx((0.9, 2.5 / 2.8, 2.8))
    m, why = load("explanation")
    assert why.conflict == [m.rows[1], m.order] and "order" in str(why)


def test_a_benchmark_resumes_with_only_the_missing_run(folder, tmp_path):
    path = Path(shutil.copy(folder / "bench.csv", tmp_path))
    *kept, last = path.read_text(encoding="utf-8").splitlines()
    path.write_text("\n".join([*kept, ""]), encoding="utf-8")
    comparison = record.bench(tmp_path, path)
    *again, new = path.read_text(encoding="utf-8").splitlines()
    assert again == kept and new.split(",")[:10] == last.split(",")[:10]
    assert len(comparison.runs) == 4 and not comparison.missing


@since_0_2
def test_a_model_with_maxima_and_means(load):
    m = load("means")
    assert pyo.value(m.goal) == pytest.approx(802 / 3) and "variance(" in printed(m)
    assert pu.solve(m.clone()).objective == pytest.approx(802 / 3)
    m.cap = 0.5  # The variance may now be 1, and the entropy 0.5.
    assert pu.solve(m).objective == pytest.approx(802 / 3 - (3 - 3**0.5) - 1.5)


@since_0_2
def test_a_model_with_disjuncts(load):
    m = load("disjuncts")
    assert (m.x.value, m.own.shift[1].indicator_var.value) == (pytest.approx(5), True)
    m.own.shift[1].row.alpha = 0.5
    assert pu.solve(m).objective == pytest.approx(7)


@since_0_2
def test_the_crisp_models_of_means_and_disjuncts(load):
    m, crisp = load("crisp_means"), pyo.TransformationFactory("uncertain.crisp")
    assert crisp.get_src_constraint(crisp.get_transformed_constraints(m.joint)[0]) is m.joint
    m.x["risky"].fix(3)  # Its variance is a quadratic row, which Pyomo's `highs` does not take.
    for row in m.component_data_objects(pyo.Constraint, active=True):
        if not hasattr(row, "is_only_a_guard") and row.body.polynomial_degree() > 1:
            row.deactivate()
    assert solve_plain(m) == ("optimal", pytest.approx(802 / 3, abs=0.02))
    m = load("crisp_disjuncts")
    pyo.TransformationFactory("gdp.bigm").apply_to(m)
    assert solve_plain(m) == ("optimal", pytest.approx(5))


@since_0_2
def test_results_with_means_disjuncts_and_duals(load):
    means, disjuncts, priced, external = load("nested_results")
    assert (means.status, means.objective) == ("optimal", pytest.approx(802 / 3))
    assert "refinement" in str(means) and external.method == "highs"
    for result in (disjuncts, external):
        m = record.model_with_disjuncts()
        result.load(m)
        assert (m.x.value, m.hired.indicator_var.value) == (pytest.approx(5), False)
    m = record.model_with_means()
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.bonus.free()
    m.bonus.value = 1
    priced.load(m)
    assert (m.x["tail"].value, m.dual[m.tail], m.bonus.value) == pytest.approx((5, 1 / 2.8, 0))


@since_0_2
def test_a_sweep_reports_and_a_distribution_with_maxima(load):
    assert [each.objective for each in load("nested_sweep")] == pytest.approx([7, 5])
    means, disjuncts = load("nested_reports")
    assert means["joint"].belief == pytest.approx(0.5) and "joint" in str(means)
    assert disjuncts["own.shift[1].row"].belief == pytest.approx(0.9) and "own" in str(disjuncts)
    assert load("distribution").ppf([0.25, 0.75]) == pytest.approx([3, 2.5 * 1.75])


@pytest.mark.parametrize("path", ["big_m\nNoBigMError", "solver_range\nTooLargeError"])
def test_the_class_of_a_stored_refusal(path):
    assert issubclass(pickle.loads(f"cpyomo_uncertain.program.{path}\n.".encode()), pu.ModelError)
