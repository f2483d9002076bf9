"""What keeps the tests quick, and an option that slows them. They run on every core."""

import compileall
import gc
import os
import signal
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # More threads would only collide.


def pytest_sessionstart():
    """Many tests start Python anew, and each would otherwise compile the package again."""
    # A shell starts a background job with Ctrl-C ignored, and some tests press it.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    compileall.compile_dir(Path(__file__).parent.parent / "pyomo_uncertain", quiet=2)


def pytest_addoption(parser):
    parser.addoption(
        "--collect-constantly",
        action="store_true",
        help="run the garbage collector all the time, to find what only a weak reference holds",
    )


def pytest_collection_finish():
    """The imported libraries live to the end, so the collector need not scan them each time."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def collector(request):
    if request.config.getoption("--collect-constantly"):
        gc.collect()
        gc.freeze()  # Python puts off a full collection while most objects are old.
        gc.collect()
        gc.set_threshold(10, 1, 1)
