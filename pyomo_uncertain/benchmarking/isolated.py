"""Solve in a process of its own, so that a crash or a hang loses only that run.

Run as a module, this is that process: it reads a pickled program from its parent on standard
input, and answers in JSON on its last line.
"""

import importlib.metadata
import json
import os
import pickle
import platform
import subprocess
import sys
import threading
import time
from typing import Any

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.driver.dispatch import solve_program
from pyomo_uncertain.engine.search.limits import Limits
from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.program.nested import ReducedProgram
from pyomo_uncertain.results.result import FIELDS

PACKAGES = ("pyomo-uncertain", "highspy", "pyomo", "numpy")
# A run that is this many seconds past one and a half times its limit is taken to hang.
# The margin allows for starting Python and for a solver that checks its clock rarely.
_GRACE = 15.0
_COMMAND = (sys.executable, "-m", "pyomo_uncertain.benchmarking.isolated")
_running: set["subprocess.Popen[bytes]"] = set()


def solve_isolated(program: ReducedProgram, settings: Settings) -> dict[str, Any]:
    """The result's fields, the versions and the machine. The status may be crashed or killed."""
    patience = None if settings.time_limit is None else 1.5 * settings.time_limit + _GRACE
    started, pipe = time.perf_counter(), subprocess.PIPE
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    # In a session of its own, it does not get the Ctrl-C that would be recorded as its crash.
    with subprocess.Popen(
        _COMMAND, stdin=pipe, stdout=pipe, stderr=pipe, env=environment, start_new_session=True
    ) as child:
        _running.add(child)
        try:
            output, errors = child.communicate(
                pickle.dumps((program, settings, os.getpid())), patience
            )
            last_words = "".join(errors.decode(errors="replace").strip().splitlines()[-1:])
            outcome = {
                "status": "crashed",
                "message": f"exit status {child.returncode} {last_words}".strip(),
            }
            if child.returncode == 0 and output.rstrip().endswith(b"}"):
                outcome = json.loads(output.splitlines()[-1])
        except subprocess.TimeoutExpired:
            outcome = {"status": "killed", "message": "it ran far past its time limit"}
        finally:
            child.kill()
            _running.discard(child)
    return {"seconds": time.perf_counter() - started} | outcome | _environment()


def stop_all() -> None:
    """End the runs that threads of this process are waiting for."""
    for child in _running.copy():
        child.kill()


def end_with_parent(parent: int) -> None:
    """Have this process exit when its parent is gone, so that no orphan takes up a core."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _environment() -> dict[str, str]:
    versions = {name: importlib.metadata.version(name) for name in PACKAGES}
    machine = f"{platform.system()} {platform.machine()}, {_processor()}, {os.cpu_count()} cores"
    return versions | {"python": platform.python_version(), "machine": machine}


def _processor() -> str:
    try:
        with open("/proc/cpuinfo", encoding="utf-8") as file:
            return next(line.partition(":")[2].strip() for line in file if "model name" in line)
    except (OSError, StopIteration):
        return platform.processor()


def _main() -> None:
    program, settings, parent = pickle.load(sys.stdin.buffer)
    end_with_parent(parent)
    if settings.method == "enumerate":  # Importing Pyomo is no part of the time.
        importlib.import_module("pyomo_uncertain.driver.enumeration.algorithm")
    try:
        result = solve_program(program, settings, Limits(settings))[0]
        outcome = {name: getattr(result, name) for name in (*FIELDS, "message") if name != "method"}
    except ModelError as error:
        outcome = {"status": "refused", "message": str(error)}
    print(f"\n{json.dumps(outcome)}")


if __name__ == "__main__":
    _main()
