"""A written file means to other solvers, and to us, what the model means."""

import string
import warnings
from dataclasses import replace

import pulp
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_uncertain as pu
from benchmarks.concave import family_model
from pyomo_uncertain.driver.array_model import ArrayModel
from pyomo_uncertain.driver.instance import read_instance
from pyomo_uncertain.program.names import Names
from tests.field_models import model_of
from tests.files.other_solvers import by_cbc, by_highs, by_scip, highs_with
from tests.properties.random_models import build, random_spec

pytestmark = pytest.mark.filterwarnings("ignore:.*is a maximisation")
each_format = pytest.mark.parametrize("ending", ["lp", "mps"])
each_sense = pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize], ids=["min", "max"])
FREE = (None, None)


def by_us(path):
    return pu.solve(pu.read_model(path)).objective


def optima(model, path):
    """What each reader makes of the written model. CBC is told of a maximisation in MPS."""
    pu.write_crisp(model, path)
    flags = ["-max"] if "\nOBJSENSE\n" in path.read_text("utf-8") else []
    return [by_highs(path), by_scip(path), by_cbc(path, *flags), by_us(path)]


# The bounds of x, whether it is whole, its cost, its row, and the least cost.
SMALL = {
    "constant": ((0, None), False, lambda x: x + 10, lambda x: x >= 2, 12),
    "constant, whole": ((0, None), True, lambda x: x - 10, lambda x: x >= 2.5, -7),
    "constant alone": ((1, 4), False, lambda x: 0 * x + 3, lambda x: x >= 2, 3),
    "no cost": ((1, 4), False, lambda x: 0 * x, lambda x: x >= 2, 0),
    "no row": ((1, 4), False, lambda x: x, None, 1),
    "no row, no bound": ((0, None), False, lambda x: x, None, 0),
    "empty row": ((1, 4), False, lambda x: x, lambda x: 0 * x >= -2, 1),
    "equality": (FREE, False, lambda x: x, lambda x: 2 * x == -3, -1.5),
    "free": (FREE, False, lambda x: x, lambda x: x >= -2.5, -2.5),
    "free, whole": (FREE, True, lambda x: x, lambda x: x >= -2.5, -2),
    "no lower bound": ((None, 7), False, lambda x: -x, lambda x: x >= -2.5, -7),
    "no lower bound, whole": ((None, 7), True, lambda x: x, lambda x: x >= -2.5, -2),
    "no upper bound": ((-3, None), False, lambda x: x, lambda x: x <= 5, -3),
    "no upper bound, whole": ((0, None), True, lambda x: -x, lambda x: x <= 20.5, -20),
    "negative": ((None, -2), False, lambda x: -x, lambda x: x >= -20, 2),
    "whole between fractions": ((0.5, 7.5), True, lambda x: -x, lambda x: x <= 20, -7),
    "equal bounds": ((2, 2), False, lambda x: -x, lambda x: x <= 20, -2),
    "range, low end": (FREE, False, lambda x: x, lambda x: (-3, x, -1), -3),
    "range, high end": (FREE, False, lambda x: -x, lambda x: (1, x, 3), -3),
    "range, very wide": (FREE, False, lambda x: x, lambda x: (0.01, x, 1e15), 0.01),
}


def small(case, sense=pyo.minimize):
    bounds, is_whole, cost, row, least = SMALL[case]
    m = pyo.ConcreteModel()
    m.x1 = pyo.Var(bounds=bounds, within=pyo.Integers if is_whole else pyo.Reals)
    m.o = pyo.Objective(expr=int(sense) * cost(m.x1), sense=sense)
    if row:
        m.c1 = pyo.Constraint(expr=row(m.x1))
    return m, int(sense) * least


@each_format
@each_sense
@pytest.mark.parametrize("case", SMALL)
def test_every_reader_finds_the_optimum(case, sense, ending, tmp_path):
    m, optimum = small(case, sense)
    assert optima(m, tmp_path / f"crisp.{ending}") == approx([optimum] * 4)


@pytest.mark.parametrize("case", [case for case in SMALL if "range" not in case])
def test_pulp_reads_an_mps_file_without_ranges(case, tmp_path):
    m, optimum = small(case)
    pu.write_crisp(m, tmp_path / "crisp.mps")
    _, problem = pulp.LpProblem.fromMPS(str(tmp_path / "crisp.mps"))
    assert problem.solve(pulp.HiGHS(msg=False)) == pulp.LpStatusOptimal
    assert problem.objective.value() == approx(optimum)


@each_format
def test_a_model_whose_variables_are_all_fixed_is_its_constant(ending, tmp_path):
    m, _ = small("constant")
    m.x1.fix(3)
    assert optima(m, tmp_path / f"crisp.{ending}") == approx([13] * 4)


def test_the_constant_is_a_column_with_a_name_of_its_own(tmp_path):
    m = model_of(["constant"])
    m.goal = pyo.Objective(expr=m.constant + 10)
    pu.write_crisp(m, tmp_path / "crisp.lp")
    assert "+ 1 constant + 10 constant_2\n" in (tmp_path / "crisp.lp").read_text()
    assert pu.solve(pu.read_model(tmp_path / "crisp.lp")).values["constant_2"] == 1


