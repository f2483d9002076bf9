import csv
import sys

import pytest

import pyomo_uncertain as pu
from pyomo_uncertain.benchmarking import bench as benching
from pyomo_uncertain.benchmarking import isolated
from pyomo_uncertain.benchmarking.comparison import Comparison
from tests.helpers import one_row, refusal


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_an_interrupted_benchmark_resumes_and_loses_nothing(tmp_path, monkeypatch):
    path, add, calls = tmp_path / "runs.csv", benching.RunLog.add, []

    def bench(side=10):
        instances = {"=one": one_row(bounds=(-9, 9), side=side)}
        return pu.bench(instances, path, methods=["branch"], alphas=[0.25, 0.75], repeats=2)

    def add_until_interrupted(log, run):
        calls.append(run)
        add(log, run)
        if len(calls) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(benching.RunLog, "add", add_until_interrupted)
    assert bench().missing
    first = rows_of(path)
    with path.open("a") as file:
        file.write("'=one,d123,0.75,bra")
    comparison, rows = bench(), rows_of(path)
    assert len(calls) == 4 and rows[:2] == first and not comparison.missing
    assert [float(row["objective"]) for row in rows] == pytest.approx([10 / 1.5] * 2 + [4] * 2)
    assert rows[0]["instance"] == "'=one" and rows[0]["highspy"] and "cores" in rows[0]["machine"]

    monkeypatch.setattr(benching, "solve_isolated", lambda *_: {"status": "crashed", "seconds": 1})
    assert len(bench().runs) == 4 == len(calls)
    assert {run["status"] for run in bench(side=11).runs} == {"crashed"}  # Other data, other runs.


@pytest.mark.parametrize(
    ("code", "status"),
    [("import os; os._exit(9)", "crashed"), ("import time; time.sleep(60)", "killed")],
)
def test_a_crash_or_a_hang_costs_one_row(code, status, tmp_path, monkeypatch):
    monkeypatch.setattr(isolated, "_COMMAND", (sys.executable, "-c", code))
    monkeypatch.setattr(isolated, "_GRACE", 0.5 if status == "killed" else 30)
    comparison = pu.bench({"one": one_row()}, tmp_path / "runs.csv", time_limit=0)
    assert [run["status"] for run in comparison.runs] == [status] * 2


def test_another_file_is_not_overwritten(tmp_path):
    (tmp_path / "notes.csv").write_text("mine")
    refusal(lambda: pu.bench({"one": one_row()}, tmp_path / "notes.csv"), "header")
    assert (tmp_path / "notes.csv").read_text() == "mine"


def run(instance, method, seconds, status="optimal", objective="5", bound="5"):
    fixed = {"alpha": "", "start": "warm", "sense": "min", "time_limit": "15"}
    given = {"instance": instance, "method": method, "seconds": str(seconds), "status": status}
    return fixed | given | {"objective": objective, "bound": bound}


def test_means_and_profile_count_a_failure_at_the_limit(tmp_path):
    late = run("b", "milp", 15, "time_limit", "6", "4")
    comparison = Comparison(
        [run("a", "branch", 1), run("a", "milp", 3), run("b", "branch", 7), late], []
    )
    lines = [line.split() for line in str(comparison).splitlines()]
    assert lines[2][2:] == ["2", "2", "3", "1"] and lines[3][2:] == ["1", "2", "7", "2.33"]
    assert not comparison.disagreements
    assert comparison.plot(tmp_path / "profile.png").lines[1].get_xydata()[1].tolist() == [3, 0.5]


@pytest.mark.parametrize(
    "other",
    [
        ("optimal", "5.1", "5.1"),
        ("infeasible", "", "inf"),
        ("unbounded", "", "-inf"),
        ("time_limit", "4", "3"),
    ],
)
def test_runs_that_contradict_each_other_are_flagged(other):
    assert "DISAGREEMENT on a" in str(
        Comparison([run("a", "branch", 1), run("a", "milp", 1, *other)], [])
    )
