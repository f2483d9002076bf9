"""The optimum of a model file, as other solvers read it."""

import subprocess
from pathlib import Path

import highspy
import pulp
import pyscipopt


def highs_with(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    return highs


def by_highs(path):
    highs = highs_with(path)
    highs.setOptionValue("mip_rel_gap", 1e-9)
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def by_scip(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    assert scip.getStatus() == "optimal"
    return scip.getObjVal()


def by_cbc(path, *flags):
    """By the program that PuLP ships. It goes on after a fault in a file, so its log is read."""
    answer = Path(f"{path}.answer")
    answer.unlink(missing_ok=True)
    words = [pulp.PULP_CBC_CMD.pulp_cbc_path, path, *flags, "-solve", "-solution", answer]
    log = subprocess.run(words, capture_output=True, check=True, timeout=60).stdout.decode(
        "latin-1"
    )
    assert "errors on input" not in log and "does not appear" not in log, log
    status, _, optimum = answer.read_text("latin-1").splitlines()[0].partition(" - objective value")
    assert status == "Optimal", log
    return float(optimum)
