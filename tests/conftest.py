"""What keeps the tests quick. They run in one process for each core."""

import compileall
import gc
import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # More threads would only collide.


def pytest_sessionstart():
    """Many tests start Python anew, and each would otherwise compile the package again."""
    compileall.compile_dir(Path(__file__).parent.parent / "pyomo_uncertain", quiet=2)


def pytest_collection_finish():
    """The imported libraries live to the end, so the collector need not scan them each time."""
    gc.freeze()
    gc.set_threshold(20_000)
