"""Studies on a real Dask scheduler and workers, all on loopback."""

import json
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

import edpc
from tests.app.test_compiling_on_workers import KEPT, WITH_CALLS
from tests.paths import ROOT

pytest.importorskip("distributed")

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
STUDY = edpc.Study([ROOT / "examples" / "toffoli.qasm", "absent.qasm"], {"factories": [0, 1, 2], "seed": range(12)})


@contextmanager
def dask(*arguments):
    with subprocess.Popen([sys.executable, "-m", "dask", *arguments, *LOOPBACK], stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def lines(path):
    return sorted(Path(path).read_text().splitlines()) if Path(path).exists() else []


@pytest.fixture
def scheduler(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with dask("scheduler", "--port", "0", "--scheduler-file", "scheduler.json") as process:
        wait_until(lambda: "}" in lines("scheduler.json"))
        yield process, json.loads(Path("scheduler.json").read_text())["address"]


def test_a_cluster_gives_the_local_rows_though_a_worker_dies(scheduler):
    _, address = scheduler
    local = edpc.sweep(STUDY, "local.csv", workers=1)
    with ExitStack() as workers:
        worker = ("worker", address, "--no-nanny", "--nthreads", "1")
        first = workers.enter_context(dask(*worker))

        def replace_the_worker():
            wait_until(lambda: any(",true," in line for line in lines("cluster.csv")))
            first.kill()
            workers.enter_context(dask(*worker))

        killer = threading.Thread(target=replace_the_worker)
        killer.start()
        remote = edpc.sweep(STUDY, "cluster.csv", scheduler=address)
        killer.join()
    assert remote.rows == local.rows and len(remote.failed) == 48
    assert lines("cluster.csv") == lines("local.csv")


def test_a_cluster_finds_the_local_frontier_and_compiles_the_local_schedule(scheduler):
    _, address = scheduler
    question = {"circuit": ROOT / "examples" / "toffoli.qasm", "factory": "15-to-1-d17", "effort": 0}
    with dask("worker", address, "--no-nanny", "--nthreads", "1"):
        assert edpc.frontier(**question, scheduler=address).points == edpc.frontier(**question).points
        remote, local = (edpc.compile(WITH_CALLS, limits=KEPT, effort=0, scheduler=each) for each in (address, None))
        assert edpc.format_schedule(remote) == edpc.format_schedule(local)


def test_a_lost_scheduler_stops_the_sweep_and_fails_no_task(scheduler, monkeypatch):
    process, address = scheduler
    monkeypatch.setattr("edpc.studies.executors.workers.CONNECT_SECONDS", 3)
    killer = threading.Thread(target=lambda: (wait_until(lambda: lines("rows.csv")), time.sleep(0.5), process.kill()))
    killer.start()
    with pytest.raises(edpc.InputError, match="run again to resume"):
        edpc.sweep(edpc.Study([ROOT / "examples" / "toffoli.qasm"]), "rows.csv", scheduler=address)
    killer.join()
    assert len(lines("rows.csv")) == 1


def test_an_address_with_no_scheduler_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("edpc.studies.executors.workers.CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf, pytest.raises(edpc.InputError, match="no Dask scheduler answers"):
        deaf.bind(("127.0.0.1", 0))
        edpc.sweep(STUDY, tmp_path / "rows.csv", scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert not (tmp_path / "rows.csv").exists()
