import json
import os
import signal
import subprocess
import sys
import time

import pytest

from pyomo_uncertain.cli.main import main
from tests.helpers import NETLIB, ROOT, needs_netlib
from tests.netlib_cases import CASES, assert_outcome

EXAMPLES = ROOT / "examples"
BLEND = EXAMPLES / "blend.mps"


@pytest.fixture
def command(capsys):
    def command(*words):
        status = main(list(map(str, words)))
        output, errors = capsys.readouterr()
        return status, json.loads(output) if "--json" in words and status < 2 else output + errors

    return command


@needs_netlib
@pytest.mark.parametrize(("name", "alpha", "optimum"), CASES)
def test_the_netlib_table(command, name, alpha, optimum):
    path = NETLIB / f"{name}.mps.gz"
    status, found = command("solve", path, "--spread", 0.001, "--alpha", alpha, "--json")
    assert status == (optimum is None)
    assert_outcome(found["status"], found["objective"], optimum)


def test_solve_and_sweep_take_another_solver(command):
    model = BLEND, "--spread", 0.05, "--alpha", 0.9, "--json"
    ours = command("solve", *model)[1]
    status, theirs = command("solve", *model, "--solver", "highs", "--option", "presolve=off")
    assert (status, theirs["method"]) == (0, "highs")
    assert theirs["objective"] == pytest.approx(ours["objective"])
    assert command("sweep", *model, "--solver", "highs")[1][0]["method"] == "highs"
    assert command("solve", *model, "--solver", "no_such")[0] == 2


def test_a_python_model_with_its_data_and_json_alone_on_the_output(command, tmp_path):
    model, data = tmp_path / "model.py", tmp_path / "data.dat"
    model.write_text("print('chatter')\n" + (EXAMPLES / "transportation.py").read_text())
    data.write_text((EXAMPLES / "transportation.dat").read_text(), encoding="utf-16")
    status, found = command("solve", model, "--tee", data, "--json")
    assert (status, found["objective"], found["variables"]["ship[north,coast]"]) == (0, 2810, 240)
    assert {"bound", "gap", "method", "nodes", "iterations", "seconds"} <= set(found)
    assert command("solve", model, data, "--alpha", "100%", "--json")[0] == 1


@pytest.mark.parametrize("method", ["branch", "enumerate"])
def test_sweep_in_processes_equals_sweep_here(command, method):
    words = [
        "sweep",
        BLEND,
        "--spread",
        0.4,
        "--alphas",
        "0.3:0.9:0.3",
        "--method",
        method,
        "--json",
    ]
    (status, here), (_, there) = command(*words), command(*words, "--jobs", 2)
    assert status == 0 and [level["alpha"] for level in here] == [0.3, 0.6, 0.9]
    assert [level["status"] for level in here] == ["optimal", "optimal", "infeasible"]
    assert [level["objective"] for level in there] == pytest.approx(
        [level["objective"] for level in here]
    )


def test_a_converted_file_has_the_same_optimum(command, tmp_path):
    uncertain = [BLEND, "--uncertainty", EXAMPLES / "blend_uncertainty.csv"]
    assert command("convert", *uncertain, tmp_path / "crisp.lp")[0] == 0
    crisp = command("solve", tmp_path / "crisp.lp", "--json")[1]
    assert crisp["variables"] == pytest.approx(
        command("solve", *uncertain, "--json")[1]["variables"]
    )


def test_fit(command, tmp_path):
    (tmp_path / "a.csv").write_text("value,belief\n1,.15\n2,.45\n3,.55\n4,.85\n5,.95\n")
    assert command("fit", tmp_path / "a.csv", "--json")[1]["distribution"].startswith(
        "Linear(0.22727"
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["solve", "missing.mps"], "missing.mps: it cannot be read"),
        (["solve", EXAMPLES / "transportation.dat"], "format is unknown"),
        (["solve", EXAMPLES / "paper.py"], "no Pyomo model"),
        (["solve", EXAMPLES / "transportation.py"], ".dat file"),
        (["convert", BLEND, EXAMPLES / "blend.lp"], "exists"),
        (["solve", BLEND, "--spread", 0.1], "--alpha"),
        (["solve", BLEND, "--alpha", 0.9], "--spread"),
        (["solve", BLEND, "--spread", 0.1, "--alpha", 95], "did you mean 0.95"),
        (["solve", BLEND, "--option", "presolv=off"], "presolv"),
        (["convert", BLEND, "-o", BLEND], "overwritten"),
        (["convert", BLEND, "-o", "missing/crisp.lp"], "folder"),
        (["sweep", BLEND, "--spread", 0.1, "--alphas", 0.9, "--plot", "x.doc"], ".png"),
        (["bench", "-o", "runs.csv"], "nothing to run"),
    ],
)
def test_bad_input_has_exit_status_two(command, words, cause):
    status, message = command(*words)
    assert status == 2 and cause in message


@pytest.mark.parametrize("line", ["model = 1 +", "model = missing", "raise SystemExit(0)"])
def test_a_fault_in_a_python_model_has_its_line(command, line, tmp_path):
    (tmp_path / "model.py").write_text(f"import math\n{line}\n")
    status, message = command("solve", tmp_path / "model.py")
    assert status == 2 and "model.py, line 2" in message


def test_a_missing_extra_gives_the_command_that_installs_it(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, message = command("sweep", BLEND, "--spread", 0.1, "--alphas", 0.9, "--scheduler", "x")
    assert status == 2 and 'pip install "dask[distributed]' in message


@pytest.mark.parametrize(
    ("words", "unwanted"), [(["--help"], "numpy"), (["solve", BLEND], "pyomo.")]
)
def test_nothing_heavy_is_imported_before_it_is_needed(words, unwanted):
    python = [sys.executable, "-X", "importtime", "-m", "pyomo_uncertain.cli"]
    done = subprocess.run([*python, *words], capture_output=True, text=True, check=True)
    assert "argparse" in done.stderr and f" {unwanted}" not in done.stderr


def test_a_python_model_is_run_as_pyomo_solve_runs_it(command, tmp_path):
    (tmp_path / "model.py").write_text(
        "from __future__ import annotations\n"
        "import dataclasses, pyomo.environ as pyo\n"
        "@dataclasses.dataclass\n"
        "class Data:\n    most: float = 7\n"
        "def pyomo_create_model(options, model_options):\n"
        "    m = pyo.ConcreteModel()\n"
        "    m.x = pyo.Var()\n"
        "    m.goal = pyo.Objective(expr=-m.x)\n"
        "    return m\n"
        "def pyomo_modify_instance(instance, **_):\n    instance.x.setub(Data().most)\n"
    )
    assert command("solve", tmp_path / "model.py", "--json")[1]["objective"] == -7


@pytest.mark.skipif(os.name != "posix", reason="it signals a process group")
def test_ctrl_c_ends_a_sweep_with_workers(tmp_path):
    (tmp_path / "hard.py").write_text(
        "from benchmarks.concave import family_model\n"
        "model = family_model((60, 30, 12), 1)\nprint('read', flush=True)\n"
    )
    words = ["sweep", tmp_path / "hard.py", "--alphas", "0.1:0.4:0.05", "--jobs", "2"]
    with subprocess.Popen(
        [sys.executable, "-m", "pyomo_uncertain.cli", *words],
        cwd=ROOT,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            process.stderr.readline()
            time.sleep(3)
            os.killpg(process.pid, signal.SIGINT)
            output, errors = process.communicate(timeout=60)  # The sweep itself would take hours.
        finally:
            process.kill()
    assert process.returncode == 1 and "interrupted" in output + errors
