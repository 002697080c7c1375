"""A real scheduler and workers, each a process of its own on 127.0.0.1."""

import json
import socket
import subprocess
import sys
import time

import pytest

import cohortsim
from cohortsim.experiments import cluster

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(tmp_path_factory):
    """The scheduler's address, and the processes of two workers."""
    folder, processes = tmp_path_factory.mktemp("dask"), []

    def start(role, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--scheduler-file", "at.json"]
        processes.append(
            subprocess.Popen([*command, *LOOPBACK, *options], cwd=folder, stderr=subprocess.DEVNULL)
        )

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", str(folder))
        deadline, file = time.monotonic() + 120, folder / "at.json"
        while not (file.exists() and file.read_text().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_results_without_the_files_and_despite_lost_workers(
    small, dask, life_table, tmp_path, monkeypatch, assert_same
):
    address, workers = dask
    scenario = cohortsim.load(small, {"mortality.table": life_table})
    sweep = {"replicates": 12, "vary": {"government.debt": [0.1, 0.2]}}
    local_sweep = cohortsim.run(scenario, workers=1, **sweep)
    local = cohortsim.run(scenario, replicates=60, workers=1)
    assert_same(cohortsim.run(scenario, scheduler=address, **sweep), local_sweep)

    table = life_table.read_bytes()

    def lose_a_worker_and_the_file(done, total):
        workers[0].kill()
        life_table.unlink(missing_ok=True)

    on_cluster = cohortsim.run(
        scenario, replicates=60, scheduler=address, progress=lose_a_worker_and_the_file
    )
    assert_same(on_cluster, local)

    life_table.write_bytes(table)
    monkeypatch.setattr(cluster, "PATIENCE", 1.0)
    out, options = tmp_path / "out", {"replicates": 60, "workers": 1}
    with pytest.raises(cohortsim.ResultsError, match=r"worker.*--resume"):
        cohortsim.run(scenario, out, scheduler=address, progress=lambda *_: workers[1].kill(), **options)
    assert_same(cohortsim.run(scenario, out, resume=True, **options), local)


def test_a_scheduler_that_does_not_answer_is_named(small, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECTING", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(cohortsim.ResultsError, match=f"{address}: no Dask scheduler"):
            cohortsim.run(small, tmp_path / "out", scheduler=address)
    assert not list(tmp_path.iterdir())
