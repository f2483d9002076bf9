"""A real Dask cluster on loopback, which loses a worker midway."""

import csv
import json
import os
import signal
import threading
import time

import pytest
from distributed import Client, LocalCluster

from pyomo_uncertain.cli.main import main
from tests.helpers import ROOT


@pytest.fixture
def address():
    """Yields the scheduler's address, and kills the first worker that is seen at work."""
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        processes, killed = client.run(os.getpid), []

        def kill_one():
            deadline = time.monotonic() + 60
            while not killed and time.monotonic() < deadline:
                killed.extend(
                    [worker for worker, tasks in client.processing().items() if tasks][:1]
                )
            for worker in killed:
                os.kill(processes[worker], signal.SIGKILL)

        killer = threading.Thread(target=kill_one)
        killer.start()
        yield cluster.scheduler_address
        killer.join()
        assert killed


def test_sweep_survives_a_lost_worker(address, capsys):
    words = ["sweep", str(ROOT / "examples/blend.mps"), "--spread", "0.1", "--json"]
    words += ["--alphas", "0.02:0.98:0.02"]
    assert main([*words, "--scheduler", address]) == 0
    there = [level["objective"] for level in json.loads(capsys.readouterr().out)]
    main(words)
    assert there == pytest.approx(
        [level["objective"] for level in json.loads(capsys.readouterr().out)]
    )


def test_bench_survives_a_lost_worker(address, tmp_path):
    words = ["bench", "--concave", "6,3,3", "--repeats", "3", "-o", str(tmp_path / "runs.csv")]
    assert main([*words, "--scheduler", address]) == 0
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert [row["status"] for row in rows] == ["optimal"] * 6
    assert len({row["seconds"] for row in rows}) == 6