@each_format
def test_every_reader_finds_the_optimum_of_random_uncertain_models(ending, tmp_path):
    written = 0
    for seed in range(90):
        spec = random_spec(seed)
        model = build(spec if spec.is_boxed else spec.at(0.8))
        if (optimum := pu.solve(model).objective) is None or (
            spec.goal.terms and not spec.is_boxed
        ):
            continue
        assert optima(model, tmp_path / f"crisp.{ending}") == approx([optimum] * 4, abs=1e-4), seed
        written += 1
    assert written > 30


@each_format
def test_a_written_file_may_be_gzipped(ending, tmp_path):
    m, optimum = small("constant")
    path = tmp_path / f"crisp.{ending}.gz"
    pu.write_crisp(m, path)
    assert path.read_bytes()[:2] == b"\x1f\x8b"
    assert [by_highs(path), by_us(path)] == approx([optimum] * 2)


@pytest.mark.parametrize(("ending", "column"), [("mps", "x[x1]"), ("lp", "x(x1)")])
def test_a_written_file_has_the_users_names(ending, column, tmp_path):
    pu.write_crisp(family_model((4, 2, 2), 0), tmp_path / f"crisp.{ending}")
    assert column in highs_with(tmp_path / f"crisp.{ending}").getLp().col_names_


@each_format
def test_a_range_whose_sides_cross_stays_infeasible(ending, tmp_path):
    m, _ = small("no row")
    m.least = pyo.Param(initialize=3, mutable=True)
    m.crossed = pyo.Constraint(expr=(m.least, m.x1, 2))
    pu.write_crisp(m, tmp_path / f"crisp.{ending}")
    assert pu.solve(pu.read_model(tmp_path / f"crisp.{ending}")).status == "infeasible"


ODD_NAMES = [
    *(form.format(mark) for mark in string.punctuation for form in ("{}", "{}a", "a{}b")),
    *("cap[1]", "two words", "a\x01b", "1", "1e3", "e1", "x²", "é", "Москва", "供给"),
    *("a" * 300, "a" * 301, "供" * 200, "'MARKER'", "MARKER", "RNG", "BND", "constant", "FREE"),
    *("NAME", "OBJSENSE", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA", "QUADOBJ"),
    *("min", "max", "st", "s.t.", "subject", "to", "such", "that", "bounds", "free", "inf", "nan"),
    *("general", "int", "integers", "bin", "semi", "sos", "lazy", "constraints", "user", "cuts"),
    "end",
]


def with_names(names):
    """For each name, a whole variable that a row of the same name holds to 5."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(names)), within=pyo.Integers, bounds=(-3, 9))
    m.cap = pyo.Constraint(m.x.index_set(), rule=lambda m, k: 2 * m.x[k] <= 11)
    m.goal = pyo.Objective(expr=1 - sum(m.x.values()))
    return ArrayModel(replace(read_instance(m).program, names=Names(names, [*names, "goal"], [])))


@each_format
def test_every_reader_takes_odd_names(ending, tmp_path):
    found = optima(with_names(ODD_NAMES), tmp_path / f"crisp.{ending}")
    assert found == approx([1 - 5 * len(ODD_NAMES)] * 4)


def test_pulp_takes_no_name_for_a_heading(tmp_path):
    names = [name for name in ODD_NAMES if name.isupper()]
    pu.write_crisp(with_names(names), tmp_path / "crisp.mps")
    variables, problem = pulp.LpProblem.fromMPS(str(tmp_path / "crisp.mps"))
    assert (len(variables), problem.numConstraints()) == (len(names) + 1, len(names))


def test_no_name_in_mps_starts_with_a_quote_which_gurobi_takes_for_a_marker(tmp_path):
    m, _ = small("no row")
    m.add_component("cap[1]", pyo.Constraint(expr=m.x1 >= 2))
    pu.write_crisp(m, tmp_path / "crisp.mps")
    assert highs_with(tmp_path / "crisp.mps").getLp().row_names_ == ["_'cap[1]'"]


def test_a_maximisation_in_mps_comes_with_a_caution_whose_advice_works(tmp_path):
    (m, optimum), path = small("constant", pyo.maximize), tmp_path / "crisp.mps"
    with pytest.warns(UserWarning, match="crisp.mps is a maximisation.*CBC.*LP file.*-max"):
        pu.write_crisp(m, path)
    assert [by_highs(path), by_us(path), by_cbc(path, "-max")] == approx([optimum] * 3)


@pytest.mark.parametrize(("sense", "ending"), [(pyo.maximize, "lp"), (pyo.minimize, "mps")])
def test_any_other_file_needs_no_caution(sense, ending, tmp_path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pu.write_crisp(small("constant", sense)[0], tmp_path / f"crisp.{ending}")
    assert caught == []


def test_no_name_in_lp_is_one_of_gurobis_headings(tmp_path):
    names = ["scenario", "GenCons", "g.c.", "pwlobj"]
    pu.write_crisp(with_names(names), tmp_path / "crisp.lp")
    assert highs_with(tmp_path / "crisp.lp").getLp().row_names_ == [f"_{name}" for name in names]
