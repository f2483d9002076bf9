"""`--jobs` and `--scheduler`: where the work of `sweep` and `bench` is done."""

import argparse
import os
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain._extras import require


def add_workers(parser: argparse.ArgumentParser) -> None:
    """Add --jobs and --scheduler."""
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--jobs", type=int, metavar="N", help="use N local processes")
    group.add_argument("--scheduler", metavar="ADDRESS", help="use a Dask cluster (the extra dask)")


@contextmanager
def executor_of(arguments: argparse.Namespace, tasks_are_processes: bool = False) -> Iterator[Any]:
    """The executor that was asked for, or None. Threads suffice if each task starts a process."""
    from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
    from multiprocessing import active_children, get_context

    if arguments.scheduler:
        distributed = require("distributed", "dask")
        try:  # Give up on a wrong address sooner than Dask's default of 30 s.
            client = distributed.Client(arguments.scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ArgumentError(
                f"No Dask scheduler answers at {arguments.scheduler}: {error}. Start one with "
                "`dask scheduler`, and workers with `dask worker ADDRESS`."
            ) from None
        with client:
            if not client.nthreads():
                warnings.warn("The cluster has no workers yet. Waiting for one.", stacklevel=1)
            yield client.get_executor(pure=False)  # Repeats must not be merged into one task.
    elif arguments.jobs is None:
        yield None
    elif arguments.jobs < 1:
        raise ArgumentError(f"--jobs is {arguments.jobs}. Give 1 or more.")
    elif tasks_are_processes:
        with ThreadPoolExecutor(arguments.jobs) as threads:
            yield threads
    else:
        # A fork after a threaded run of HiGHS can hang.
        pool = ProcessPoolExecutor(
            arguments.jobs, get_context("spawn"), _start_worker, (os.getpid(),)
        )
        try:
            yield pool
        finally:  # After Ctrl-C, do not wait for the running solves.
            for worker in active_children():
                worker.terminate()
            if sys.version_info < (3, 12, 1):  # There, a task in transit would block for ever.
                pool._call_queue._reader.close()  # type: ignore[attr-defined, unused-ignore]
            pool.shutdown(cancel_futures=True)


def _start_worker(parent: int) -> None:
    from pyomo_uncertain.benchmarking.isolated import end_with_parent

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with_parent(parent)
