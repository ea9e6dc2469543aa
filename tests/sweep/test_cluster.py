import os
import subprocess
import sys

import psutil
import pytest

from fair_mapf_lab.sweep import bench
from tests.sweep.helpers import QUIET, is_alive, wait_until

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path_factory, command):
    """A scheduler on loopback, and a way to add workers that cannot see the user's files."""
    workers = []
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as scheduler:

        def add_worker():
            flags = "--host 127.0.0.1 --nthreads 1 --no-nanny --no-dashboard"
            flags += " --dashboard-address 127.0.0.1:0"
            words = ["-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
            folder = tmp_path_factory.mktemp("worker")
            workers.append(subprocess.Popen([sys.executable, *words, *flags.split()], cwd=folder))
            return workers[-1]

        try:
            yield scheduler.scheduler_address, add_worker
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_neither_a_lost_worker_nor_a_bad_policy_stops_a_cluster(cluster, command, undisturbed):
    address, add_worker = cluster
    first = add_worker()
    command.gate.write_text("")
    process = command.start("--scheduler", address)
    wait_until(lambda: process.poll() is not None or command.is_at_gate())
    command.gate.unlink()
    children = psutil.Process(first.pid).children(recursive=True)
    first.kill()
    second = add_worker()
    command.finish(process)
    assert command.rows() == undisturbed
    assert children
    assert not any(map(is_alive, children))

    policies = {
        "dies": lambda observations: os._exit(1),
        "hangs": lambda observations: __import__("ctypes").PyDLL(None).sleep(1000),
        "fine": "fcfs",
    }
    options = {"maps": "empty-3-3", "agents": 2, "runs": 1, "solvers": [], "time_limit": 0.5}
    done = bench(command.folder / "bad", policies=policies, scheduler=address, **options, **QUIET)
    assert [row["status"] for row in done.rows] == ["failed", "failed", "feasible"]
    assert second.poll() is None
    assert not any(map(is_alive, psutil.Process(second.pid).children(recursive=True)))
